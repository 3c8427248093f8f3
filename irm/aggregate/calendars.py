"""The outcomes of one table: its slots, split by whether shocks strike and insurers fail.

A slot that a rare event may touch becomes two outcomes, with and without it. The event is then
seen often, at its true probability, and no other figure moves.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irm.aggregate.tail_strata import Slots
from irm.base.arrays import Flags, Floats, Integers

_RARE = 100  # a shock rarer than once in this many years is still seen in that share of them
_MOST_PER_SAMPLED = 16
_MOST_SAMPLED_CHANCE = 0.16


@dataclass(frozen=True, eq=False, kw_only=True)
class Calendar:
    """One table's outcomes, with the shocks that strike each. Arrays have shape (outcomes,)."""

    slots: Integers
    years: Integers
    starts: Floats
    """Within the year."""
    probabilities: Floats
    struck: tuple[Flags, ...]
    """For each shock, whether it strikes."""
    positions: tuple[Floats, ...]
    """For each shock, from 0 to 1 over the outcomes that it strikes, worst first."""

    @cached_property
    def _by_year(self) -> tuple[Integers, Integers]:
        """The outcomes in order of year and of their start within it, and how many a year has."""
        return np.lexsort((self.starts, self.years)), np.bincount(self.years)

    def in_order_of(self, years: Integers) -> Integers:
        """All the outcomes, by this order of the years."""
        rows, counts = self._by_year
        firsts = (np.cumsum(counts) - counts)[years]
        counts = counts[years]
        offsets: Integers = np.repeat(firsts - np.cumsum(counts) + counts, counts)
        return np.asarray(rows[np.arange(len(rows)) + offsets])


def years_seen(chance: float, years: int) -> float:
    """The number of years in which a shock of this annual chance is simulated."""
    return max(chance * years, years // _RARE, 1)


def calendar(slots: Slots, chances: Sequence[float], orders: Sequence[Integers]) -> Calendar:
    """Place shocks with these annual chances. Each has an order of the years, its worst first."""
    size = int(slots.year.max()) + 1
    rows = np.arange(len(slots.year))
    probabilities: Floats = slots.width / size
    struck: list[Flags] = []
    positions_by_year = []
    for chance, order in zip(chances, orders):
        ranks = np.empty(size)
        ranks[order] = np.arange(size)
        seen = years_seen(chance, size)
        chance_in_year = np.clip(seen - ranks, 0, 1) * chance * size / seen
        origin, probabilities, strikes = _split(probabilities, chance_in_year[slots.year[rows]])
        rows = rows[origin]
        struck = [*(flags[origin] for flags in struck), strikes]
        positions_by_year.append((ranks + 0.5) / np.ceil(seen))
    years = slots.year[rows]
    return Calendar(
        slots=rows,
        years=years,
        starts=slots.start[rows],
        probabilities=probabilities,
        struck=tuple(struck),
        positions=tuple(positions[years] for positions in positions_by_year),
    )


def _split(probabilities: Floats, chances: Floats) -> tuple[Integers, Floats, Flags]:
    """An outcome in which the event is uncertain gets a copy at the end, in which it happens.

    Returns the outcome that each new one comes from, its probability, and whether it happens.
    """
    uncertain = np.flatnonzero((chances > 0) & (chances < 1))
    moved = probabilities[uncertain] * chances[uncertain]
    probabilities = np.append(probabilities, moved)
    probabilities[uncertain] -= moved
    origin = np.append(np.arange(len(chances)), uncertain)
    return origin, probabilities, np.append(chances >= 1, np.ones(len(uncertain), dtype=bool))


@dataclass(frozen=True, eq=False, kw_only=True)
class Defaults:
    """A calendar's outcomes, split further by the insurers that fail."""

    origin: Integers
    probabilities: Floats
    failed: Mapping[str, Flags]
    """By policy."""


def defaults(
    calendar: Calendar,
    chances: Mapping[str, float],
    has_large_claims: Mapping[str, Flags],
    generator: Callable[[str], np.random.Generator],
) -> Defaults:
    """Every outcome that may hold a large claim is split, and of the rest a sample."""
    origin = np.arange(len(calendar.years))
    probabilities = calendar.probabilities
    failed: dict[str, Flags] = {}
    for name, chance in sorted(chances.items()):
        one_in = max(min(int(_MOST_SAMPLED_CHANCE / chance), _MOST_PER_SAMPLED), 1)
        draws = generator(name).integers(one_in, size=len(origin))
        in_outcome = np.where(draws == 0, chance * one_in, 0.0)
        is_first = ~np.any([np.zeros(len(origin), dtype=bool), *failed.values()], axis=0)
        in_outcome[has_large_claims[name][origin] & is_first] = chance
        copied, probabilities, fails = _split(probabilities, in_outcome)
        origin = origin[copied]
        failed = {each: flags[copied] for each, flags in failed.items()} | {name: fails}
    return Defaults(origin=origin, probabilities=probabilities, failed=failed)
