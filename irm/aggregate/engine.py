"""Simulate a portfolio, and variations of it, on the same random numbers."""

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

import numpy as np

from irm.aggregate import limits
from irm.aggregate.books import Book, add_up, open_books
from irm.aggregate.executor import Executor
from irm.aggregate.portfolio import Portfolio
from irm.aggregate.simulation import Simulation
from irm.aggregate.sources import Source, draw, sources
from irm.aggregate.stage import Stage
from irm.base.arrays import Floats

Progress = Callable[[int, int], None]
_Scaled = tuple[Source, float]
_CACHE_BYTES = 160 * 2**20


class Engine:
    """Draws sources through an executor, and remembers the latest."""

    def __init__(self, portfolio: Portfolio, seed: int, years: int, executor: Executor) -> None:
        limits.require_within_limits(portfolio, years)
        # Freeing one large block makes the C allocator keep the year-sized arrays that follow,
        # where it would hand each back to the system. That saves a quarter of the time.
        np.empty(30 * 2**20, dtype=np.uint8)
        self.stage = Stage(portfolio, seed, years)
        self.stage.prepare()
        self.executor = executor
        large = limits.table_bytes(portfolio, years) > limits.SINGLE_PRECISION_BYTES
        self.storage: type = np.float32 if large else np.float64
        self._cache: OrderedDict[Source, Floats] = OrderedDict()

    def books(self, wanted: Sequence[_Scaled]) -> Iterator[list[Book]]:
        """The books of each source, in order."""
        known = [self._cache.get(source) for source, _ in wanted]
        missing = [source for (source, _), parts in zip(wanted, known) if parts is None]
        drawn = self.executor.map(draw, self.stage, missing)
        held = sum(parts.nbytes for parts in self._cache.values())
        for (source, factor), parts in zip(wanted, known):
            if parts is None:
                parts = self._cache[source] = next(drawn)
                held += parts.nbytes
                while held > _CACHE_BYTES:
                    held -= self._cache.popitem(last=False)[1].nbytes
            elif source in self._cache:
                self._cache.move_to_end(source)
            yield list(open_books(source.event, parts, factor))

    def simulate(
        self,
        portfolio: Portfolio,
        base: Simulation | None = None,
        progress: Progress | None = None,
    ) -> Simulation:
        """Play the portfolio on the stage. Units that are as they were in `base` are not redone."""
        found = sources(portfolio, self.stage)
        recipes = _recipes(portfolio, found)
        ledgers = {
            unit: base.ledgers[unit]
            for unit in portfolio.units
            if base and base.recipes[unit] == recipes[unit]
        }
        wanted = [s for s in found if any(hit.unit not in ledgers for hit in s[0].event.hits)]
        struck = defaultdict(list)
        for books in self.books([item for item in wanted if item[0].shock is not None]):
            for book in books:
                struck[book.unit].append(book)
        cells = [item for item in wanted if item[0].shock is None]

        def cell_books() -> Iterator[Book]:
            for done, (book,) in enumerate(self.books(cells), 1):
                if progress:
                    progress(done, len(cells))
                yield book

        for unit, own in groupby(cell_books(), key=lambda book: book.unit):
            ledgers[unit] = self._close(own, struck[unit], portfolio)
        for unit in portfolio.units:
            if unit not in ledgers:
                ledgers[unit] = self._close(iter(()), struck[unit], portfolio)
        return Simulation(self, portfolio, recipes, ledgers, base)

    def _close(self, cells: Iterator[Book], shocks: list[Book], portfolio: Portfolio) -> list[Book]:
        books = add_up((book for group in (cells, shocks) for book in group), portfolio)
        return books if self.storage is np.float64 else [b.times(1, self.storage) for b in books]


def _recipes(portfolio: Portfolio, found: Sequence[_Scaled]) -> dict[str, list[object]]:
    """For each unit, everything that its books depend on."""
    recipes: dict[str, list[object]] = {
        unit: [
            [cap for cap in portfolio.annual_caps if cap.scope.reaches(unit)],
            [policy.scope for policy in portfolio.policies if policy.scope.reaches(unit)],
        ]
        for unit in portfolio.units
    }
    for item in found:
        for hit in item[0].event.hits:
            recipes[hit.unit].append(item)
    return recipes
