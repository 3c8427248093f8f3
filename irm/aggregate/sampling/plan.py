"""The simulated years: their probabilities, the shocks and defaults in them, and cells' scores.

Years are not equally likely. Bad ones are drawn far more often than they happen, and weighted down
to make up for it. A changed portfolio is simulated on the plan of its base, which gives them common
random numbers.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from irm.aggregate.portfolio import Portfolio
from irm.aggregate.sampling.bins import Bins
from irm.aggregate.sampling.draws import PANELS, Draws, crowded, panel_years
from irm.aggregate.sampling.event_draws import EventDraws
from irm.aggregate.sampling.tail_rows import RAREST, RAREST_IF_DEEP, TailRows
from irm.base.arrays import Flags, Floats, Integers
from irm.cover.scope import CellKey
from irm.dependence import sobol
from irm.dependence.copulas import Comonotonic, Independent
from irm.dependence.correlation import Loadings
from irm.distributions import LossSize

Place = CellKey | int
"""A cell's key, or a shock's number."""

_CROWDING = 2.0
_CROWDING_IF_DEEP = 9.0
_SEEN_SHOCK = 1 / 16  # of the rows, at least
_SEEN_DEFAULT = 1 / 8
_SEEN_IN_ALL = 0.4
_FEW_CELLS = 4
_FEW_LOSSES = 8
_RARE = 0.01
_MOST_KEPT_BYTES = 24 * 2**20
_MOST_RAKING_ROUNDS = 50
_RARITIES = (np.arange(sobol.STRATA) + 0.5) / sobol.STRATA


def layout(portfolio: Portfolio, years: int) -> tuple[TailRows, TailRows]:
    """The rows of the main table, and those of a panel."""
    sources = len(_with_own_draws(portfolio)) if _has_rare_years(portfolio) else 0
    deep = portfolio.deep_tail
    main = TailRows.for_main_table(years, sources, deep=deep)
    return main, TailRows.for_panels(panel_years(years), sources, deep=deep)


def _has_rare_years(portfolio: Portfolio) -> bool:
    """Whether the worst year of any cell or shock is too rare for ordinary rows."""
    sources = [(cell.frequency, cell.size) for cell in portfolio.cells]
    sources += [(shock.frequency, hit.size) for shock in portfolio.shocks for hit in shock.hits]
    for frequency, size in sources:
        most = next((count for count in range(_FEW_LOSSES) if not frequency.sf(count)), None)
        if most is None or not size.discrete:
            return True
        if most and frequency.sf(most - 1) * size.atoms[1][0] ** most < _RARE:
            return True
    return False


def _with_own_draws(portfolio: Portfolio) -> list[Place]:
    cells = () if isinstance(portfolio.copula, Comonotonic) else portfolio.cells
    return [*range(len(portfolio.shocks)), *(cell.key for cell in cells)]


@dataclass(frozen=True, eq=False)
class SamplingPlan:
    """A main table of years, and `PANELS` small ones that measure its error.

    Arrays have shape (outcomes,), and run through all the tables.
    """

    portfolio: Portfolio
    seed: int
    years: int

    def __getstate__(self) -> dict[str, object]:
        """A worker remakes the arrays faster than it could receive them."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def suits(self, portfolio: Portfolio, seed: int, years: int) -> bool:
        """Whether these years can serve another portfolio, as they can after most controls."""
        planned = self.portfolio
        if (seed, years, portfolio.deep_tail) != (self.seed, self.years, planned.deep_tail):
            return False
        if portfolio.units != planned.units or portfolio.copula != planned.copula:
            return False
        if [shock.name for shock in portfolio.shocks] != [shock.name for shock in planned.shocks]:
            return False
        if any(new.chance > old.chance for new, old in zip(portfolio.shocks, planned.shocks)):
            return False
        if not _default_chances(portfolio).items() <= _default_chances(planned).items():
            return False
        keys = {cell.key for cell in planned.cells}
        return all(
            cell.key in keys and portfolio.loadings.get(cell.key) == planned.loadings.get(cell.key)
            for cell in portfolio.cells
        )

    @cached_property
    def _layout(self) -> tuple[TailRows, TailRows]:
        return layout(self.portfolio, self.years)

    @cached_property
    def draws(self) -> Draws:
        main, panel = self._layout
        return Draws(self.seed, main.rows, panel.rows)

    @property
    def rarest(self) -> float:
        """One outcome stands for all of a source's years that are rarer than this."""
        return RAREST_IF_DEEP if self.portfolio.deep_tail else RAREST

    @cached_property
    def bins(self) -> Bins:
        """For tables whose totals fall smoothly. With few cells, nothing else hides their steps."""
        return Bins.of(self.draws, fine=len(self.portfolio.cells) <= _FEW_CELLS)

    @cached_property
    def fine_bins(self) -> Bins:
        """For those with steps, which a wide bin would blur."""
        return Bins.of(self.draws, fine=True)

    @cached_property
    def event_draws(self) -> EventDraws:
        return EventDraws.of(self.seed, self.years, self.portfolio)

    @cached_property
    def kept(self) -> dict[object, object]:
        """For what others work out from the plan alone, and will want again."""
        return {}

    # What all cells share

    @cached_property
    def _common(self) -> tuple[list[Floats], Floats]:
        """The copula's common draws, crowded towards bad years; and the weights of that."""
        portfolio = self.portfolio
        on_first = [dict(each.factors).get(0, 0.0) for each in portfolio.loadings.values()]
        influences = portfolio.copula.influences(sum(on_first) / max(len(on_first), 1))
        powers = [1 + _CROWDING * each for each in influences]
        if powers and portfolio.deep_tail:
            powers[0] = 1 + _CROWDING_IF_DEEP * influences[0]
        weights = np.ones(self.draws.size)
        uniforms = {}
        for dimension, power in enumerate(powers):
            uniforms[dimension], factors = crowded(self.draws.uniform("common", dimension), power)
            weights *= factors

        def uniform(dimension: int) -> Floats:
            if dimension in uniforms:
                return uniforms[dimension]
            return self.draws.uniform("common", dimension)

        common = portfolio.copula.common(uniform, portfolio.factor_count)
        return [each.astype(np.float32) for each in common], weights

    @cached_property
    def failed(self) -> dict[str, Flags]:
        """The outcomes in which an insurer pays nothing, by policy."""
        chances = _default_chances(self.portfolio)
        first = self.portfolio.copula.dimensions(self.portfolio.factor_count)
        return {
            name: self.draws.uniform("default", dimension) < _seen(x, _SEEN_DEFAULT, len(chances))
            for dimension, (name, x) in enumerate(chances.items(), first)
        }

    # Each source's own draw

    @cached_property
    def _numbers(self) -> dict[Place, int]:
        return {place: number for number, place in enumerate(_with_own_draws(self.portfolio))}

    @cached_property
    def _dimensions(self) -> dict[Place, Integers]:
        """Each source's Sobol dimension in each table. If there are too few, the largest get them.

        The lowest dimensions are the most even, and go to the heaviest tails. Among like tails they
        are dealt at random, which shares their faults among the units and lets the panels see them.
        """
        portfolio = self.portfolio
        first = portfolio.copula.dimensions(portfolio.factor_count) + len(self.failed)
        places = list(self._numbers)
        room = max(sobol.DIMENSIONS - first, 0)
        if len(places) > room:
            sizes: dict[Place, float] = {x.key: x.expected_loss for x in portfolio.cells}
            places.sort(key=lambda place: -sizes.get(place, np.inf))
        numbers = np.tile(first + np.arange(len(places)), (1 + PANELS, 1))
        tails: dict[Place, float] = {x.key: _heaviness(x.size) for x in portfolio.cells}
        heaviness = np.array([tails.get(place, 0) for place in places[:room]])
        priority = self.draws.generator("deal").random((1 + PANELS, len(heaviness))) - heaviness
        numbers[:, :room] = first + priority.argsort(axis=1).argsort(axis=1)
        return dict(zip(places, numbers.T))

    def _strata(self, place: Place) -> Integers:
        """A source's ordinary draws. They are quick to make, and kept only if they are few."""
        if place in self._kept_strata:
            return self._kept_strata[place]
        strata = self.draws.strata(self._dimensions[place])
        if strata.nbytes * len(self._numbers) <= _MOST_KEPT_BYTES:
            self._kept_strata[place] = strata
        return strata

    @cached_property
    def _kept_strata(self) -> dict[Place, Integers]:
        return {}

    @cached_property
    def _offsets(self) -> Floats:
        """Where each source's own rows lie within their strata, shape (sources, tables)."""
        return self.draws.generator("offsets").random((len(self._numbers), 1 + PANELS))

    def _own_rows(self, place: Place) -> Iterator[tuple[TailRows, slice, Floats]]:
        """For the main table and then the panels: a source's own rows, and its draws in them."""
        number = self._numbers[place]
        offsets = self._offsets[number]
        for rows, own in zip(self._layout, (offsets[:1], offsets[1:])):
            yield rows, rows.of_source(number), rows.rarities(own)

    @cached_property
    def _noise_by_stratum(self) -> Floats:
        return self.portfolio.copula.noise(_RARITIES).astype(np.float32)

    def scores(self, place: Place) -> Floats:
        """How bad each year is for a cell or a shock, in single precision."""
        if isinstance(place, int):
            inside = np.minimum(self.positions[place], _RARITIES[-1])
            return Independent().noise(inside).astype(np.float32)
        copula = self.portfolio.copula
        noise: Floats = np.zeros(0)
        if place in self._numbers:
            noise = self._noise_by_stratum.take(self._strata(place))
            for block, (_, own, rarities) in zip(self.draws.blocks(noise), self._own_rows(place)):
                block[:, own] = copula.noise(rarities)
        return copula.score(self._common[0], noise, self.portfolio.loadings.get(place, Loadings()))

    def _density(self) -> Floats:
        """How many rows there are for each unit of probability, around each row's own draws."""
        density = np.empty(self.draws.size)
        blocks = self.draws.blocks(density)
        at_strata = []
        for block, rows in zip(blocks, self._layout):
            block[:] = rows.ordinary
            at_strata.append(rows.density(_RARITIES[: round(rows.commonest * sobol.STRATA)]))
        for place in self._numbers:
            drawn = zip(blocks, self.draws.blocks(self._strata(place)), at_strata)
            for (block, strata, added), (rows, own, rarities) in zip(drawn, self._own_rows(place)):
                is_rare = strata < len(added)
                is_rare[:, own] = False
                rare = np.flatnonzero(is_rare)
                block.flat[rare] += added[strata.flat[rare]]
                block[:, own] += rows.density(rarities)
        return density

    # Shocks

    @cached_property
    def _seen_shocks(self) -> list[float]:
        shocks = self.portfolio.shocks
        return [_seen(shock.chance, _SEEN_SHOCK, len(shocks)) for shock in shocks]

    @cached_property
    def positions(self) -> list[Floats]:
        """For each shock, from 0 to 1 over the outcomes that it strikes, worst first; else 1."""
        found = []
        for number, seen in enumerate(self._seen_shocks):
            rarity = _RARITIES.take(self._strata(number))
            for block, (_, own, rarities) in zip(self.draws.blocks(rarity), self._own_rows(number)):
                block[:, own] = rarities
            found.append(np.minimum(rarity / seen, 1) if seen else np.ones(len(rarity)))
        return found

    @cached_property
    def struck(self) -> list[Flags]:
        """The outcomes that each shock strikes."""
        return [positions < 1 for positions in self.positions]

    # Probabilities

    @cached_property
    def probabilities(self) -> Floats:
        """They add up to 1 in each table, and give each shock and default its exact chance."""
        weights = self._common[1] / self._density()
        chances = _default_chances(self.portfolio)
        events = [(flags, chances[name]) for name, flags in self.failed.items()]
        events += [(flags, x.chance) for flags, x in zip(self.struck, self.portfolio.shocks)]
        for table in self.draws.tables:
            _rake(weights[table], [(flags[table], chance) for flags, chance in events])
        return weights


