"""Finer outcomes for the worst years of each cell.

A year stands for 1 / n of probability, and holds its stratum's mean. That is too coarse for a
cell's worst years: averaging before a convex function biases it low, and with many cells those
years make up the whole tail. So they are cut into finer strata, of falling probability. A part of
a year is a slot. In it the cell takes its mean over that stratum, and every other cell stays as is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from irm.base.arrays import Floats, Integers

_WORST_YEARS = 4.0
_RAREST = 1e-40  # the chance of the rarest stratum of a deep tail
_GOLDEN_RATIO = 0.6180339887


@dataclass(frozen=True, kw_only=True)
class TailStrata:
    """Where a source's worst years are cut into strata.

    Places are counted in years from the worst, so the worst year spans 0 to 1.
    """

    shares: Floats
    """The cuts in descending order, as shares of `_WORST_YEARS`."""
    pieces: int
    """A source that strikes in fewer years than this is cut into as many equal parts."""

    @classmethod
    def for_main_table(cls, years: int, sources: int, *, deep: bool) -> Self:
        """The strata for so many years and sources. `deep` ones reach a chance of `_RAREST`."""
        shares = np.append(1.5 ** -np.arange(11.0), 1.5**-10 * 2.5 ** -np.arange(1.0, 5))
        if deep:
            shares = _deep(years, count=max(min(200, 2 * years // max(sources, 1)), 40))
        return cls(shares=shares, pieces=64 if sources <= 100 else 16)

    @classmethod
    def for_panels(cls, years: int, sources: int, *, deep: bool) -> Self | None:
        """Coarser strata for the small tables; None where they would leave no whole year."""
        if sources > years // 16:
            return None
        shares = 3.0 ** -np.arange(6.0)
        if deep:
            shares = _deep(years, count=max(min(200, years // max(sources, 1)), 40))
        return cls(shares=shares, pieces=16)

    def edges(self, years_struck: float, stagger: int = 0) -> Floats:
        """The strata's edges, from 0 to a whole year. `stagger` keeps like cells' edges apart."""
        top = _WORST_YEARS
        cuts: Floats = np.arange(_WORST_YEARS + 1)
        if years_struck < self.pieces:
            top = min(_WORST_YEARS, _WORST_YEARS * years_struck / self.pieces)
            whole_years = np.arange(math.ceil(years_struck) + 1)
            cuts = np.append(whole_years, np.linspace(0, years_struck, self.pieces + 1))
        shift = self.shares[1] ** (stagger * _GOLDEN_RATIO % 1)
        return np.unique(np.append(cuts, top * shift * self.shares))

    @property
    def rarest_width(self) -> float:
        """The width of the rarest stratum, in years."""
        return _WORST_YEARS * float(self.shares[-1])


def _deep(years: int, count: int) -> Floats:
    """The steps widen as they go, since the deepest strata seldom carry much."""
    steps = np.linspace(0.6, 1.4, count - 1) if count > 100 else np.geomspace(1, 20, count - 1)
    depth = math.log(_WORST_YEARS / years / _RAREST)
    return np.asarray(np.exp(-depth * np.append(0, np.cumsum(steps)) / steps.sum()))


def years_in(edges: Floats) -> int:
    """How many of a source's worst years these edges cut."""
    return int(edges[-1])


@dataclass(frozen=True, eq=False)
class Slots:
    """The years of one table, some cut into parts. The first n are each year's last part."""

    year: Integers
    start: Floats
    """Within its year, from 0 to 1."""
    width: Floats

    @classmethod
    def of(cls, years: int, sources: Sequence[tuple[Integers, Floats]]) -> Self:
        """Cut the years at every source's edges. Each comes with its worst years, in order."""
        wanted = [(worst[edges[:-1].astype(np.intp)], edges[:-1] % 1) for worst, edges in sources]
        year = np.concatenate([np.arange(0), *(each for each, _ in wanted)])
        cut = np.concatenate([np.zeros(0), *(each for _, each in wanted)])
        order = np.lexsort((cut, year))
        year = year[order]
        cut = cut[order]
        is_new = (cut > 0) & ((np.diff(year, prepend=-1) != 0) | (np.diff(cut, prepend=0.0) != 0))
        year = year[is_new]
        cut = cut[is_new]
        before = np.where(np.diff(year, prepend=-1) != 0, 0.0, np.roll(cut, 1))
        last_cut = np.zeros(years)
        np.maximum.at(last_cut, year, cut)
        return cls(
            year=np.append(np.arange(years), year),
            start=np.append(last_cut, before),
            width=np.append(1 - last_cut, cut - before),
        )

    def in_strata(self, years: int, worst: Integers, edges: Floats) -> tuple[Integers, Integers]:
        """The slots of a source's worst years, and the stratum that each lies in."""
        worst = worst[: years_in(edges)]
        extra = self.year[years:]
        firsts = np.searchsorted(extra, worst, side="left")
        counts = np.searchsorted(extra, worst, side="right") - firsts
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        slots = np.append(worst, years + np.repeat(firsts, counts) + within)
        ranks = np.arange(len(worst))
        places = (
            np.append(ranks, np.repeat(ranks, counts)) + self.start[slots] + self.width[slots] / 2
        )
        return slots, np.minimum(np.searchsorted(edges, places, side="right"), len(edges) - 1) - 1
