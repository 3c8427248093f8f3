"""Small losses are each unit's own affair. They shape neither the shared tail nor anyone's rate."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from irm.base.arrays import Floats, sums_by
from irm.distributions import LossSize
from irm.distributions.averaged import WithSmallLosses
from irm.fit.class_plan import ClassPlan
from irm.fit.experience import Experience

SHARE_OF_MONEY = 0.02
_OF_A_MIDDLING_LOSS = 0.1
_LARGEST_CAPPED = 3


def small_below(amounts: Floats) -> float:
    """The size below which 2% of the money lies, if that is well below where most of it does.

    The largest few count as the next, so that one accident does not move it.
    """
    ordered = np.sort(amounts)
    ordered = np.minimum(ordered, ordered[-min(_LARGEST_CAPPED + 1, len(ordered))])
    money = np.cumsum(ordered) / ordered.sum()
    lowest, middling = np.interp([SHARE_OF_MONEY, 0.5], np.append(0, money), np.append(0, ordered))
    return float(min(lowest, _OF_A_MIDDLING_LOSS * middling))


@dataclass(frozen=True, eq=False, kw_only=True)
class SmallLosses:
    """Arrays have one entry a unit."""

    counts: Floats
    """A year's, at the billed exposure: the unit's own rate or, with no record, the group's."""
    means: Floats
    floors: Floats

    @classmethod
    def of(cls, experience: Experience, below: float, plan: ClassPlan) -> Self:
        units = len(experience.units)
        past, billed = experience.exposure(plan.factors(experience.rows))
        volume = (past * experience.shares * experience.year_weights).sum(axis=1)
        weights = experience.year_weights[experience.year] * (1 - experience.share_reaching(below))
        counts = sums_by(experience.unit, weights, units)
        money = sums_by(experience.unit, weights * experience.amount, units)
        is_new = volume == 0
        for figures in (counts, money, volume):
            figures[is_new] = figures.sum()
        floors = experience.floors()
        rates = np.divide(
            counts, volume, out=np.zeros(units), where=(volume > 0) & (floors < below)
        )
        return cls(
            counts=rates * billed,
            means=np.divide(money, counts, out=np.zeros(units), where=counts > 0),
            floors=floors,
        )

    def joined(self, unit: int, large: LossSize, share: float) -> LossSize:
        """The size of any of the unit's losses, of which `share` are small."""
        floor = float(self.floors[unit])
        if not share:
            return large
        room = large.floor - floor
        mean = float(np.clip(self.means[unit], floor + 1e-6 * room, large.floor - 1e-6 * room))
        reach = 0.5 * min(mean - floor, large.floor - mean)
        severity = WithSmallLosses(
            family=large.severity.family,
            large=replace(large, cap=np.inf),
            share=min(share, 1 - 1e-12),
            low=mean - reach,
            high=mean + reach,
        )
        return LossSize(severity, floor, cap=large.cap)
