"""A simulated portfolio: its books, what insurers pay, and the tables of outcomes."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from irm.aggregate.engine import Engine
from irm.aggregate.exact_group import ExactGroup
from irm.aggregate.losses import AggregateLosses
from irm.aggregate.portfolio import Portfolio
from irm.aggregate.sampling.draws import panel_years
from irm.aggregate.sources import LossSource, sources
from irm.aggregate.unit_books import UnitBooks, unit_books
from irm.base.arrays import Floats
from irm.base.lazy import LazyMapping
from irm.cover.books import Book, Recoveries
from irm.dependence.copulas import Independent
from irm.distributions import LossSize
from irm.outcomes import LineLosses, Outcomes

# Error falls as a power of the years, which is one half for plain simulation. These keep errors
# from being understated on the benchmark and on portfolios of few cells, light tails and fixed
# losses. `scripts/benchmark.py noise` shows the ratio of stated to true error.
_SMOOTH_CONVERGENCE = 0.6
_SAMPLED_CONVERGENCE = 0.53  # where cover on each event has cells' years sampled
_TAIL_CONVERGENCE = 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation(AggregateLosses):
    """A portfolio's losses as an engine drew them. `simulate` makes one."""

    method_bias = 2e-4  # of the tables' grids, and of drawing small losses as one sum

    engine: Engine
    portfolio: Portfolio
    units: Mapping[str, UnitBooks]
    base: "Simulation | None"

    @cached_property
    def books(self) -> Mapping[str, Sequence[Book]]:  # type: ignore[override]
        units = self.units
        return LazyMapping(units.keys(), lambda unit: units[unit].books)

    def noise(self, estimates: Sequence[Floats] | Sequence[float], *, tail: bool = False) -> Floats:
        """The part of `error` that another seed would change."""
        rate = _SAMPLED_CONVERGENCE if self.portfolio.cover.has_event_terms else _SMOOTH_CONVERGENCE
        rate = _TAIL_CONVERGENCE if tail else rate
        years = self.engine.plan.years
        shrink = (panel_years(years) / years) ** rate
        return np.asarray(np.std(np.array(estimates[1:]), axis=0, ddof=1) * shrink)

    def error(self, estimates: Sequence[Floats] | Sequence[float], *, tail: bool = False) -> Floats:
        """A bias that shrinks with the years shows as a gap between the small and main tables."""
        main, *small = np.array(estimates)
        years = self.engine.plan.years
        from_size = (np.mean(small, axis=0) - main) * panel_years(years) / years
        # A figure that is the same in every table is certain.
        from_method = (
            self.method_bias * np.abs(main) * (np.ptp(estimates, axis=0) > 1e-9 * np.abs(main))
        )
        noise = self.noise(estimates, tail=tail)
        return np.asarray(np.sqrt(noise**2 + from_size**2 + from_method**2))

    @cached_property
    def recoveries(self) -> Recoveries:
        insured = (unit for unit in sorted(self.units) if self.units[unit].inputs.policies)
        books = [book for unit in insured for book in self.books[unit]]
        return Recoveries(books, self.portfolio.cover, self.engine.plan.failed)

    @cached_property
    def unchanged(self) -> frozenset[str]:
        if self.base is None:
            return frozenset()
        units = self.portfolio.units
        changed = {unit for unit in units if self.units[unit] is not self.base.units[unit]}
        # A policy passes a change on to every unit that shares it, and so on from those.
        before = set(self.base.portfolio.cover.policies)
        after = set(self.portfolio.cover.policies)
        touched = before ^ after
        for _ in before | after:
            touched |= {p for p in before | after if any(map(p.scope.reaches, changed))}
            changed |= {unit for unit in units if any(p.scope.reaches(unit) for p in touched)}
        return frozenset(units) - changed

    @cached_property
    def _net(self) -> dict[str, Floats]:
        net = {}
        for unit in self.portfolio.units:
            if self.base and unit in self.unchanged:
                net[unit] = self.base._net[unit]
            else:
                net[unit] = self._sum(list(map(self.recoveries.net, self.units[unit].stored)))
        return net

    def _sum(self, arrays: Sequence[Floats]) -> Floats:
        if not arrays:
            return np.zeros(self.engine.plan.draws.size)
        storage = np.float32 if self.engine.is_large else np.float64
        return np.asarray(sum(arrays[1:], arrays[0]), dtype=storage)

    @cached_property
    def tables(self) -> tuple[Outcomes, ...]:
        cover = self.portfolio.cover
        units = self.portfolio.units
        within_retention = {
            u: self._within_retention(u) for u in units if cover.retains_by_event(u)
        }
        uncovered = {u: self._uncovered(u) for u in units if cover.leaves_some_out(u)}
        hidden_variance = self._hidden_variance()
        independent = self._independent_units()
        plan = self.engine.plan
        struck = np.any(plan.struck, axis=0) if plan.struck else None
        exact = {unit: each.exact for unit, each in self.units.items() if each.exact}
        finely = {unit: each.losses(fine=True) for unit, each in exact.items()}
        coarsely = {unit: each.losses(fine=False) for unit, each in exact.items()}
        group = None
        if len(exact) == len(independent) == len(units) and not (uncovered or self._shocks_link):
            group = ExactGroup([each.covered for each in finely.values()])
        return tuple(
            Outcomes(
                losses=_by_outcome(self.units, self._net, panel),
                probabilities=plan.probabilities[panel],
                within_retention=_by_outcome(self.units, within_retention, panel),
                uncovered=_by_outcome(self.units, uncovered, panel),
                hidden_variance=hidden_variance,
                independent=independent,
                exact=coarsely if table else finely,
                exact_shares=group,
                struck=None if struck is None else struck[panel],
                by_line=partial(_by_line, self.books, self.recoveries, panel)
                if cover.coverages
                else None,
            )
            for table, panel in enumerate(plan.draws.tables)
        )

    def _independent_units(self) -> frozenset[str]:
        """Annual terms, and an insurer's default, link the units that share a policy."""
        portfolio = self.portfolio
        if not isinstance(portfolio.copula, Independent):
            return frozenset()
        linked = set()
        for policy in portfolio.cover.policies:
            sharing = set(filter(policy.scope.reaches, portfolio.units))
            if policy.has_annual_terms and len(sharing) > 1:
                linked |= sharing
        return frozenset(portfolio.units) - linked

    @property
    def _shocks_link(self) -> bool:
        return any(len({hit.unit for hit in x.hits}) > 1 for x in self.portfolio.shocks)

    def _within_retention(self, unit: str) -> Floats:
        """Where no deductible applies, the unit may have to keep all that insurers leave."""
        net = self.recoveries.net
        books = self.units[unit].stored
        return self._sum(
            [net(b) if b.within_retention is None else b.within_retention for b in books]
        )

    def _uncovered(self, unit: str) -> Floats:
        parts = (book.outside(self.recoveries.net(book)) for book in self.units[unit].stored)
        return self._sum([part for part in parts if part is not None])

    def breakdown(self) -> Iterator[tuple[LossSource, list[Book]]]:
        """Each cell and shock with a book for each of its hits, before any annual cap."""
        hits_by_unit = Counter(hit.unit for hit in self.portfolio.hits())

        def is_only_source(source: LossSource) -> bool:
            """Then, unless it is capped, it is its unit's book and need not be drawn again."""
            unit = source.event.hits[0].unit
            is_alone = source.shock is None and hits_by_unit[unit] == 1
            return is_alone and not self.units[unit].inputs.caps

        all_sources = sources(self.portfolio, self.engine.plan)
        drawn = self.engine.books([each for each in all_sources if not is_only_source(each.source)])
        for each in all_sources:
            if is_only_source(each.source):
                yield each.whole, list(self.books[each.source.event.hits[0].unit])
            else:
                yield each.whole, next(drawn)

    def _hidden_variance(self) -> dict[str, float]:
        """The variance inside each cell's rarest outcome, as far as no cap or policy removes it."""
        portfolio = self.portfolio
        years = 1 / self.engine.plan.rarest
        hidden = dict.fromkeys(portfolio.units, 0.0)
        if self.base:
            hidden |= {unit: self.base.outcomes.hidden_variance[unit] for unit in self.unchanged}
        for cell in portfolio.cells:
            if cell.unit in self.unchanged or not cell.frequency.expected:
                continue
            if left := portfolio.cover.tail_left(*cell.key):
                hidden[cell.unit] += left**2 * _variance_in_worst_year(
                    cell.frequency.expected, cell.hit.size, years
                )
        for shock in portfolio.shocks:
            for hit in shock.hits:
                can_strike = shock.frequency.expected and portfolio.cover.tail_left(*hit.key)
                if can_strike and hit.size.tail_index <= 2:
                    hidden[hit.unit] = math.inf
        return hidden


