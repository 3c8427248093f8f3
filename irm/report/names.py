"""Names of files and sheets that every system accepts and tells apart."""

import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterable

_DEVICES = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)", re.IGNORECASE)
_NOT_IN_FILES = '<>:"/\\|?*'
_NOT_IN_SHEETS = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
_LONGEST_FILE = 80  # bytes
_LONGEST_SHEET = 31  # characters


def file_names(labels: Iterable[str]) -> dict[str, str]:
    """A safe file name, without its extension, for each label.

    One that had to change and then collides gets a code of its own.
    """
    stems = {label: _stem(label) for label in labels}
    uses = Counter(map(_folded, stems.values()))
    intact = Counter(_folded(stem) for label, stem in stems.items() if stem == label)
    names = {}
    for label, stem in stems.items():
        is_unique = uses[_folded(stem)] == 1
        has_first_claim = stem == label and intact[_folded(stem)] == 1
        if is_unique or has_first_claim:
            names[label] = stem
        else:
            names[label] = f"{stem}-{zlib.crc32(label.encode()):08x}"
    return names


def _stem(label: str) -> str:
    stem = "".join(map(_allowed, label))
    stem = stem.encode()[:_LONGEST_FILE].decode(errors="ignore").strip(". ") or "_"
    if _DEVICES.match(stem) or stem.startswith("~$"):
        return f"_{stem}"
    return stem


def _allowed(character: str) -> str:
    if character in _NOT_IN_FILES or not character.isprintable():
        return "_"
    return character


def _folded(stem: str) -> str:
    return unicodedata.normalize("NFKC", stem).casefold()


def sheet_name(title: str, taken: Iterable[str]) -> str:
    """The title as Excel allows it, with a number if that name is taken."""
    used = {name.casefold() for name in (*taken, "History")}  # Excel reserves that one
    stem = _NOT_IN_SHEETS.sub(" ", title)[:_LONGEST_SHEET].strip() or "Sheet"
    name = stem
    number = 1
    while name.casefold() in used:
        number += 1
        name = f"{stem[: _LONGEST_SHEET - 4]} {number}"
    return name
