"""Annual retentions, and what a unit transfers to the pool beyond its own."""

from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats
from irm.cover import waterfall
from irm.outcomes import Outcomes
from irm.tolerance.distribution import Distribution


@dataclass(frozen=True)
class Retention:
    """An annual retention: `amount` if given, else the `percentile`, else `multiple` x the mean."""

    multiple: float = 1.0
    percentile: float | None = None
    amount: float | None = None

    def of(self, losses: Floats, outcomes: Outcomes) -> float:
        """The amount, for a unit with these net losses in the outcomes."""
        if self.amount is not None:
            return self.amount
        if self.percentile is not None:
            return Distribution.of(losses, outcomes.probabilities).var(self.percentile)
        return self.multiple * outcomes.expect(losses)


def transferred(outcomes: Outcomes, unit: str, retention: float) -> Floats:
    """The pool's part of the unit's loss in each outcome, under this annual retention."""
    net = outcomes.column(unit)
    return net - waterfall.kept(net, outcomes.within_retention.get(unit), retention)


def pool_losses(outcomes: Outcomes, retentions: Floats) -> Floats:
    """What the pool bears in each outcome. `retentions` are in the order of the units."""
    total = np.zeros(len(outcomes))
    for unit, retention in sorted(zip(outcomes.units, retentions)):
        total += transferred(outcomes, unit, retention)
    return total
