"""What pooling saves under a risk measure, over all outcomes and over the common tail."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Flags, Floats
from irm.outcomes import Outcomes
from irm.tolerance.distribution import Distribution
from irm.tolerance.measures import Measure


@dataclass(frozen=True, eq=False)
class Diversification:
    """A risk measure of the group's loss, and of each unit's alone, shape (units,)."""

    group: float
    units: Floats

    @property
    def benefit(self) -> float:
        """The sum of the units' measures less the group's."""
        return float(self.units.sum()) - self.group

    @property
    def concentration(self) -> float | None:
        """The group's measure over the sum of the units'; below 1 where pooling helps."""
        return self.group / float(self.units.sum()) if self.units.sum() > 0 else None


@dataclass(frozen=True, eq=False)
class MeasuredRisk:
    """One risk measure's figures over all outcomes, and over the common tail."""

    measure: Measure
    whole: Diversification
    common_tail: Diversification | None
    """From the outcomes in which every unit and the total are beyond their VaR, if any."""


def measure_all(
    outcomes: Outcomes, distributions: Sequence[Distribution], measures: Sequence[Measure]
) -> list[MeasuredRisk]:
    """Each measure for the group and each unit, whose `distributions` are in that order."""
    columns = [outcomes.total, *outcomes.losses.values()]
    table = np.empty((len(measures), len(columns)))
    common_tails = {measure.tail_level: outcomes.probabilities > 0 for measure in measures}
    for number, (column, losses) in enumerate(zip(columns, distributions, strict=True)):
        table[:, number] = [measure.of(losses) for measure in measures]
        for level, in_tail in common_tails.items():
            in_tail &= column > losses.var(level)
    found = []
    for measure, values in zip(measures, table):
        whole = Diversification(group=float(values[0]), units=values[1:])
        in_tail = common_tails[measure.tail_level]
        common_tail = _over_tail(measure, columns, outcomes.probabilities, in_tail)
        found.append(MeasuredRisk(measure, whole, common_tail))
    return found


def _over_tail(
    measure: Measure, columns: Sequence[Floats], probabilities: Floats, in_tail: Flags
) -> Diversification | None:
    """Outside the common tail a loss counts as nothing (Belles-Sampera and others, 2014)."""
    if not in_tail.any():
        return None
    chances = probabilities[in_tail]
    chances = np.append(chances, 1 - chances.sum())
    group, *units = (
        measure.of(Distribution.of(np.append(column[in_tail], 0), chances)) for column in columns
    )
    return Diversification(group=group, units=np.array(units))
