"""Showing how far a calculation has got."""

import gc
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from rich.console import Console

from irm.aggregate.executor import executor_for
from irm.cli.terminal import say
from irm.pricing.context import Context, Progress

_QUIET_SECONDS = 10


@contextmanager
def working(workers: int | None = None, scheduler: str | None = None) -> Iterator[Context]:
    """A context that shows progress: a bar on a terminal, or else a line for each late stage."""
    _freeze_libraries()
    with (
        executor_for(scheduler, workers) as executor,
        (_bar if sys.stderr.isatty() else _lines)() as progress,
    ):
        yield Context(executor, progress)


@cache
def _freeze_libraries() -> None:
    """Spare all that is loaded so far the search for cycles, which takes a tenth of a second.

    It is done once in a process, since garbage that is frozen is never freed.
    """
    gc.freeze()


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress

    columns = "{task.description}", progress.BarColumn(), progress.TimeElapsedColumn()
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading and fitting", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=stage, completed=done, total=total + 1
        )


@contextmanager
def _lines() -> Iterator[Progress]:
    start = time.monotonic()
    seen = set()

    def advance(stage: str, done: int, total: int) -> None:
        if stage not in seen and time.monotonic() - start > _QUIET_SECONDS:
            seen.add(stage)
            say(f"{stage} ...", err=True)

    yield advance