def _heaviness(size: LossSize) -> int:
    """The log of a large loss over a middling one, in whole steps. No control changes it."""
    large, middling = LossSize(size.severity, size.floor).isf(np.array([1e-4, 0.5]))
    return round(math.log(large / middling)) if middling > 0 else 0


def _seen(chance: float, least: float, events: int) -> float:
    """The share of the rows in which an event of this chance, one of so many, is drawn."""
    return max(chance, min(least, _SEEN_IN_ALL / events)) if chance else 0.0


def _rake(weights: Floats, events: list[tuple[Flags, float]]) -> None:
    """In place, scale the weights in and out of each event by turns, until each has its chance."""
    weights /= weights.sum()
    events = [(flags, chance) for flags, chance in events if 0 < flags.sum() < len(flags)]
    for _ in range(_MOST_RAKING_ROUNDS):
        largest_gap = 0.0
        for flags, chance in events:
            outside, inside = np.bincount(flags, weights)
            weights *= np.where(flags, chance / inside, (1 - chance) / outside)
            largest_gap = max(largest_gap, abs(inside / chance - 1))
        if largest_gap < 1e-12:
            return


def _default_chances(portfolio: Portfolio) -> dict[str, float]:
    policies = portfolio.cover.policies
    return {each.name: each.default_probability for each in policies if each.default_probability}
