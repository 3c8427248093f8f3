"""Funding functions: the money that has come in by each moment, apart from initial capital."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from irm.base.arrays import Floats


@dataclass(frozen=True)
class FundingPath:
    """Straight lines between (time, total) points from time 0 to the horizon.

    A repeated time is a jump, and money counts from the moment it arrives.
    """

    points: tuple[tuple[float, float], ...]

    @classmethod
    def of(
        cls,
        horizon: float,
        rates: Sequence[tuple[float, float]],
        jumps: Iterable[tuple[float, float]] = (),
    ) -> Self:
        """Build a path from (time, rate from then on) changes and (time, amount) payments."""
        rate_from = dict(rates)
        payments = list(jumps)
        moments = [*rate_from, *(time for time, _ in payments)]
        times = sorted({0.0, horizon, *(time for time in moments if time < horizon)})
        points = [(0.0, 0.0)]
        total = 0.0
        rate = 0.0
        for time, later in pairwise(times):
            total += math.fsum(amount for when, amount in payments if when == time)
            points.append((time, total))
            rate = rate_from.get(time, rate)
            total += rate * (later - time)
            points.append((later, total))
        return cls(tuple(dict.fromkeys(points)))

    @property
    def horizon(self) -> float:
        return self.points[-1][0]

    @property
    def total(self) -> float:
        return self.points[-1][1]

    @property
    def _table(self) -> Floats:
        return np.array(self.points)

    def at(self, times: Floats) -> Floats:
        """All that has come in by each of `times`, which are in years."""
        return np.asarray(np.interp(times, self._table[:, 0], self._table[:, 1]))

    def reaching(self, amounts: Floats) -> Floats:
        """The first time at which each amount, from just above 0 to the total, has come in."""
        times, totals = self._table.T
        upper = np.clip(np.searchsorted(totals, amounts), 1, len(totals) - 1)
        rise = np.maximum(totals[upper] - totals[upper - 1], 1e-300)
        share = np.clip((amounts - totals[upper - 1]) / rise, 0, 1)
        return np.asarray(times[upper - 1] + share * (times[upper] - times[upper - 1]))

    def less(self, debt: float) -> Self:
        """What is left of the funding once its first payment has cleared a debt."""
        return type(self)(tuple((time, max(total - debt, 0.0)) for time, total in self.points))

    @property
    def first_payment(self) -> float:
        """What comes in at the very start."""
        return max(total for time, total in self.points if time == 0)

    def present_value(self, rate: float) -> float:
        """The value at time 0 of all the funding, discounted at this effective annual rate."""
        force = math.log1p(rate)
        value = 0.0
        for (start, before), (end, after) in pairwise(self.points):
            span = force * (end - start)
            average = -math.expm1(-span) / span if span else 1.0
            value += (after - before) * math.exp(-force * start) * average
        return value
