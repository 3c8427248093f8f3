"""Simulate a portfolio, and variations of it, on the same random numbers."""

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby

import numpy as np

from irm.aggregate import limits
from irm.aggregate.executor import Executor
from irm.aggregate.plan import SamplingPlan
from irm.aggregate.portfolio import Portfolio
from irm.aggregate.simulation import Simulation
from irm.aggregate.sources import LossSource, ScaledSource, draw, sources
from irm.base.arrays import Floats
from irm.cover.books import Book, consolidate

Progress = Callable[[int, int], None]
"""Is told how many cells are done, and of how many."""

_CACHE_BYTES = 160 * 2**20


class Engine:
    """Draws sources through an executor, and remembers the latest."""

    def __init__(self, portfolio: Portfolio, seed: int, years: int, executor: Executor) -> None:
        limits.require_within_limits(portfolio, years)
        # Freeing one large block makes the C allocator keep the year-sized arrays that follow,
        # where it would hand each back to the system. That saves a quarter of the time.
        np.empty(30 * 2**20, dtype=np.uint8)
        self.plan = SamplingPlan.of(portfolio, seed, years, executor)
        self.executor = executor
        is_large = limits.table_bytes(portfolio, years) > limits.SINGLE_PRECISION_BYTES
        self.storage: type = np.float32 if is_large else np.float64
        self._cache: OrderedDict[LossSource, Floats] = OrderedDict()

    def books(self, wanted: Sequence[ScaledSource]) -> Iterator[list[Book]]:
        """The books of each source, in order."""
        cached = [self._cache.get(source) for source, _ in wanted]
        missing = [source for (source, _), totals in zip(wanted, cached) if totals is None]
        drawn = self.executor.map(draw, self.plan, missing)
        held = sum(totals.nbytes for totals in self._cache.values())
        for (source, factor), totals in zip(wanted, cached):
            if totals is None:
                totals = next(drawn)
                self._cache[source] = totals
                held += totals.nbytes
                while held > _CACHE_BYTES:
                    _, oldest = self._cache.popitem(last=False)
                    held -= oldest.nbytes
            elif source in self._cache:
                self._cache.move_to_end(source)
            yield list(source.event.books(totals if factor == 1 else totals * factor))

    def simulate(
        self,
        portfolio: Portfolio,
        base: Simulation | None = None,
        progress: Progress | None = None,
    ) -> Simulation:
        """Simulate a portfolio that the plan suits. Units that are as in `base` are not redone."""
        all_sources = sources(portfolio, self.plan)
        recipes = _recipes(portfolio, all_sources)
        books = {
            unit: base.books[unit]
            for unit in portfolio.units
            if base and base.recipes[unit] == recipes[unit]
        }
        wanted = [
            each
            for each in all_sources
            if any(hit.unit not in books for hit in each.source.event.hits)
        ]
        cells = [each for each in wanted if each.source.shock is None]
        shocks = [each for each in wanted if each.source.shock is not None]

        shock_books = defaultdict(list)
        for book in chain.from_iterable(self.books(shocks)):
            shock_books[book.unit].append(book)
        # Cells come in order of unit, so only one unit's need be held at a time.
        for unit, own in groupby(self._cell_books(cells, progress), key=lambda book: book.unit):
            books[unit] = self._consolidated(chain(own, shock_books[unit]), portfolio)
        for unit in portfolio.units:
            if unit not in books:
                books[unit] = self._consolidated(shock_books[unit], portfolio)
        return Simulation(engine=self, portfolio=portfolio, recipes=recipes, books=books, base=base)

    def _cell_books(
        self, cells: Sequence[ScaledSource], progress: Progress | None
    ) -> Iterator[Book]:
        for done, (book,) in enumerate(self.books(cells), 1):
            if progress:
                progress(done, len(cells))
            yield book

    def _consolidated(self, books: Iterable[Book], portfolio: Portfolio) -> list[Book]:
        merged = consolidate(books, portfolio.cover)
        if self.storage is np.float64:
            return merged
        return [book.times(1, self.storage) for book in merged]


def _recipes(portfolio: Portfolio, all_sources: Sequence[ScaledSource]) -> dict[str, list[object]]:
    """For each unit, everything that its books depend on."""
    cover = portfolio.cover
    recipes: dict[str, list[object]] = {
        unit: [
            [cap for cap in cover.annual_caps if cap.scope.reaches(unit)],
            [policy.scope for policy in cover.policies if policy.scope.reaches(unit)],
        ]
        for unit in portfolio.units
    }
    for each in all_sources:
        for hit in each.source.event.hits:
            recipes[hit.unit].append(each)
    return recipes