def simulate(
    engine: Engine,
    portfolio: Portfolio,
    base: Simulation | None,
    progress: Callable[[int, int], None],
) -> Simulation:
    """Simulate a portfolio that the engine's plan suits, reusing the units that are as in `base`.

    `progress` is told how many cells are done, and of how many.
    """
    units = unit_books(engine, portfolio, base.units if base else {}, progress)
    return Simulation(engine=engine, portfolio=portfolio, units=units, base=base)


def _by_outcome(
    units: Mapping[str, UnitBooks], stored: Mapping[str, Floats], rows: slice
) -> Mapping[str, Floats]:
    return LazyMapping(stored.keys(), lambda unit: units[unit].by_outcome(stored[unit], rows))


def _by_line(
    books: Mapping[str, Sequence[Book]], recoveries: Recoveries, panel: slice, unit: str
) -> dict[str, LineLosses]:
    return recoveries.by_line(books[unit], panel)


@lru_cache(maxsize=1024)
def _variance_in_worst_year(count: float, size: LossSize, years: float) -> float:
    """What is lost when the losses rarer than once in `years` are replaced by their mean."""
    if size.tail_index <= 2:
        return math.inf
    rarest = min(1 / (years * count), 0.5)
    first_moment = count * size.moment(1, rarest)
    second_moment = count * size.moment(2, rarest)
    return max(second_moment - years * first_moment**2, 0.0)
