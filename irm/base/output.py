"""Writing a set of files so that either all arrive or the earlier ones stay."""

import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from irm.base.errors import InputError

_STAGING = ".irm-writing-"
_ABANDONED_SECONDS = 3600


@contextmanager
def _explained(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Choose another folder with --out."
        if isinstance(error, PermissionError) and place.is_file():
            remedy = "If it is open in Excel, close it and try again."
        raise InputError(
            f"{place}: cannot be written ({error.strerror}), so no file was changed. {remedy}"
        ) from None


@contextmanager
def after_recording(what: str, remedy: str) -> Iterator[None]:
    """Guard work that follows a commit, so that a failure says that the record stands."""
    try:
        yield
    except InputError as error:
        raise InputError(*error.problems, f"{what} all the same. {remedy}") from None
    except OSError as error:
        problem = f"the reports cannot be written ({error.strerror}). Free some disk space."
        raise InputError(problem, f"{what} all the same. {remedy}") from None


def require_writable(folder: Path) -> None:
    """Fail before the work is done, not after it."""
    with _explained(folder):
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        _new_staging(nearest).rmdir()


def _new_staging(folder: Path) -> Path:
    """Not mkdtemp: on Windows, files made in its private folder stay private when moved out."""
    staging = folder / f"{_STAGING}{secrets.token_hex(4)}"
    staging.mkdir()
    return staging


def publish(
    folder: Path, files: Iterable[tuple[str, bytes]], earlier: Iterable[Path] = ()
) -> list[Path]:
    """Write `files`, each a name and its content, and give their paths.

    All are made before the disk is touched. Any of `earlier` that they do not replace is removed,
    such as a departed unit's statement.
    """
    files = list(files)
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for left in folder.glob(f"{_STAGING}*"):
            if time.time() - left.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(left, ignore_errors=True)
        staging = _new_staging(folder)
        earlier = list(earlier)
    try:
        targets: list[Path] = []
        for name, content in files:
            with _explained(folder / name):
                (staging / f"new{len(targets)}").write_bytes(content)
            targets.append(folder / name)
        _swap(staging, targets)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    _remove_superseded(earlier, targets)
    return targets


def _remove_superseded(earlier: list[Path], written: list[Path]) -> None:
    """Files are compared by identity and not by name, as a disk may ignore the case of letters."""
    with suppress(OSError):
        current = {path.stat().st_ino for path in written}
        for path in set(earlier) - set(written):
            if path.exists() and path.stat().st_ino not in current:
                path.unlink()


def _swap(staging: Path, targets: list[Path]) -> None:
    """Each file is replaced in one step, so even a killed process leaves none half-written."""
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
        _roll_back(staging, targets)
        raise


def _roll_back(staging: Path, targets: list[Path]) -> None:
    for number, target in enumerate(targets):
        with suppress(OSError):
            if (staging / f"new{number}").exists():
                continue  # not replaced yet
            old = staging / f"old{number}"
            if old.exists():
                old.replace(target)
            else:
                target.unlink()
