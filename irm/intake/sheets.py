"""A file of any supported format as sheets of rows."""

import csv
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import islice
from typing import Any

from irm.base.errors import InputError
from irm.base.files import decode
from irm.base.text import suggestion
from irm.model.data import TableFile

MOST_ROWS = 5_000_000
MOST_UNPACKED_BYTES = 2**30
MOST_SHEET_CELLS = 60_000_000
_SEPARATORS = ",;\t|"

Cell = str | float | date
"""Text as typed; a number or a date only where a workbook holds it as one."""


@dataclass(frozen=True)
class Sheet:
    place: str
    """The file, and in a workbook the sheet, as a message should name it."""
    name: str
    rows: Iterator[Sequence[Cell]]
    """Every row from the first, empty ones included, so that positions are the user's."""
    separator: str = ""


def open_sheets(name: str, content: bytes, keys: TableFile, warnings: list[str]) -> Iterator[Sheet]:
    """The format is told from the content, as extensions often lie."""
    if is_workbook(content):
        yield from workbook_sheets(name, content, keys.sheet)
        return
    text, guessed = decode(content, name, keys.encoding)
    if "\0" in text[:5000] or re.match(r"\s*(%PDF|<\?xml|<!DOCTYPE|<html)", text, re.IGNORECASE):
        raise InputError(f"{name}: this is not a table that irm reads. Save it as XLSX or CSV.")
    if guessed:
        sample = re.search(r"[^\s,;\"]{0,20}[^\x00-\x7f][^\s,;\"]{0,20}", text)
        warnings.append(
            f"{name} is not Unicode, so it was read as {guessed}. If {sample and sample[0]!r} "
            "looks wrong, set encoding beside the file's name."
        )
    text = text.replace("\r\r\n", "\n").replace("\ufeff", "").rstrip("\x1a\0")
    if max(text.count("\n"), text.count("\r")) > MOST_ROWS:
        raise too_many_rows(name)
    hint = re.match(r'"?sep=(.)"?\r?\n', text)
    separator = keys.separator or (hint[1] if hint else _separator(text[:100_000]))
    yield Sheet(name, "", _text_rows(name, text, separator, skip_first=bool(hint)), separator)


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def too_many_rows(place: str) -> InputError:
    return InputError(
        f"{place}: more than {MOST_ROWS:,} rows, which is the limit. Leave out old years, or "
        "losses below a threshold."
    )


def _separator(head: str) -> str:
    """The one that splits most lines alike, counting only from a line of words that it splits."""

    def agreement(separator: str) -> tuple[int, int]:
        rows = list(islice(csv.reader(head.splitlines(), delimiter=separator), 200))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        headers = {len(r) for r in rows if len(r) > 1 and re.search(r"[^\W\d]", "".join(r))}
        return max(((widths[width], width) for width in headers), default=(0, 0))

    # On a tie the comma loses: it is also a decimal mark and a part of names.
    scores = {separator: agreement(separator) for separator in _SEPARATORS}
    best = max(_SEPARATORS, key=lambda s: (scores[s][0], s != ",", scores[s][1]))
    return best if scores[best][0] else "\x1f"


def _text_rows(name: str, text: str, separator: str, skip_first: bool) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    del text
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    done = 0
    try:
        for row in reader:
            if reader.line_num > done + 1:
                _refuse_runaway_quote(name, row, done + 1, separator)
            yield [] if skip_first and not done else row
            done = reader.line_num
    except csv.Error:
        raise _unclosed(name, done + 1) from None


def _refuse_runaway_quote(name: str, row: list[str], line: int, separator: str) -> None:
    """A quote left open swallows the following rows into one field, which must never be silent."""
    for field in row:
        inner = field.splitlines()[1:]
        whole = [text for text in inner if text.count(separator) >= max(len(row) - 1, 2)]
        if whole and re.search(
            rf"{re.escape(separator)}\s*[-\d.]+\s*($|{re.escape(separator)})", whole[0]
        ):
            raise _unclosed(name, line)


def _unclosed(name: str, line: int) -> InputError:
    return InputError(f'{name}, line {line}: a quote (") opens here and is not closed. Close it.')


def workbook_sheets(name: str, content: bytes, wanted: Sequence[str] = ()) -> Iterator[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _refuse_oversized(name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = {title.strip().casefold(): title for title in book.sheet_names}
        if missing := [title for title in wanted if title.casefold() not in titles]:
            hint = suggestion(missing[0], book.sheet_names)
            raise InputError(f"{name}: there is no sheet {missing[0]!r}. {hint}")
        for title in [titles[title.casefold()] for title in wanted] or book.sheet_names:
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            cells = ([c if type(c) in (str, float) else _plain(c) for c in row] for row in rows)
            yield Sheet(f"{name}, sheet {title!r}", title, cells)  # type: ignore[arg-type]
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{name}: cannot be opened as a workbook ({error}). Remove any password and save it "
            "again as XLSX."
        ) from None


def _plain(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime):
        return value.date()
    return (
        float(value) if isinstance(value, int) else value if isinstance(value, date) else str(value)
    )


def _refuse_oversized(name: str, content: bytes) -> None:
    """A small workbook can unpack to gigabytes, or place one cell a million rows away."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if (size := sum(part.file_size for part in archive.infolist())) > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{name}: the workbook unpacks to {size / 2**30:.1f} GB and the limit is 1 GB. "
                "Save the table as CSV."
            )
        for part in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
                sheet = archive.read(part)
                rows = re.findall(rb'<(?:\w+:)?row r="(\d+)"', sheet[-100_000:])
                wide = re.findall(rb' r="([B-Z][A-Z]|[A-Z]{3})\d+"[^>/]*>', sheet)
                width = max((_column_number(letters) for letters in set(wide)), default=52)
                if rows and int(rows[-1]) * width > MOST_SHEET_CELLS:
                    raise InputError(
                        f"{name}: a sheet spans {int(rows[-1]):,} rows by {width:,} columns, and "
                        f"the limit is {MOST_SHEET_CELLS:,} cells. Delete stray cells far from "
                        "the table."
                    )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
