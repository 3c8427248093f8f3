"""A simulated portfolio: its books, what insurers pay, and the tables of outcomes."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from irm.aggregate.books import Book, Recoveries
from irm.aggregate.played import Played
from irm.aggregate.portfolio import Portfolio
from irm.aggregate.sources import Source, sources
from irm.base.arrays import Floats
from irm.distributions import LossSize
from irm.outcomes import Outcomes

if TYPE_CHECKING:
    from irm.aggregate.engine import Engine


@dataclass(frozen=True, eq=False)
class Simulation(Played):
    engine: "Engine"
    portfolio: Portfolio
    recipes: Mapping[str, list[object]]
    ledgers: Mapping[str, Sequence[Book]]
    base: "Simulation | None"

    def vary(self, portfolio: Portfolio) -> "Simulation":
        return self.engine.simulate(portfolio, self)

    def error(self, estimates: Sequence[Floats] | Sequence[float], rate: float) -> Floats:
        return self.engine.stage.draws.error(np.array(estimates[1:]), rate)

    @cached_property
    def recoveries(self) -> Recoveries:
        books = [book for unit in sorted(self.ledgers) for book in self.ledgers[unit]]
        stage = self.engine.stage
        panels = [each.probabilities for each in stage.calendars]
        return Recoveries(books, self.portfolio, panels, stage.draws.generator)

    @cached_property
    def unchanged(self) -> frozenset[str]:
        if self.base is None:
            return frozenset()
        before, now = self.base, self.portfolio
        redone = {unit for unit, books in self.ledgers.items() if books is not before.ledgers[unit]}
        # A policy passes a change on to every unit that shares it, and so on from those.
        policies = {*now.policies, *before.portfolio.policies}
        touched = set(now.policies) ^ set(before.portfolio.policies)
        for _ in policies:
            touched |= {p for p in policies if any(map(p.scope.reaches, redone))}
            redone |= {unit for unit in now.units if any(p.scope.reaches(unit) for p in touched)}
        return frozenset(now.units) - redone

    @cached_property
    def _net(self) -> dict[str, Floats]:
        return {
            unit: self.base._net[unit]
            if self.base and unit in self.unchanged
            else self._sum([self.recoveries.net(book) for book in self.ledgers[unit]])
            for unit in self.portfolio.units
        }

    def _sum(self, arrays: Sequence[Floats]) -> Floats:
        if not arrays:
            return np.zeros(self.engine.stage.panels[-1].stop)
        return np.asarray(sum(arrays[1:], arrays[0]), dtype=self.engine.storage)

    @cached_property
    def tables(self) -> tuple[Outcomes, ...]:
        first = {
            unit: self._sum([book.first for book in self.ledgers[unit] if book.first is not None])
            for unit in self.portfolio.event_retentions
        }
        stage, hidden = self.engine.stage, self._hidden_variance()
        return tuple(
            Outcomes(
                {unit: column[panel] for unit, column in self._net.items()},
                calendar.probabilities,
                first_losses={unit: column[panel] for unit, column in first.items()},
                hidden_variance=hidden,
            )
            for panel, calendar in zip(stage.panels, stage.calendars)
        )

    def breakdown(self) -> Iterator[tuple[Source, list[Book]]]:
        """Each cell and shock with a book for each of its hits, before any annual cap."""
        found = sources(self.portfolio, self.engine.stage)
        places = Counter(hit.unit for hit in self.portfolio.hits())
        # The only cell of a unit is its ledger already, so it need not be drawn again.
        held = [
            source.shock is None and places[source.event.hits[0].unit] == 1 for source, _ in found
        ]
        drawn = self.engine.books([item for item, known in zip(found, held) if not known])
        for (source, _), known in zip(found, held):
            yield source, list(self.ledgers[source.event.hits[0].unit]) if known else next(drawn)

    def _hidden_variance(self) -> dict[str, float]:
        """The variance inside each cell's worst year, as far as no cap or policy removes it."""
        portfolio, years = self.portfolio, self.engine.stage.years
        hidden = dict.fromkeys(portfolio.units, 0.0)
        if self.base:
            hidden |= {unit: self.base.outcomes.hidden_variance[unit] for unit in self.unchanged}
        places = [
            (c.frequency, c.hit, True) for c in portfolio.cells if c.unit not in self.unchanged
        ]
        places += [(s.frequency, hit, False) for s in portfolio.shocks for hit in s.hits]
        for frequency, hit, is_cell in places:
            key = hit.unit, hit.event_type
            cover = [p for p in portfolio.policies if p.unlimited and p.scope.covers(*key)]
            left = math.prod(1 - sum(p.share for p in cover if p.per_event == k) for k in (0, 1))
            capped = any(cap.scope.covers(*key) for cap in portfolio.annual_caps)
            if capped or left < 1e-9 or not frequency.expected:
                continue
            if hit.size.tail_index <= 2:
                hidden[hit.unit] = math.inf
            elif is_cell:
                hidden[hit.unit] += left**2 * _inside_worst_year(
                    frequency.expected, hit.size, years
                )
        return hidden


@lru_cache(maxsize=1024)
def _inside_worst_year(count: float, size: LossSize, years: int) -> float:
    first, second = (count * size.moment(order, 1 / (years * count)) for order in (1, 2))
    return max(second - years * first**2, 0.0)
