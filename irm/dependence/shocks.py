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
    is_scenario: bool = False
    """An expert's addition to a cell, on which that cell's controls act too."""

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
    """Place shocks with these annual chances in the years whose uniforms are lowest.

    There are `size` years, and each shock has one uniform for each of them.
    """
    years = np.arange(size)
    probabilities = np.full(size, 1 / size)
    struck: list[Flags] = []
    positions_by_year = []
    for chance, draw in zip(chances, uniforms):
        ranks = np.empty(size)
        ranks[np.argsort(draw)] = np.arange(size)
        years_seen = max(chance * size, size // _RARE, 1)
        chance_in_year = np.clip(years_seen - ranks, 0, 1) * chance * size / years_seen
        chance_in_outcome = chance_in_year[years]

        # An outcome that may or may not be struck gets a copy at the end, which is.
        split = np.flatnonzero((chance_in_outcome > 0) & (chance_in_outcome < 1))
        moved = probabilities[split] * chance_in_outcome[split]
        probabilities[split] -= moved
        years = np.append(years, years[split])
        probabilities = np.append(probabilities, moved)
        struck = [np.append(flags, flags[split]) for flags in struck]
        struck.append(np.append(chance_in_outcome >= 1, np.ones(len(split), dtype=bool)))
        positions_by_year.append((ranks + 0.5) / np.ceil(years_seen))
    return Calendar(
        years=years,
        probabilities=probabilities,
        struck=tuple(struck),
        positions=tuple(positions[years] for positions in positions_by_year),
    )
