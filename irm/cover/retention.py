"""Annual retentions, and what a unit transfers to the pool beyond its own."""

import math
from dataclasses import dataclass

from irm.base.arrays import Floats
from irm.base.lazy import LazyMapping
from irm.cover import waterfall
from irm.outcomes import Amounts, Outcomes
from irm.tolerance.distribution import Distribution


@dataclass(frozen=True)
class Retention:
    """An annual retention: `amount` if given, else the `percentile`, else `multiple` x the mean."""

    multiple: float = 1.0
    percentile: float | None = None
    amount: float | None = None

    def of(self, unit: str, outcomes: Outcomes) -> float:
        """Work out a unit's retention in money, from its covered losses in the outcomes."""
        if self.amount is not None:
            return self.amount
        exact = outcomes.exact.get(unit)
        losses = (
            exact.covered() if exact else Amounts(outcomes.covered(unit), outcomes.probabilities)
        )
        if self.percentile is not None:
            return Distribution.of(*losses, sampled=outcomes.simulated).var(self.percentile)
        return self.multiple * losses.mean


def transferred(outcomes: Outcomes, unit: str, retention: float) -> Floats:
    """The pool's part of the unit's loss in each outcome, under this annual retention."""
    covered = outcomes.covered(unit)
    return covered - waterfall.kept(covered, outcomes.within_retention.get(unit), retention)


def own_transfer(outcomes: Outcomes, unit: str, retention: float) -> Amounts:
    """What the unit passes to the pool, for figures that rest on that unit alone.

    It is exact if the unit's losses are, unless they meet both a deductible and this retention.
    """
    exact = outcomes.exact.get(unit)
    has_deductible = unit in outcomes.within_retention
    if exact and has_deductible and math.isinf(retention):
        return exact.beyond_deductible()
    if exact and not (has_deductible and retention):
        covered, probabilities = exact.covered()
        return Amounts(covered - waterfall.kept(covered, None, retention), probabilities)
    return Amounts(transferred(outcomes, unit, retention), outcomes.probabilities)


def expected_transfer(outcomes: Outcomes, unit: str, retention: float) -> float:
    """The mean of what the unit passes to the pool.

    The unit keeps the rest of its mean in the table. Where that rest may be small beside the
    table's noise, this is taken from the table too.
    """
    if unit in outcomes.within_retention or not retention:
        return outcomes.expect(transferred(outcomes, unit, retention))
    return own_transfer(outcomes, unit, retention).mean


def transfers(outcomes: Outcomes, retentions: Floats) -> Outcomes:
    """The table of what each unit passes to the pool. `retentions` are in the units' order."""
    by_unit = dict(zip(outcomes.units, retentions.tolist()))
    columns = LazyMapping(by_unit, lambda unit: transferred(outcomes, unit, by_unit[unit]))
    return Outcomes(columns, outcomes.probabilities, outcomes.labels)
