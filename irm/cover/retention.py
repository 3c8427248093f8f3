"""Annual retentions, and what a unit transfers to the pool beyond its own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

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

    def of(self, unit: str, outcomes: Outcomes) -> float:
        """Work out a unit's retention in money, from its covered losses in the outcomes."""
        if self.amount is not None:
            return self.amount
        losses = outcomes.covered(unit)
        if self.percentile is not None:
            return Distribution.among(outcomes, losses).var(self.percentile)
        return self.multiple * outcomes.expect(losses)


def transferred(outcomes: Outcomes, unit: str, retention: float) -> Floats:
    """The pool's part of the unit's loss in each outcome, under this annual retention."""
    covered = outcomes.covered(unit)
    return covered - waterfall.kept(covered, outcomes.within_retention.get(unit), retention)


class _Transfers(Mapping[str, Floats]):
    """Each column is worked out when it is read, so that no second table is held."""

    def __init__(self, outcomes: Outcomes, retentions: Floats) -> None:
        self._outcomes = outcomes
        self._retentions = dict(zip(outcomes.units, retentions.tolist()))

    def __getitem__(self, unit: str) -> Floats:
        return transferred(self._outcomes, unit, self._retentions[unit])

    def __iter__(self) -> Iterator[str]:
        return iter(self._retentions)

    def __len__(self) -> int:
        return len(self._retentions)


def transfers(outcomes: Outcomes, retentions: Floats) -> Outcomes:
    """The table of what each unit passes to the pool. `retentions` are in the units' order."""
    return Outcomes(_Transfers(outcomes, retentions), outcomes.probabilities, outcomes.labels)
