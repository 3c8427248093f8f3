"""Writing a set of files so that either all arrive or the earlier ones stay."""

import json
import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from irm.errors import InputError
from irm.files import digest

_STAGING, _ABANDONED_SECONDS = ".irm-writing-", 3600
_REGISTER = ".irm"


@contextmanager
def _explained(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Choose another folder with --out."
        if isinstance(error, PermissionError) and place.is_file():
            remedy = "If it is open in Excel, close it and try again."
        raise InputError(
            f"{place}: cannot be written ({error.strerror}), so nothing was changed. {remedy}"
        ) from None


def require_writable(folder: Path) -> None:
    """Fail before the work is done, not after it."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.exists(each))  # noqa: PTH110
    with _explained(folder), tempfile.TemporaryFile(dir=nearest):
        pass


def publish(folder: Path, files: Iterable[tuple[str, bytes]], whole_set: str = "") -> list[Path]:
    """Write `files`, which may be made as they are asked for.

    In the subfolder `whole_set` they replace all that irm last wrote: the statement of a unit
    that has gone is removed. Files that anyone else made or edited are left alone.
    """
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for left in folder.glob(f"{_STAGING}*"):
            if time.time() - left.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(left, ignore_errors=True)
        # Not mkdtemp: on Windows, files made in its private folder stay private when moved.
        (staging := folder / f"{_STAGING}{secrets.token_hex(4)}").mkdir()
    try:
        hashes: dict[str, str] = {}
        for name, content in files:
            with _explained(folder / name):
                (staging / f"new{len(hashes)}").write_bytes(content)
            hashes[name] = digest(content)
        _swap(staging, [folder / name for name in hashes])
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    if whole_set:
        own = {Path(n).name: x for n, x in hashes.items() if Path(n).parent == Path(whole_set)}
        _remove_stale(
            folder / whole_set, own, folder / f"{_REGISTER}-{whole_set.strip('.') or 'here'}"
        )
    return [folder / name for name in hashes]


def _swap(staging: Path, targets: list[Path]) -> None:
    """Each file is replaced in one step, so even a power cut leaves none half-written."""
    for number, target in enumerate(targets):
        with _explained(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.exists():
                target.open("r+b").close()  # fails on Windows while Excel has it open
                shutil.copy2(target, staging / f"old{number}")
    try:
        for number, target in enumerate(targets):
            with _explained(target):
                (staging / f"new{number}").replace(target)
    except BaseException:
        for number, target in enumerate(targets):
            with suppress(OSError):
                if not (staging / f"new{number}").exists():
                    old = staging / f"old{number}"
                    old.replace(target) if old.exists() else target.unlink()
        raise


def _remove_stale(folder: Path, now: dict[str, str], register: Path) -> None:
    """`register` holds the hash of each file that was written last time."""
    with suppress(OSError, ValueError, AttributeError):
        before = json.loads(register.read_bytes())
        for path in folder.iterdir():
            stale = path.name in before and path.name not in now
            if stale and digest(path.read_bytes()) == before[path.name] not in now.values():
                path.unlink()
    with suppress(OSError):
        register.write_text(json.dumps(now), encoding="ascii")
