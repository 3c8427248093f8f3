"""What pooling saves under a risk measure, over all outcomes and over the common tail."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from irm.base.arrays import Floats, Integers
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
    table = np.array([[measure.of(losses) for losses in distributions] for measure in measures])
    levels = {measure.tail_level for measure in measures}
    common_tails = {level: _common_tail(outcomes, distributions, level) for level in levels}
    found = []
    for measure, values in zip(measures, table):
        whole = Diversification(group=float(values[0]), units=values[1:])
        common_tail = _over_tail(measure, outcomes, common_tails[measure.tail_level])
        found.append(MeasuredRisk(measure, whole, common_tail))
    return found


def _columns(outcomes: Outcomes) -> Iterator[Floats]:
    return chain([outcomes.total], outcomes.losses.values())


def _common_tail(
    outcomes: Outcomes, distributions: Sequence[Distribution], level: float
) -> Integers:
    """The outcomes in which the total and every unit are beyond their VaR."""
    rows = np.flatnonzero(outcomes.probabilities > 0)
    for column, losses in zip(_columns(outcomes), distributions):
        rows = rows[column[rows] > losses.var(level)]
        if not len(rows):
            break
    return rows


def _over_tail(measure: Measure, outcomes: Outcomes, rows: Integers) -> Diversification | None:
    """Outside the common tail a loss counts as nothing (Belles-Sampera and others, 2014)."""
    if not len(rows):
        return None
    chances = outcomes.probabilities[rows]
    chances = np.append(chances, 1 - chances.sum())
    group, *units = (
        measure.of(Distribution.of(np.append(column[rows], 0), chances))
        for column in _columns(outcomes)
    )
    return Diversification(group=group, units=np.array(units))
