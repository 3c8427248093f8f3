"""Files that are brought to a model's folder. None ever replaces a file that is there."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import count
from pathlib import Path, PurePosixPath, PureWindowsPath

from irm.base.errors import InputError
from irm.base.files import MOST_BYTES
from irm.base.output import publish
from irm.report.names import file_names

RECEIVED = "received"

_NOT_TABLES = (".toml", ".db", ".db-journal", ".db-wal")
_IN_PATTERNS = str.maketrans("[];", "(),")


def bring(folder: Path, file: tuple[str, bytes], patterns: Sequence[str]) -> str:
    """Copy a file into the folder, and return the name that it has there.

    One that would match one of the models' `patterns` is put apart, or it would be read unasked.
    """
    given_name, content = file
    given = PureWindowsPath(given_name)
    if len(content) > MOST_BYTES:
        raise InputError(f"{given.name} is over the limit of 1 GB. Leave out old years.")
    if given.suffix.lower() in _NOT_TABLES:
        raise InputError(f"{given.name} is not a table. Choose a CSV file or a workbook.")
    stem = file_names([given.stem])[given.stem].translate(_IN_PATTERNS)
    if stem.lower() == "model":  # it would be opened as the folder's model
        stem += " table"
    name = free_name(folder, stem + (given.suffix if given.suffix[1:].isalnum() else ""), content)
    matches = any(fnmatchcase(name.lower(), x.lower()) for x in patterns if x != name)
    if matches and not (folder / name).exists():
        name = free_name(folder, f"{RECEIVED}/{name}", content)
    if not (folder / name).exists():
        publish(folder, [(name, content)])
    return name


def free_name(folder: Path, wanted: str, content: bytes) -> str:
    """The name, or the first such as 'losses (2).csv', that is unused or has this very content."""
    path = PurePosixPath(wanted)
    name = wanted
    numbers = count(2)
    while (there := folder / name).exists():
        is_as_long = there.is_file() and there.stat().st_size == len(content)
        if is_as_long and there.read_bytes() == content:
            break
        name = str(path.with_stem(f"{path.stem} ({next(numbers)})"))
    return name
