"""Shock scenarios, and the calendar of the years that they strike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Flags, Floats, Integers
from irm.cover.scope import CellKey, Scope
from irm.distributions import Frequency, LossSize

_RARE = 100  # a shock rarer than once in this many years is still seen in that share of them


@dataclass(frozen=True)
class Hit:
    """What one event costs one unit under one event type."""

    unit: str
    event_type: str
    size: LossSize

    @property
    def key(self) -> CellKey:
        return self.unit, self.event_type


@dataclass(frozen=True)
class Surge:
    """For the year of a shock, the cells in `scope` have more or larger losses."""

    scope: Scope
    frequency_factor: float = 1.0
    severity_factor: float = 1.0


@dataclass(frozen=True)
class Shock:
    """One cause. Its hits share a percentile: a bad case for one unit is a bad case for all."""

    name: str
    frequency: Frequency
    hits: tuple[Hit, ...] = ()
    surges: tuple[Surge, ...] = ()

    @property
    def chance(self) -> float:
        """The probability that it strikes in a year."""
        return self.frequency.sf(0)


@dataclass(frozen=True)
class Calendar:
    """The outcomes of one set of simulated years. All arrays have shape (outcomes,).

    A year that a rare shock may strike is split into two outcomes, with and without it. The shock
    is then seen often, at its true probability, and no other figure moves.
    """

    years: Integers
    probabilities: Floats
    struck: tuple[Flags, ...]
    """For each shock, whether it strikes."""
    positions: tuple[Floats, ...]
    """For each shock, from 0 to 1 over the outcomes that it strikes, worst first."""


def calendar(size: int, chances: Sequence[float], uniforms: Sequence[Floats]) -> Calendar:
    """Place shocks with these annual chances in the years whose uniforms are lowest."""
    years, probabilities = np.arange(size), np.full(size, 1 / size)
    struck: list[Flags] = []
    positions = []
    for chance, draw in zip(chances, uniforms):
        ranks = np.empty(size)
        ranks[np.argsort(draw)] = np.arange(size)
        seen = max(chance * size, size // _RARE, 1)
        shares = (np.clip(seen - ranks, 0, 1) * chance * size / seen)[years]
        split = np.flatnonzero((shares > 0) & (shares < 1))
        extra = probabilities[split] * shares[split]
        probabilities[split] -= extra
        years, probabilities = np.append(years, years[split]), np.append(probabilities, extra)
        struck = [np.append(flags, flags[split]) for flags in struck]
        struck.append(np.append(shares >= 1, np.ones(len(split), dtype=bool)))
        positions.append((ranks + 0.5) / np.ceil(seen))
    return Calendar(years, probabilities, tuple(struck), tuple(p[years] for p in positions))
