"""A quantile table: amounts of money by the chance of a worse case."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from irm.base.arrays import Floats, dot

_ROUNDING = 1e-14
_SMALL_ERROR = 0.01


@dataclass(frozen=True, eq=False)
class Quantiles:
    """Pieces of probability, worst first. Within each, an amount falls evenly from high to low.

    There is a row of amounts for each part of the loss, such as the gross and an insurer's claim.
    """

    edges: Floats
    """The chance that lies before each piece, and then the whole chance: shape (pieces + 1,)."""
    high: Floats
    """Shape (parts, pieces)."""
    low: Floats

    @cached_property
    def chances(self) -> Floats:
        """Of each piece."""
        return np.diff(self.edges)

    @cached_property
    def middles(self) -> Floats:
        """The mean of each part in each piece."""
        return self.high if self.low is self.high else (self.high + self.low) / 2

    @property
    def is_discrete(self) -> bool:
        """Whether every piece is flat."""
        return np.array_equal(self.high, self.low)

    @cached_property
    def _totals_before(self) -> Floats:
        """The expected amount that lies before each edge, shape (parts, pieces + 1)."""
        totals = np.zeros((len(self.high), len(self.edges)))
        np.cumsum(self.middles * self.chances, axis=1, out=totals[:, 1:])
        return totals

    @property
    def means(self) -> Floats:
        """Of each part."""
        return self._totals_before[:, -1]

    def with_chance(self, chance: float) -> Self:
        """These amounts with this chance, and otherwise nothing."""
        nothing = np.zeros((len(self.high), 1))
        high, low = (np.hstack([ends, nothing]) for ends in (self.high, self.low))
        return type(self)(np.append(self.edges * chance, 1.0), high, low)

    def largest_first(self) -> Self:
        """The pieces in descending order of the first part, which a franchise may upset."""
        order = np.argsort(-self.middles[0], kind="stable")
        edges = np.minimum(np.append(0.0, np.cumsum(self.chances[order])), 1)
        return type(self)(edges, self.high[:, order], self.low[:, order])

    def with_mean(self, mean: float) -> Self:
        """A table of one part, rid of a small error in its mean. Atoms keep their amounts."""
        is_spread = self.high != self.low
        spread_mean = dot(self.chances, (self.middles * is_spread)[0])
        shortfall = mean - float(self.means[0])
        if not abs(shortfall) < _SMALL_ERROR * spread_mean:
            return self
        factors = 1 + is_spread * (shortfall / spread_mean)
        return type(self)(self.edges, self.high * factors, self.low * factors)

    def mapped(self, change: Callable[[Floats], Floats]) -> Self:
        """The table of other parts, which `change` works out from these."""
        return type(self)(self.edges, change(self.high), change(self.low))

    def at(self, chances: Floats) -> Floats:
        """The high end of the piece that each of some ascending chances falls in."""
        counts = np.diff(np.searchsorted(chances, self.edges[1:-1]), prepend=0, append=len(chances))
        return self.high.take(np.repeat(np.arange(len(counts)), counts), axis=1)

    def mean_between(self, edges: Floats) -> Floats:
        """The mean of each part between successive chances, shape (parts, edges - 1)."""
        piece = np.searchsorted(self.edges[1:-1], edges)
        inside = edges - self.edges.take(piece)
        amounts = self.high.take(piece, axis=1)
        totals = self._totals_before.take(piece, axis=1)
        if self.low is not self.high:
            fall = amounts - self.low.take(piece, axis=1)
            fall *= np.minimum(inside / np.maximum(self.chances.take(piece), 1e-300), 1)
            amounts -= fall
            totals += inside / 2 * fall
        totals += inside * amounts
        amounts = amounts[:, 1:]
        # Where the mean is the last amount but for rounding, keep that: ties must stay ties.
        widths = np.diff(edges)
        surplus = np.diff(totals) - amounts * widths
        surplus *= np.abs(surplus) > _ROUNDING * (totals[:, 1:] + amounts * edges[1:])
        return np.asarray(amounts + surplus / np.where(widths == 0, 1, widths))
