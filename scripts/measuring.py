"""Timing and reporting for the benchmark, of this code and of the last release beside it."""

import atexit
import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from portfolios import toml

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "567910a"
missed: list[str] = []


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """At the peak, of the process and its workers together. NaN except on Linux."""


def report(what: str, value: float, least: float = -np.inf, most: float = np.inf) -> None:
    target = " and ".join(
        f"{word} {x:.4g}" for word, x in (("at least", least), ("at most", most)) if np.isfinite(x)
    )
    is_missed = bool(target) and not least <= value <= most
    missed.extend([what] * is_missed)
    print(f"{what:<70}{value:>10.4g}  {target}{'  MISSED' * is_missed}", flush=True)


def timed(
    work: Callable[[], object], clock: Callable[[], float] = time.perf_counter, repeats: int = 3
) -> float:
    """The median of several."""
    seconds = []
    for _ in range(repeats):
        start = clock()
        work()
        seconds.append(clock() - start)
    return float(np.median(seconds))


@cache
def release() -> Path:
    """A folder with the last release's code, from the history of this repository."""
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        sys.exit(f"The benchmark compares with commit {RELEASE}. Run it in a full git clone.")
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    for source in (ROOT, folder):  # as pip would, so that neither is compiled while it is timed
        compileall.compile_dir(source / "irm", quiet=1)
    return folder


def with_code_of(folder: Path) -> dict[str, str]:
    """The environment in which Python imports irm from this folder."""
    return os.environ | {"PYTHONPATH": str(folder)}


def in_process(code: str, files: dict[str, str] | None = None, source: Path = ROOT) -> Cost:
    """What a fresh Python takes to run some code in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (files or {}).items():
            Path(folder, name).write_text(text, encoding="utf-8")
        with Path(folder, "output.txt").open("w+b") as output:
            start = time.perf_counter()
            process = subprocess.Popen(
                [sys.executable, "-c", code],
                cwd=folder,
                env=with_code_of(source),
                stdout=output,
                stderr=output,
            )
            megabytes = _peak_memory(process)
            seconds = time.perf_counter() - start
            if process.returncode:
                output.seek(0)
                sys.exit(output.read().decode(errors="replace"))
        return Cost(seconds, megabytes)


def _peak_memory(process: "subprocess.Popen[bytes]") -> float:
    """Wait for a process, and watch the memory that it and its children hold."""
    kilobytes = 0
    while process.poll() is None:
        with suppress(OSError, IndexError):  # it has just ended, or this is not Linux
            tasks = Path(f"/proc/{process.pid}/task").glob("*/children")
            children = [child for each in tasks for child in each.read_text().split()]
            together = sum(_status(each, "VmRSS") for each in (str(process.pid), *children))
            kilobytes = max(kilobytes, together, _status(str(process.pid), "VmHWM"))
        time.sleep(0.01)
    return kilobytes / 1024 or np.nan


def _status(process: str, key: str) -> int:
    return int(Path(f"/proc/{process}/status").read_text().partition(f"{key}:")[2].split()[0])


def command(*arguments: str, keys: dict[str, Any] | None = None, source: Path = ROOT) -> Cost:
    """What an irm command takes. With `keys`, its folder has them as model.toml."""
    code = f"import sys; from irm.cli import main; sys.argv[1:] = {list(arguments)!r}; main()"
    model = keys and {"model.toml": "\n".join(f"{k} = {toml(x)}" for k, x in keys.items())}
    return in_process(code, model, source)


def beside_release(
    what: str, work: Callable[..., Cost], share: float, megabytes: float = np.inf, repeats: int = 1
) -> None:
    """Report what `work(source=...)` takes with this code and with the release's.

    They take turns, so that a busy spell falls on both. The target is a `share` of the release's.
    """
    rounds = [[work(source=source) for source in (ROOT, release())] for _ in range(repeats)]
    now, before = (Cost(*each) for each in np.median(rounds, axis=0))
    report(f"{what}, s", now.seconds)
    report(f"{what}, s at {RELEASE}", before.seconds)
    report(f"{what}, share of that", now.seconds / before.seconds, most=share)
    report(f"{what}, MB", now.megabytes, most=megabytes)
    report(f"{what}, MB at {RELEASE}", before.megabytes)
