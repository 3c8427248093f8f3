"""Work that may outlast a request. It runs one piece at a time, and can be cancelled."""

import logging
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Lock
from typing import Any

from irm.base.errors import OUT_OF_MEMORY, InputError, Problem
from irm.pricing.context import Context

Answer = dict[str, Any]
Work = Callable[[Context], Answer]

_PATIENCE_SECONDS = 0.6
_MOST_KEPT = 20


def refusal(problems: Iterable[Problem]) -> Answer:
    """A problem whose key is the name of a field is shown beside it, and any other at the top."""
    return {
        "problems": [
            {"text": each, "reason": each.reason, "field": ".".join(map(str, each.key))}
            for each in problems
        ]
    }


class Cancelled(Exception):
    """Raised by a report of progress, once the user has cancelled the work."""


def to_the_end(context: Context) -> Context:
    """For work that records something, and so must not stop half way. It still shows progress."""

    def progress(stage: str, done: int, total: int) -> None:
        with suppress(Cancelled):
            context.progress(stage, done, total)

    return Context(progress=progress)


@dataclass
class _Task:
    stage: str = "Reading"
    share: float = 0.0
    is_cancelled: bool = False
    future: Future[Answer] = field(init=False)

    def progress(self, stage: str, done: int, total: int) -> None:
        if self.is_cancelled:
            raise Cancelled
        self.stage = stage
        self.share = done / max(total, 1)

    def run(self, work: Work) -> Answer:
        try:
            self.progress(self.stage, 0, 1)
            return work(Context(progress=self.progress))
        except Cancelled:
            return {"cancelled": True}
        except InputError as error:
            return refusal(error.problems)
        except MemoryError:
            return refusal([Problem(OUT_OF_MEMORY)])
        except OSError as error:
            return refusal([Problem(f"{error}. Check the disk and its free space.")])
        except Exception:
            logging.getLogger(__name__).exception("A fault in irm")
            return refusal([Problem("irm has failed here. The terminal has the details.")])


class Tasks:
    """Each is known by a ticket that cannot be guessed, so a page gets only its own answers."""

    def __init__(self) -> None:
        self._worker = ThreadPoolExecutor(1)
        self._tasks: dict[str, _Task] = {}
        self._lock = Lock()

    def start(self, work: Work, ticket: str) -> Answer:
        """Begin some work, unless it has been begun under this ticket. Then `answer`."""
        with self._lock:
            if ticket not in self._tasks:
                done = [name for name, each in self._tasks.items() if each.future.done()]
                for name in done[:-_MOST_KEPT]:
                    del self._tasks[name]
                task = _Task()
                task.future = self._worker.submit(task.run, work)
                self._tasks[ticket] = task
        return self.answer(ticket)

    def answer(self, ticket: str) -> Answer:
        """A task's answer if that comes soon, and otherwise its progress."""
        task = self._tasks.get(ticket)
        if task is None:
            return {"cancelled": True}
        if wait([task.future], _PATIENCE_SECONDS).done:
            return task.future.result()
        return {"task": ticket, "stage": task.stage, "share": task.share}

    def cancel(self, ticket: str) -> None:
        """Stop a task at its next report of progress. One that makes none is finished."""
        if task := self._tasks.get(ticket):
            task.is_cancelled = True

    def close(self) -> None:
        """Cancel every task, and take no more."""
        for ticket in list(self._tasks):
            self.cancel(ticket)
        self._worker.shutdown(wait=False, cancel_futures=True)
