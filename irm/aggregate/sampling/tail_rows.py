"""Rows that are set aside for each source's own worst years.

Plain draws would give a cell's 1-in-100,000 year one row, or none. So for every four years there is
a further row, and the cells and shocks share those. In its own rows a source's draw is rare, and
the other sources' are ordinary. Each row's weight is the inverse of how densely its draws are
sampled, by all the kinds of row together (Veach and Guibas's balance heuristic).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from irm.base.arrays import Floats

RAREST = 1e-10
"""The chance of the rarest year that has an outcome of its own."""
RAREST_IF_DEEP = 1e-40
_YEARS_TO_A_ROW = 4
_POWER = 3.5
_POWER_IF_DEEP = 24.0
_FEWEST = 16
_FEWEST_IF_DEEP = 64
_FEWEST_IN_A_PANEL = 4
_REACH = 4  # where own rows end, ordinary ones are this many times as dense


@dataclass(frozen=True, kw_only=True)
class TailRows:
    """The layout of one table: `ordinary` rows, and then `each` rows for every source in turn."""

    ordinary: int
    each: int
    sources: int
    deep: bool

    @classmethod
    def for_main_table(cls, years: int, sources: int, *, deep: bool) -> Self:
        """However many sources there are, each gets a few rows."""
        fewest = _FEWEST_IF_DEEP if deep else _FEWEST
        each = max(years // (_YEARS_TO_A_ROW * sources), fewest) if sources else 0
        return cls(ordinary=years, each=each, sources=sources, deep=deep)

    @classmethod
    def for_panels(cls, years: int, sources: int, *, deep: bool) -> Self:
        """A panel that is too small to give every source a few rows gives them none."""
        each = years // (_YEARS_TO_A_ROW * sources) if sources else 0
        each *= each >= _FEWEST_IN_A_PANEL
        return cls(ordinary=years, each=each, sources=sources, deep=deep)

    @property
    def rows(self) -> int:
        return self.ordinary + self.each * self.sources

    def of_source(self, number: int) -> slice:
        """The rows that a source has to itself."""
        first = self.ordinary + number * self.each
        return slice(first, first + self.each)

    @property
    def _power(self) -> float:
        return _POWER_IF_DEEP if self.deep else _POWER

    @property
    def commonest(self) -> float:
        """The chance up to which a source's own rows reach."""
        return _REACH * self.each / (self._power * self.ordinary)

    @cached_property
    def _roots(self) -> tuple[float, float]:
        rarest = RAREST_IF_DEEP if self.deep else RAREST
        return (rarest / 4) ** (1 / self._power), self.commonest ** (1 / self._power)

    def rarities(self, offsets: Floats) -> Floats:
        """A source's draws in its own rows, shape (tables, each), given a uniform for each."""
        first, last = self._roots
        places = (np.arange(self.each) + offsets[:, None]) / self.each
        return np.asarray((first + (last - first) * places) ** self._power)

    def density(self, rarities: Floats) -> Floats:
        """A source's own rows for each unit of chance, at rarities below `commonest`."""
        first, last = self._roots
        slope = self._power * (last - first) * rarities ** (1 - 1 / self._power)
        return np.asarray(self.each / slope)
