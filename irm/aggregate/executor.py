"""Where blocks of work run: in threads, or on a Dask cluster. Results are the same in both."""

import os
import pkgutil
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from irm.base.errors import InputError
from irm.version import __version__

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 8  # beyond this the interpreter lock, not the cores, sets the pace


class Executor(ABC):
    """Runs blocks of work in parallel."""

    @abstractmethod
    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        """Yield `function(shared, item)` for each item in order, keeping few results at a time."""


def _in_order(futures: Iterable[Future[Result]], ahead: int) -> Iterator[Result]:
    """The results, with at most `ahead` more tasks submitted than have been collected."""
    waiting: deque[Future[Result]] = deque()
    for future in futures:
        waiting.append(future)
        if len(waiting) > ahead:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


class Threads(Executor):
    """NumPy releases the interpreter lock, so threads use every core without copying arrays."""

    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or min(os.cpu_count() or 1, MOST_THREADS)

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        if self.workers == 1:
            yield from (function(shared, item) for item in items)
            return
        with ThreadPoolExecutor(self.workers) as pool:
            futures = (pool.submit(function, shared, item) for item in items)
            yield from _in_order(futures, ahead=2 * self.workers)


class Cluster(Executor):
    """Dask distributed. Blocks are pure, so one lost with its worker is simply run again."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        submit = self._client.submit
        # As a task's result, not scattered data, the shared value survives the loss of a worker.
        on_cluster = submit(_Sealed(shared).open, pure=False)
        futures = (submit(_Sealed(item).apply, function, on_cluster, pure=False) for item in items)
        threads = max(sum(self._client.nthreads().values()), 1)
        yield from _in_order(futures, ahead=4 * threads)


class _Sealed:
    """Keeps Dask from taking a dataclass apart in search of futures."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def open(self) -> Any:
        return self._value

    def apply(self, function: Callable[[Any, Any], Any], shared: Any) -> Any:
        return function(shared, self._value)


@contextmanager
def executor_for(scheduler: str | None, workers: int | None) -> Iterator[Executor]:
    """The Dask cluster at the address `scheduler`; without one, `workers` threads."""
    if scheduler is None:
        yield Threads(workers)
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In the irm folder, run: pip install ".[cluster]"'
        ) from None
    dask: Any = distributed
    try:
        client = dask.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {scheduler} ({error}). "
            "Check the address, or leave the option out to run on this machine."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise InputError(f"--scheduler: {scheduler} has no workers. Start one.") from None
        _require_irm(client, scheduler)
        try:
            yield Cluster(client)
        except (dask.KilledWorker, CancelledError) as error:
            raise InputError(
                f"--scheduler: the cluster lost the work ({type(error).__name__}), as when workers "
                "run out of memory. See its logs, or leave the option out."
            ) from None


def _require_irm(client: Any, scheduler: str) -> None:
    """The scheduler unpacks the tasks too. The question needs only Python's own library."""
    for who, ask in (("the scheduler", client.run_on_scheduler), ("a worker", client.run)):
        try:
            answer = ask(pkgutil.resolve_name, "irm:__version__")
        except ImportError:
            answer = None
        versions = set(answer.values()) if isinstance(answer, dict) else {answer}
        if versions != {__version__}:
            raise InputError(
                f"--scheduler: {who} at {scheduler} does not have irm {__version__}. Install it "
                'there, with pip install ".[cluster]".'
            )
