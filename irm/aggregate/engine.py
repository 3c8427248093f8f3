"""Draw the losses of a portfolio, and of variations of it, on the same random numbers."""

from collections import OrderedDict
from collections.abc import Iterator, Sequence

from irm.aggregate import limits
from irm.aggregate.executor import Executor, Threads
from irm.aggregate.portfolio import Portfolio
from irm.aggregate.reading import Reading, read
from irm.aggregate.sampling.plan import SamplingPlan
from irm.aggregate.sources import LossSource, ScaledSource
from irm.base import memory
from irm.cover.books import Book

_LEAST_FOR_THREADS = 300_000  # outcomes; with fewer, threads only wait for the interpreter
_CACHE_BYTES = 26 * 2**20


class Engine:
    """Draws the losses of cells and shocks on one plan, and remembers the latest."""

    def __init__(self, portfolio: Portfolio, seed: int, years: int, executor: Executor) -> None:
        limits.require_within_limits(portfolio, years)
        memory.keep_arrays()
        self.plan = SamplingPlan(portfolio, seed, years)
        _ = self.plan.probabilities  # now, before threads would each work them out
        has_threads = isinstance(executor, Threads) and executor.workers > 1
        is_short = self.plan.draws.size < _LEAST_FOR_THREADS
        self.executor = Threads(1) if has_threads and is_short else executor
        self.is_large = limits.is_large(portfolio, years)
        self._cache: OrderedDict[LossSource, Reading] = OrderedDict()

    def books(self, wanted: Sequence[ScaledSource]) -> Iterator[list[Book]]:
        """The books of each source, in order."""
        return map(Reading.books, self.readings(wanted), wanted)

    def readings(self, wanted: Sequence[ScaledSource]) -> Iterator[Reading]:
        """The reading of each source, in order."""
        cached = [self._cache.get(source) for source, _ in wanted]
        missing = [source for (source, _), reading in zip(wanted, cached) if reading is None]
        fresh = self.executor.map(read, self.plan, missing)
        cached_bytes = sum(reading.nbytes for reading in self._cache.values())
        for (source, _), reading in zip(wanted, cached):
            if reading is None:
                reading = next(fresh)
                self._cache[source] = reading
                cached_bytes += reading.nbytes
                while cached_bytes > _CACHE_BYTES:
                    _, oldest = self._cache.popitem(last=False)
                    cached_bytes -= oldest.nbytes
            elif source in self._cache:
                self._cache.move_to_end(source)
            yield reading
