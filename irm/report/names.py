"""Names of files and sheets that every system accepts and tells apart."""

import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterable

_DEVICES = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)", re.IGNORECASE)
_MOST_BYTES, _MOST_SHEET = 80, 31


def file_names(labels: Iterable[str]) -> dict[str, str]:
    """A stem for each label. One that had to change and then collides gets a code of its own."""
    stems = {label: _stem(label) for label in labels}
    uses = Counter(map(_folded, stems.values()))
    intact = Counter(_folded(stem) for label, stem in stems.items() if stem == label)
    return {
        label: stem
        if uses[_folded(stem)] == 1 or (stem == label and intact[_folded(stem)] == 1)
        else f"{stem}-{zlib.crc32(label.encode()):08x}"
        for label, stem in stems.items()
    }


def _stem(label: str) -> str:
    stem = "".join("_" if c in '<>:"/\\|?*' or not c.isprintable() else c for c in label)
    stem = stem.encode()[:_MOST_BYTES].decode(errors="ignore").strip(". ") or "_"
    return f"_{stem}" if _DEVICES.match(stem) or stem.startswith("~$") else stem


def _folded(stem: str) -> str:
    return unicodedata.normalize("NFKC", stem).casefold()


def sheet_name(title: str, taken: Iterable[str]) -> str:
    used = {name.casefold() for name in (*taken, "History")}  # Excel reserves that one
    name = stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", title)[:_MOST_SHEET].strip() or "Sheet"
    number = 1
    while name.casefold() in used:
        number += 1
        name = f"{stem[: _MOST_SHEET - 4]} {number}"
    return name
