"""From a source's scores to the chances at which its table is read, with no sort.

Scores fall into narrow bins. Adding up the probability in the bins, from the worst down, gives each
its own stretch of the source's distribution. So that distribution is met exactly, whatever the
copula and the weights, and only the way in which sources coincide is left to chance.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from irm.aggregate.sampling.draws import PANELS, Draws
from irm.base.arrays import Floats, Integers, sums_by

_YEARS_IN_A_BIN = 12
_FEWEST = 2048
_FINER = 8
_FEWEST_FINE = 32_768
_FINEST_AT = np.float32(1.0)  # a score
_WIDTH = np.float32(2.0)


@dataclass(frozen=True, eq=False)
class Stretches:
    """The stretches of a source's distribution that some outcomes stand for."""

    edges: Floats
    """Chances from 0 to 1 for one table, and then for the next. No outcome has the step between."""
    tables: Integers
    """The table of each edge."""

    def within(self, chance: float) -> Self:
        """For outcomes that together have only this chance."""
        return type(self)(self.edges * chance, self.tables)


@dataclass(frozen=True, eq=False)
class Bins:
    """The bins of the main table, and then as many again that the panels share out.

    The first bin of each table stays empty, so that its edges begin with a zero.
    """

    draws: Draws
    count: int
    """In the main table."""
    _middle: Floats
    _half_width: Floats

    @classmethod
    def of(cls, draws: Draws, *, fine: bool) -> Self:
        """`fine` bins hold hardly more than one row each."""
        count = 1 << round(math.log2(max(draws.rows / _YEARS_IN_A_BIN, _FEWEST)))
        count = max(count * _FINER, _FEWEST_FINE) if fine else count
        counts = np.array([count, *[count // PANELS] * PANELS])
        rows = [table.stop - table.start for table in draws.tables]
        middles = np.cumsum(counts) - counts / 2 + 0.5
        by_row = np.repeat(np.array([middles, counts / 2 - 1], dtype=np.float32), rows, axis=1)
        return cls(draws, count, *by_row)

    def holding(self, scores: Floats) -> Integers:
        """The bin of each outcome. The scores are squeezed into a range, by s / (2 + |s|)."""
        places = scores - _FINEST_AT
        divisors = np.abs(places)
        divisors += _WIDTH
        places /= divisors
        places *= self._half_width
        np.subtract(self._middle, places, out=places)
        return places.astype(np.intp)

    def stretches(
        self, bins: Integers, probabilities: Floats, rarest: float
    ) -> tuple[Stretches, Integers]:
        """The stretches of the outcomes in these bins, and the number of each outcome's.

        Bins that are rarer than `rarest` share one.
        """
        reach = sums_by(bins, probabilities, 2 * self.count)
        is_edge = reach > 0
        for block, edges in zip(self._blocks(reach), self._blocks(is_edge)):
            np.cumsum(block, axis=1, out=block)
            block /= np.maximum(block[:, -1:], 1e-300)
            edges &= block > rarest
            edges[:, 0] = True
        places = np.flatnonzero(is_edge)
        widths = np.diff(places, prepend=-1, append=len(reach) - 1)
        by_bin = np.repeat(np.arange(-1, len(places), dtype=np.int32), widths)
        tables = np.maximum((places - self.count) // (self.count // PANELS) + 1, 0)
        return Stretches(reach[places], tables.astype(np.int8)), by_bin.take(bins)

    def _blocks(self, by_bin: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        return by_bin[None, : self.count], by_bin[self.count :].reshape(PANELS, -1)
