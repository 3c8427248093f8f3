"""Many documents rendered at once by worker processes, with the same content as in this one.

A worker is a new interpreter, as under multiprocessing's spawn. It is started here instead,
because spawn would run the user's main script again in each. It loads only the renderers, and is
sent finished documents and not the run's results, so that it starts quickly and stays small.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory
from typing import NamedTuple, TypeVar

from irm.report.document import Document
from irm.report.render import workbook
from irm.report.render.brand import AnyLook, Brand
from irm.report.render.html import Pages

Item = TypeVar("Item")
Kept = TypeVar("Kept")

DOCUMENTS_PER_PROCESS = 50
"""Fewer would not repay starting it."""
_MOST_PROCESSES = 4  # each takes about 60 MB
_BATCH = 8
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_GREETING = f"{__file__!a}\n".encode()
"""It shows that a worker runs this very copy of irm, and that nothing else writes to its pipe."""


class Forms(NamedTuple):
    """One document in both its forms."""

    page: bytes
    workbook: bytes


class Renderer:
    """Renders any number of documents in one look."""

    def __init__(self, look: AnyLook) -> None:
        self.brand = Brand(look.firm, look.colour, look.ink, look.logo, dict(look.templates))
        self._pages = Pages(self.brand)

    def forms(self, document: Document) -> Forms:
        """Render one document in this process."""
        return Forms(self._pages.render(document), workbook.render(document, self.brand))

    @contextmanager
    def many(
        self, describe: Callable[[Item], tuple[Kept, Document]], items: Sequence[Item], workers: int
    ) -> Iterator[Iterator[tuple[Kept, Forms]]]:
        """For each item in order, what `describe` gives, with the document rendered.

        Up to `workers` processes begin at once, so the caller may do other work before it reads.
        They end with the context. Whatever they fail to render is rendered in this process.
        """
        idle: SimpleQueue[_Worker] = SimpleQueue()

        def rendered(batch: Sequence[Item]) -> list[tuple[Kept, Forms]]:
            kept, documents = zip(*map(describe, batch))
            try:
                request = pickle.dumps((self.brand, documents), pickle.HIGHEST_PROTOCOL)
            except (pickle.PicklingError, TypeError, AttributeError):  # as for a dict's view
                return list(zip(kept, map(self.forms, documents)))
            worker = idle.get()
            try:
                return list(zip(kept, worker.answer(request) or map(self.forms, documents)))
            finally:
                idle.put(worker)

        def in_order() -> Iterator[tuple[Kept, Forms]]:
            left = items[len(futures) * _BATCH :]
            while futures:
                yield from futures.popleft().result()
            for kept, document in map(describe, left):
                yield kept, self.forms(document)

        count = min(workers, _MOST_PROCESSES, len(items) // DOCUMENTS_PER_PROCESS)
        # In a program that embeds Python, sys.executable is that program.
        is_python = Path(sys.executable or "").name.lower().startswith("python")
        futures: deque[Future[list[tuple[Kept, Forms]]]] = deque()
        with ExitStack() as stack:
            if count > 1 and is_python:
                # With two threads to a worker, its next batch is ready when it finishes one.
                threads = stack.enter_context(ThreadPoolExecutor(2 * count))
                with suppress(OSError, RuntimeError):  # no more processes, or no more threads
                    # A worker that is stopped may leave openpyxl's temporary copy of a sheet.
                    scratch = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
                    for _ in range(count):
                        worker = _Worker(scratch)
                        stack.callback(worker.stop)
                        idle.put(worker)
                    stack.callback(threads.shutdown, wait=False, cancel_futures=True)
                    for start in range(0, len(items), _BATCH):
                        futures.append(threads.submit(rendered, items[start : start + _BATCH]))
            yield in_order()


class _Worker:
    """A process that runs `serve`. It prints nothing, even at Ctrl-C."""

    def __init__(self, scratch: str) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"TMPDIR": scratch, "OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._has_greeted = False

    def answer(self, request: bytes) -> list[Forms] | None:
        """None if it has failed, for whatever reason. A fault in a document will then recur."""
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        with suppress(OSError, ValueError, EOFError, pickle.UnpicklingError):
            if self._has_greeted or answers.readline() == _GREETING:
                self._has_greeted = True
                requests.write(request)
                requests.flush()
                forms: list[Forms] = pickle.load(answers)
                return forms
        self.stop()
        return None

    def stop(self) -> None:
        with suppress(OSError), self._process:  # which closes its pipes
            self._process.kill()
            self._process.wait()


def serve() -> None:
    """A worker's whole life. It ends when its pipe closes, and so cannot outlive its parent."""
    gc.freeze()  # so that collecting each workbook does not also search the libraries
    gc.set_threshold(50_000)
    renderer = None
    # sys.stdout may be unbuffered, and then it may write just a part of what it is given.
    with open(sys.stdout.fileno(), "wb", closefd=False) as answers, suppress(EOFError):
        answers.write(_GREETING)
        while True:
            answers.flush()
            brand, documents = pickle.load(sys.stdin.buffer)
            renderer = renderer or Renderer(brand)
            answers.write(pickle.dumps(list(map(renderer.forms, documents))))
