"""(Step 6) What a unit keeps, and what it transfers to the pool."""

import math
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats
from irm.outcomes import Outcomes
from irm.tolerance.distribution import Distribution


@dataclass(frozen=True)
class Retention:
    """An annual retention: `amount` if given, else the `percentile`, else `multiple` x the mean."""

    multiple: float = 1.0
    percentile: float | None = None
    amount: float | None = None

    def of(self, losses: Floats, outcomes: Outcomes) -> float:
        if self.amount is not None:
            return self.amount
        if self.percentile is not None:
            return Distribution.of(losses, outcomes.probabilities).var(self.percentile)
        return self.multiple * outcomes.expect(losses)


def kept(outcomes: Outcomes, unit: str, retention: float) -> Floats:
    """The unit's own part of each outcome. It pays no more than either of its retentions allows."""
    losses = outcomes.column(unit)
    if unit in outcomes.first_losses:
        losses = np.minimum(losses, outcomes.first_losses[unit])
    return losses if math.isinf(retention) else np.minimum(losses, retention)


def transferred(outcomes: Outcomes, unit: str, retention: float) -> Floats:
    """The pool's part of each outcome."""
    return outcomes.column(unit) - kept(outcomes, unit, retention)
