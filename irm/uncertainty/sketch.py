"""Losses in every draw, as no more than the expected number of each size.

That gives the spread of the group's year, and each unit's part in it, well enough to tell how the
Risk X-Ray and the capital move from one draw to another.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from irm.base.arrays import Floats, spread
from irm.distributions import Frequency, NegativeBinomial, Poisson
from irm.uncertainty.annual import summed
from irm.uncertainty.draws import Draws
from irm.uncertainty.scores import ROWS
from irm.uncertainty.streams import Stream

_ROUNDS = 9
_STEP = 0.5  # between sizes, in their log
_SIZES = np.exp(_STEP * np.arange(-32, 20))


def sizes_for(draws: Draws) -> Floats:
    """The sizes of loss that sketches of these draws count, around the fitted annual loss."""
    return np.asarray(
        _SIZES * (sum(each.fitted.cell.expected_loss for each in draws.values()) or 1)
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Sketch:
    """The expected yearly cost of losses of each size, in every draw, shape (rows,)."""

    sizes: Floats
    mean: Floats
    costs: Floats
    """The expected yearly sum of the losses of each size, shape (rows, sizes)."""
    year_variance: Floats
    """Of the total, from rates that vary by year."""

    @classmethod
    def of(cls, streams: Iterable[Stream], sizes: Floats) -> Self:
        """Add up the streams' expected costs at these sizes."""
        costs = np.zeros((ROWS, len(sizes)))
        year_variance = np.zeros(ROWS)
        for each in streams:
            logs = np.log(np.maximum(each.amounts, sizes[0]) / sizes[0])
            places = np.minimum(logs / _STEP, len(sizes) - 1.000001).ravel()
            money = (each.frequency.expected * each.chances * each.amounts).ravel()
            rows = np.repeat(np.arange(ROWS), each.amounts.shape[1])
            costs += spread(places, money, len(sizes), rows, ROWS)
            year_variance += each.year_cv_squared * each.mean**2
        return cls(sizes=sizes, mean=costs.sum(axis=1), costs=costs, year_variance=year_variance)

    @classmethod
    def joined(cls, sketches: Sequence[Self]) -> Self:
        """The sketch of several units together."""
        return cls(
            sizes=sketches[0].sizes,
            mean=np.sum([each.mean for each in sketches], axis=0),
            costs=sum((each.costs for each in sketches[1:]), sketches[0].costs),
            year_variance=np.sum([each.year_variance for each in sketches], axis=0),
        )

    def under_annual_terms(self, mean: Floats, variance_left: Floats) -> Self:
        """The sketch with the mean that annual terms leave, and that share of its variance."""
        costs = self.costs * variance_left[:, None]
        return replace(
            self, mean=mean, costs=costs, year_variance=self.year_variance * variance_left
        )

    def tail_scale(self, chance: float) -> Floats:
        """The r at which a year's expected sum of x² / (r² + r x) over its losses is `chance`.

        With many light losses it goes as their total's standard deviation. With a few heavy ones
        it goes as the mean of those beyond r, which a year holds with about that chance.
        """
        found = np.maximum(self.mean, 1e-100)
        for _ in range(_ROUNDS):
            in_a_year = self.year_variance / found**2 + self.beyond(found) / found
            found = np.maximum(found * (in_a_year / chance) ** (2 / 3), 1e-100)
        return np.where(self.mean > 0, found, 0.0)

    def xtvar(self, chance: float) -> Floats:
        """By how much the worst `chance` of years exceed the mean, from the annual distribution."""
        reach = self.costs.sum(axis=1) + self.tail_scale(chance) + 1e-100
        frequency: Frequency = Poisson(mean=1)
        if self.year_variance[0]:
            frequency = NegativeBinomial(
                mean=1, size=self.costs[0].sum() ** 2 / self.year_variance[0]
            )
        stream = Stream(
            frequency=frequency,
            chances=self.costs / self.sizes,
            amounts=self.sizes / reach[:, None],
        )
        year = summed([stream], span=1.0)
        worst = np.minimum(np.cumsum(year.chances[:, ::-1], axis=1), chance)
        in_tail = np.diff(worst, prepend=0.0)[:, ::-1] / chance
        return np.asarray(reach * (np.einsum("rk,rk->r", in_tail, year.amounts) - year.mean))

    def beyond(self, scale: Floats) -> Floats:
        """The expected sum of the losses, each weighted by x / (x + `scale`)."""
        weights = self.sizes / (self.sizes + scale[:, None])
        return np.asarray(np.einsum("rs,rs->r", self.costs, weights))
