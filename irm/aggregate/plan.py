"""The simulated outcomes: their years, tail strata, shocks, defaults and probabilities.

A changed portfolio is simulated on the plan of its base, which gives them common random numbers.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, Self

import numpy as np

from irm.aggregate.calendars import Calendar, Defaults, calendar, defaults, years_seen
from irm.aggregate.draws import PANELS, Draws, end_to_end, panel_years
from irm.aggregate.executor import Executor
from irm.aggregate.portfolio import Portfolio
from irm.aggregate.ranking import Orders, Ranking
from irm.aggregate.tail_strata import Slots, TailStrata, years_in
from irm.base.arrays import Flags, Floats, Integers
from irm.cover.policy import Policy
from irm.cover.scope import CellKey

_LARGE_CLAIMS = 0.02  # of a cell's years, at most
_LARGE_CLAIMS_IN_ALL = 0.1


class TailPlaces(NamedTuple):
    """Where a cell's tail strata lie in the main table, or in all the small ones."""

    edges: Floats
    panel: Integers
    stratum: Integers
    slot: Integers
    """Among the slots of all the tables."""


@dataclass(frozen=True, eq=False)
class SamplingPlan:
    """Which years, parts of years, shocks and defaults are simulated, and their probabilities.

    There is a main table, and `PANELS` small ones that measure its error. Block 0 is the main
    table, and block 1 is all the small ones.
    """

    ranking: Ranking
    worst_years: Mapping[CellKey, Orders]
    _tail_places: dict[CellKey, list[TailPlaces | None]] = field(default_factory=dict)

    @classmethod
    def of(cls, portfolio: Portfolio, seed: int, years: int, executor: Executor) -> Self:
        """Plan the outcomes for a portfolio, and for later changes to it that the plan `suits`."""
        ranking = Ranking(portfolio, seed, years)
        ranking.prepare()
        wanted = cls(ranking, {})._years_wanted()
        plan = cls(ranking, dict(zip(wanted, executor.map(_worst_years, ranking, wanted.items()))))
        # Made now, before threads would each make them.
        _ = plan.slot_years, plan.calendar_slots, plan.origins
        return plan

    def __getstate__(self) -> dict[str, object]:
        """A worker remakes the arrays faster than it could receive them."""
        return {"ranking": self.ranking, "worst_years": self.worst_years, "_tail_places": {}}

    @property
    def portfolio(self) -> Portfolio:
        return self.ranking.portfolio

    @property
    def years(self) -> int:
        return self.ranking.years

    @property
    def draws(self) -> Draws:
        return self.ranking.draws

    def suits(self, portfolio: Portfolio, seed: int, years: int) -> bool:
        """Whether these years can serve another portfolio, as they can after most controls."""
        planned = self.portfolio
        if (seed, years, portfolio.deep_tail) != (self.ranking.seed, self.years, planned.deep_tail):
            return False
        if portfolio.units != planned.units or portfolio.copula != planned.copula:
            return False
        if [shock.name for shock in portfolio.shocks] != [shock.name for shock in planned.shocks]:
            return False
        if any(new.chance > old.chance for new, old in zip(portfolio.shocks, planned.shocks)):
            return False
        if not _default_chances(portfolio).items() <= _default_chances(planned).items():
            return False
        return all(
            cell.key in self.worst_years
            and portfolio.loadings.get(cell.key) == planned.loadings.get(cell.key)
            for cell in portfolio.cells
        )

    # Tail strata

    @cached_property
    def _sizes(self) -> tuple[int, int]:
        return self.years, panel_years(self.years)

    @cached_property
    def tail_strata(self) -> tuple[TailStrata, TailStrata | None]:
        """How the worst years are cut in the main table, and in the small ones."""
        sources = len(self.portfolio.cells) + len(self.portfolio.shocks)
        deep = self.portfolio.deep_tail
        main = TailStrata.for_main_table(self.years, sources, deep=deep)
        return main, TailStrata.for_panels(panel_years(self.years), sources, deep=deep)

    @cached_property
    def _chances(self) -> dict[CellKey, float]:
        return {cell.key: cell.frequency.sf(0) for cell in self.portfolio.cells}

    def _edges(self, cell: CellKey, block: int) -> Floats | None:
        strata = self.tail_strata[block]
        if strata is None or not self._chances[cell]:
            return None
        stagger = int(self.worst_years[cell][0][0, 0]) if self.worst_years and not block else 0
        return strata.edges(self._chances[cell] * self._sizes[block], stagger)

    def _years_wanted(self) -> dict[CellKey, tuple[int, int]]:
        """How many of its worst years each cell's strata, and any insurer's default, need."""
        policies = [each for each in self.portfolio.cover.policies if each.default_probability]
        insured = {key for key in self._chances if any(p.scope.covers(*key) for p in policies)}
        share = min(_LARGE_CLAIMS, _LARGE_CLAIMS_IN_ALL / max(len(insured), 1))

        def count(key: CellKey, block: int) -> int:
            edges = self._edges(key, block)
            for_claims = math.ceil(share * self._sizes[block]) if key in insured else 0
            return max(0 if edges is None else years_in(edges), for_claims, 1 - block)

        return {key: (count(key, 0), count(key, 1)) for key in self._chances}

    @cached_property
    def _shock_orders(self) -> list[Orders]:
        return list(map(self.ranking.shock_orders, range(len(self.portfolio.shocks))))

    @cached_property
    def _cell_edges(self) -> list[dict[CellKey, Floats]]:
        """By block."""
        by_block = [{key: self._edges(key, block) for key in self._chances} for block in (0, 1)]
        return [{key: x for key, x in each.items() if x is not None} for each in by_block]

    @cached_property
    def _slots(self) -> list[Slots]:
        """One for each table."""
        found = []
        for block, panel in _TABLES:
            size = self._sizes[block]
            edges = self._cell_edges[block]
            cuts = [(self.worst_years[key][block][panel], edges[key]) for key in edges]
            if strata := self.tail_strata[block]:
                for shock, orders in zip(self.portfolio.shocks, self._shock_orders):
                    if shock.hits:
                        seen = max(years_seen(shock.chance, size), strata.pieces)
                        cuts.append((orders[block][panel], strata.edges(seen)))
            found.append(Slots.of(size, cuts))
        return found

    @cached_property
    def _first_slots(self) -> list[int]:
        return list(accumulate([0, *(len(each.year) for each in self._slots)]))

    @cached_property
    def slot_years(self) -> Integers:
        """The place among the draws of each slot of every table."""
        pairs = zip(self._slots, self.draws.panels)
        return np.concatenate([each.year + panel.start for each, panel in pairs])

    def tail_places(self, cell: CellKey) -> list[TailPlaces | None]:
        """Where a cell's tail strata lie in the main table, and in the small ones."""
        if cell not in self._tail_places:
            self._tail_places[cell] = [self._tail_places_in(cell, block) for block in (0, 1)]
        return self._tail_places[cell]

    def _tail_places_in(self, cell: CellKey, block: int) -> TailPlaces | None:
        edges = self._cell_edges[block].get(cell)
        if edges is None:
            return None
        found = []
        for panel, worst in enumerate(self.worst_years[cell][block]):
            table = block + panel
            slots, numbers = self._slots[table].in_strata(self._sizes[block], worst, edges)
            found.append([np.full(len(slots), panel), numbers, slots + self._first_slots[table]])
        return TailPlaces(edges, *np.concatenate(found, axis=1))

    # Shocks

    @cached_property
    def calendars(self) -> tuple[Calendar, ...]:
        """Each table's slots, split by the shocks that strike."""
        chances = [shock.chance for shock in self.portfolio.shocks]
        return tuple(
            calendar(slots, chances, [orders[block][panel] for orders in self._shock_orders])
            for slots, (block, panel) in zip(self._slots, _TABLES)
        )

    @cached_property
    def calendar_rows(self) -> tuple[slice, ...]:
        """Where each calendar's rows lie among those of all the calendars."""
        return end_to_end([len(each.years) for each in self.calendars])

    @cached_property
    def calendar_slots(self) -> Integers:
        """The place among all the slots of each row of every calendar."""
        pairs = zip(self.calendars, self._first_slots)
        return np.concatenate([each.slots + first for each, first in pairs])

    # Insurers' defaults, which give the final outcomes

    @cached_property
    def defaults(self) -> tuple[Defaults, ...]:
        """Each table's final outcomes: its calendar, split by the insurers that fail."""
        chances = _default_chances(self.portfolio)
        policies = [each for each in self.portfolio.cover.policies if each.name in chances]
        rngs = {name: self.draws.generator(f"default {name}") for name in chances}
        return tuple(
            defaults(
                each,
                chances,
                {policy.name: self._large_claims(policy, table) for policy in policies},
                rngs.__getitem__,
            )
            for table, each in enumerate(self.calendars)
        )

    def _large_claims(self, policy: Policy, table: int) -> Flags:
        """The rows of a calendar that hold the worst years of the policy's cells, or a shock."""
        block, panel = _TABLES[table]
        is_bad_year = np.zeros(self._sizes[block], dtype=bool)
        for key, worst in self.worst_years.items():
            if policy.scope.covers(*key):
                is_bad_year[worst[block][panel]] = True
        own = self.calendars[table]
        shocks = zip(self.portfolio.shocks, own.struck)
        struck = [x for shock, x in shocks if any(policy.scope.covers(*h.key) for h in shock.hits)]
        return np.asarray(np.any([is_bad_year[own.years], *struck], axis=0))

    @cached_property
    def origins(self) -> Integers:
        """The place among all the calendars' rows of each outcome of every table."""
        pairs = zip(self.defaults, self.calendar_rows)
        return np.concatenate([each.origin + rows.start for each, rows in pairs])

    @cached_property
    def outcome_slots(self) -> Integers:
        """The place among all the slots of each outcome of every table."""
        return self.calendar_slots[self.origins]

    @cached_property
    def panels(self) -> tuple[slice, ...]:
        """Where each table's outcomes lie."""
        return end_to_end([len(each.origin) for each in self.defaults])

    @cached_property
    def failed(self) -> dict[str, Flags]:
        """The outcomes of all the tables in which an insurer pays nothing, by policy."""
        names = self.defaults[0].failed
        return {name: np.concatenate([d.failed[name] for d in self.defaults]) for name in names}

    def struck(self, table: int) -> list[Flags]:
        """The outcomes of a table that each shock strikes."""
        return [flags[self.defaults[table].origin] for flags in self.calendars[table].struck]


_TABLES = [(0, 0), *((1, panel) for panel in range(PANELS))]
"""Each table's block, and its place in that."""


def _worst_years(ranking: Ranking, wanted: tuple[CellKey, tuple[int, int]]) -> Orders:
    return ranking.worst_years(*wanted)


def _default_chances(portfolio: Portfolio) -> dict[str, float]:
    policies = portfolio.cover.policies
    return {each.name: each.default_probability for each in policies if each.default_probability}
