"""What pooling saves under a risk measure, over all outcomes and over the common tail."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats
from irm.outcomes import Outcomes
from irm.tolerance.distribution import Distribution
from irm.tolerance.measures import Measure


@dataclass(frozen=True, eq=False)
class Diversification:
    group: float
    units: Floats

    @property
    def benefit(self) -> float:
        return float(self.units.sum()) - self.group

    @property
    def concentration(self) -> float | None:
        """The group's measure over the sum of the units'; below 1 where pooling helps."""
        return self.group / float(self.units.sum()) if self.units.sum() > 0 else None


@dataclass(frozen=True, eq=False)
class Measured:
    measure: Measure
    whole: Diversification
    common_tail: Diversification | None
    """From the outcomes in which every unit and the total are beyond their VaR, if any."""


def measure_all(outcomes: Outcomes, measures: Sequence[Measure]) -> list[Measured]:
    """Each measure for the group and each unit, sorting each column once."""
    columns = [outcomes.total, *outcomes.losses.values()]
    whole = np.empty((len(measures), len(columns)))
    common = {m.tail_level: outcomes.probabilities > 0 for m in measures}
    for number, column in enumerate(columns):
        losses = Distribution.of(column, outcomes.probabilities)
        whole[:, number] = [measure.of(losses) for measure in measures]
        for level, inside in common.items():
            inside &= column > losses.var(level)
    found = []
    for measure, values in zip(measures, whole):
        inside, tail = common[measure.tail_level], None
        if inside.any():
            # Outside the common tail a loss counts as nothing (Belles-Sampera and others, 2014).
            chances = outcomes.probabilities[inside]
            chances = np.append(chances, 1 - chances.sum())
            parts = [measure.of(Distribution.of(np.append(c[inside], 0), chances)) for c in columns]
            tail = Diversification(parts[0], np.array(parts[1:]))
        found.append(Measured(measure, Diversification(float(values[0]), values[1:]), tail))
    return found
