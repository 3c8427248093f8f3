"""Work that may outlast a request. It runs one piece at a time, and can be cancelled."""

import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from irm.base.errors import OUT_OF_MEMORY, InputError
from irm.pricing.context import Context

Answer = dict[str, Any]
Work = Callable[[Context], Answer]

_PATIENCE_SECONDS = 0.6
_MOST_KEPT = 20


class _Cancelled(Exception):
    pass


@dataclass
class _Task:
    stage: str = "Reading"
    share: float = 0.0
    is_cancelled: bool = False
    future: Future[Answer] = field(init=False)

    def progress(self, stage: str, done: int, total: int) -> None:
        if self.is_cancelled:
            raise _Cancelled
        self.stage = stage
        self.share = done / max(total, 1)

    def run(self, work: Work) -> Answer:
        try:
            self.progress(self.stage, 0, 1)
            return work(Context(progress=self.progress))
        except _Cancelled:
            return {"cancelled": True}
        except InputError as error:
            return {"problems": list(error.problems)}
        except MemoryError:
            return {"problems": [OUT_OF_MEMORY]}
        except Exception:
            logging.getLogger(__name__).exception("A fault in irm")
            return {"problems": ["irm has failed here. The terminal has the details."]}


class Tasks:
    def __init__(self) -> None:
        self._worker = ThreadPoolExecutor(1)
        self._numbers = count(1)
        self._tasks: dict[int, _Task] = {}

    def start(self, work: Work) -> Answer:
        """Begin some work. Return its answer if that comes soon, and otherwise its progress."""
        number = next(self._numbers)
        self._tasks.pop(number - _MOST_KEPT, None)
        task = _Task()
        task.future = self._worker.submit(task.run, work)
        self._tasks[number] = task
        return self.answer(number)

    def answer(self, number: int) -> Answer:
        """A task's answer if that comes soon, and otherwise its progress."""
        task = self._tasks.get(number)
        if task is None:
            return {"cancelled": True}
        if wait([task.future], _PATIENCE_SECONDS).done:
            return task.future.result()
        if task.is_cancelled:
            return {"cancelled": True}
        return {"task": number, "stage": task.stage, "share": task.share}

    def cancel(self, number: int) -> None:
        """Stop a task at its next report of progress."""
        if task := self._tasks.get(number):
            task.is_cancelled = True

    def close(self) -> None:
        """Cancel every task, and take no more."""
        for number in list(self._tasks):
            self.cancel(number)
        self._worker.shutdown(wait=False, cancel_futures=True)
