"""A file of any supported format as sheets of rows."""

import csv
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import islice
from typing import TYPE_CHECKING, Any

from irm.base.cells import column_number
from irm.base.errors import InputError
from irm.base.files import decode
from irm.base.notices import Notice
from irm.base.text import listing, suggestion
from irm.model.data import TableFile
from irm.tables.blanks import EPOCH_1900, Merge, epoch_of, false_blanks, is_ods, open_xls
from irm.tables.web_tables import web_tables

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

MOST_ROWS = 5_000_000
MOST_UNPACKED_BYTES = 2**30
MOST_SHEET_CELLS = 60_000_000
_SEPARATORS = ",;\t|"
_OTHER_FORMATS = {
    r"\A\s*%PDF": "a PDF",
    r"\AMIME-Version": "a web archive",
    r"<(\w+:)?Workbook\b[^>]*office:spreadsheet": "an XML Spreadsheet 2003",
    "\0": "a binary file",
}
_NO_SEPARATOR = "\x1f"  # for a table of one column: a character that it will not hold
_QUOTED_FIELD = re.compile(
    rf'(?<![^{_SEPARATORS}\r\n]) *"(?:[^"]++|"")*+(?:" *(?![^{_SEPARATORS}\r\n])|\Z)'
)
_FIGURE = re.compile(r"(?!.*[^\W\d]{4}).*\d")  # an amount or a date: a digit, and no long word
_STYLED_NUMBER = re.compile(
    rb' s="\d+"(?P<rest>[^>]*>\s*(?:<(?:\w+:)?f\b[^<]*(?:</[^>]*>\s*)?)?'
    rb"<(?:\w+:)?v>(?P<number>-?\d+\.?\d*(?:[eE][-+]?\d+)?)<)"
)
_SERIAL_LIMIT = 2_958_466  # the end of the year 9999

Cell = str | float | date
"""Text as typed; a number or a date only where a workbook holds it as one."""


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, or a text file. Its rows can be gone through once."""

    place: str
    """The file, and in a workbook the sheet, as a message should name it."""
    name: str
    rows: Iterator[Sequence[Cell]]
    """Every row from the first, empty ones included, so that positions are the user's."""
    separator: str = ""
    merges: Sequence[Merge] = ()
    hidden: bool = False
    epoch: date = EPOCH_1900
    """The day that serial number 0 stands for."""
    notices: list[Notice] = field(default_factory=list)
    """About its rows. They are complete only once the rows have been gone through."""


class NoSuchSheet(InputError):
    """A sheet is named that the workbook does not have."""


def open_sheets(
    name: str, content: bytes, settings: TableFile
) -> tuple[Iterator[Sheet], list[Notice]]:
    """The sheets of a workbook, or a text file as one sheet, with notices on how it was read.

    The format is told from the content, as extensions often lie.
    """
    if is_workbook(content):
        return workbook_sheets(name, content, settings.sheet), []
    text, code_page = decode(content, name, settings.encoding)
    for pattern, kind in _OTHER_FORMATS.items():
        if re.search(pattern, text[:5000]):
            raise InputError(
                f"{name}: this is {kind}, not a table that irm reads. Save it as XLSX or CSV."
            )
    notices = [_encoding_notice(name, text, code_page)] if code_page else []
    if re.match(r"\W*?<(\?xml|!|html|head|body|meta|style|div|table)", text, re.IGNORECASE):
        return _web_sheets(name, text, settings.sheet), notices

    text = text.replace("\r\r\n", "\n").replace("\ufeff", "").rstrip("\x1a\0")
    if max(text.count("\n"), text.count("\r")) > MOST_ROWS:
        raise too_many_rows(name)
    # Excel lets a first line such as sep=; name the separator.
    hint = re.match(r'"?sep=(.)"?\r?\n', text)
    separator = settings.separator or (hint[1] if hint else _separator(text[:100_000]))
    on_rows: list[Notice] = []
    rows = _text_rows(name, text, separator, on_rows, skip_first=bool(hint))
    sheet = Sheet(place=name, name="", rows=rows, separator=separator, notices=on_rows)
    return iter([sheet]), notices


def _web_sheets(name: str, text: str, wanted: Sequence[str]) -> Iterator[Sheet]:
    tables = {f"Table {number}": table for number, table in enumerate(web_tables(text), 1)}
    if not tables:
        raise InputError(
            f"{name}: this page or XML is not a table that irm reads. Save it as XLSX or CSV."
        )
    for title in _chosen(name, list(tables), wanted):
        place = f"{name}, sheet {title!r}" if len(tables) > 1 else name
        yield Sheet(place, title, iter(tables[title].rows), merges=tables[title].merges)


def _chosen(name: str, titles: Sequence[str], wanted: Sequence[str]) -> Sequence[str]:
    by_key = {title.strip().casefold(): title for title in titles}
    for title in wanted:
        if title.casefold() not in by_key:
            hint = suggestion(title, titles)
            if title.isdigit():  # one year is no slip for another
                hint = f"Its sheets are {listing(map(repr, titles), 30)}."
            raise NoSuchSheet(f"{name}: there is no sheet {title!r}. {hint}")
    return list(dict.fromkeys(by_key[title.casefold()] for title in wanted)) or titles


def _encoding_notice(name: str, text: str, code_page: str) -> Notice:
    accented_word = re.search(r"[^\s,;\"]{0,20}[^\x00-\x7f][^\s,;\"]{0,20}", text)
    example = accented_word[0] if accented_word else None
    return Notice(
        code="encoding_guessed",
        text=f"{name} is not Unicode, so it was read as {code_page}. If {example!r} looks wrong, "
        "set encoding beside the file's name.",
        subject=name,
    )


def is_workbook(content: bytes) -> bool:
    """Whether the file begins as XLSX, ODS or XLS does."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def too_many_rows(place: str) -> InputError:
    """The error to raise for a table of more than `MOST_ROWS`."""
    return InputError(
        f"{place}: more than {MOST_ROWS:,} rows, which is the limit. Leave out old years, or "
        "losses below a threshold."
    )


def _separator(head: str) -> str:
    """The one that splits most lines alike, counting only from a line of words that it splits."""
    # A wrong separator would not see the quotes, and would take a note's lines for rows.
    head = _QUOTED_FIELD.sub(lambda quoted: re.sub(r"\W", "", quoted[0]), head)

    def agreement(separator: str) -> tuple[int, int]:
        """How many lines it splits into the same number of fields, and that number."""
        rows = list(islice(csv.reader(head.splitlines(), delimiter=separator), 200))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        worded = [row for row in rows if len(row) > 1 and re.search(r"[^\W\d]", "".join(row))]
        return max(((widths[len(row)], len(row)) for row in worded), default=(0, 0))

    def rank(separator: str) -> tuple[int, bool, int]:
        # On a tie the comma loses: it is also a decimal mark and a part of names.
        lines, width = scores[separator]
        return lines, separator != ",", width

    scores = {separator: agreement(separator) for separator in _SEPARATORS}
    best = max(_SEPARATORS, key=rank)
    lines_split, _ = scores[best]
    return best if lines_split else _NO_SEPARATOR


def _text_rows(
    name: str, text: str, separator: str, notices: list[Notice], *, skip_first: bool
) -> Iterator[list[str]]:
    """A quote left open swallows the following rows into one field, which must never be silent.

    Two stray quotes can pair up into a valid row. That is read, and an alert added to `notices`.
    """
    content = text.encode()
    del text
    lines, same_lines = (
        io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="") for _ in range(2)
    )
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    strict_dialect = csv.reader([], reader.dialect, strict=True).dialect
    padding = " ".strip(separator)
    lines_read = same_lines_read = 0
    above: list[str] = []
    suspect_lines = []
    try:
        for row in reader:
            if reader.line_num > lines_read + 1:
                start, stop = lines_read - same_lines_read, reader.line_num - same_lines_read
                written = list(islice(same_lines, start, stop))
                same_lines_read = reader.line_num
                # Strict mode raises unless each quote closes its field. Padding does not matter.
                whole = "".join(written)
                next(csv.reader([whole.replace(padding, "")], strict_dialect))
                # For speed: two lines as wide as the row hold twice its separators.
                is_wide = whole.count(separator) >= 2 * len(row) - 2
                if is_wide and _are_like_rows(written, row, separator):
                    if len(row) < len(above):
                        raise _unclosed(name, lines_read + 1)
                    suspect_lines.append(lines_read + 1)
            yield [] if skip_first and not lines_read else row
            lines_read, above = reader.line_num, row
    except csv.Error:
        raise _unclosed(name, lines_read + 1) from None
    if suspect_lines:
        notices.append(_rows_in_quotes(name, suspect_lines))


def _are_like_rows(lines: Sequence[str], row: Sequence[str], separator: str) -> bool:
    """Whether two of the lines of a `row` are each as wide as it, with a figure in one column."""
    least_width = max(len(row), 2)
    wide = [line.split(separator) for line in lines if line.count(separator) + 1 >= least_width]
    if len(wide) < 2:
        return False
    # The text may hold separators, so the columns after it are counted from the right too.
    after = next(n for n, cell in enumerate(reversed(row)) if "\n" in cell or "\r" in cell)
    figures = Counter(
        column
        for cells in wide
        for column in range(-after, len(cells))
        if _FIGURE.match(cells[column])
    )
    return max(figures.values(), default=0) > 1


def _unclosed(name: str, line: int) -> InputError:
    return InputError(
        f'{name}, line {line}: a quote (") opens here and is not closed at the end of its field. '
        "Close it, and write any quote inside the field twice."
    )


def _rows_in_quotes(name: str, lines: Sequence[int]) -> Notice:
    return Notice(
        code="rows_in_quotes",
        severity="alert",
        text=f"{name}, line{'s' * (len(lines) > 1)} {listing(lines)}: a quote opens here and "
        "takes in lines that look like rows. They were read as the text of one cell. If they are "
        "rows, remove the quotes around them.",
        subject=name,
    )


def workbook_sheets(name: str, content: bytes, wanted: Sequence[str] = ()) -> Iterator[Sheet]:
    """The sheets `wanted`, whatever the case of their names; by default all."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if content.startswith(b"PK"):
            _refuse_oversized(name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown = {s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible}
        reads_merges = not is_ods(content)  # false_blanks finds those of an ODS file
        epoch = epoch_of(content)
        for title in _chosen(name, book.sheet_names, wanted):
            sheet = book.get_sheet_by_name(title, **_merge_option(reads_merges))
            rows = _values(name, content, sheet)
            blanks = false_blanks(content, title)
            for (row, column), value in blanks.unreadable.items():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = value
            merged = sheet.merged_cell_ranges if reads_merges else []
            merges = [Merge(left, top, bottom) for (top, left), (bottom, _) in merged or ()]
            yield Sheet(
                place=f"{name}, sheet {title!r}",
                name=title,
                rows=([c if type(c) in (str, float) else _plain(c) for c in row] for row in rows),
                merges=merges + blanks.merges,
                hidden=title not in shown,
                epoch=epoch,
            )
    except (CalamineError, zipfile.BadZipFile, zlib.error, SyntaxError, KeyError) as error:
        raise InputError(
            f"{name}: cannot be opened as a workbook ({error}). Remove any password and save it "
            "again as XLSX."
        ) from None


def _values(name: str, content: bytes, sheet: "CalamineSheet") -> list[list[Any]]:
    """A sheet's rows. A number too large for its format of date or duration stays a number."""
    from python_calamine import CalamineWorkbook

    if (rows := _converted(sheet)) is not None:
        return rows
    if not content.startswith(b"PK"):
        return _xls_values(content, sheet.name)
    book = CalamineWorkbook.from_filelike(_with_huge_numbers_unformatted(content))
    rows = _converted(book.get_sheet_by_name(sheet.name, **_merge_option(reads_merges=False)))
    if rows is None:
        raise InputError(
            f"{name}, sheet {sheet.name!r}: a cell is formatted as a date or a duration, and is "
            "too large to be one. Format it as a number, or save the sheet as CSV."
        )
    return rows


def _converted(sheet: "CalamineSheet") -> list[list[Any]] | None:
    """None if some date or duration is out of range."""
    try:
        return sheet.to_python(skip_empty_area=False)
    except BaseException as error:  # a panic in Rust is no Exception, and cannot be imported
        is_panic = type(error).__name__ == "PanicException"
        if is_panic or isinstance(error, OverflowError | ValueError):
            return None
        raise


def _xls_values(content: bytes, title: str) -> list[list[Any]]:
    """As xlrd reads them, which is slower but leaves the making of dates to its caller."""
    import xlrd

    book = open_xls(content)
    limit = _SERIAL_LIMIT - (epoch_of(content) - EPOCH_1900).days

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < limit:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return [list(map(value, row)) for row in book.sheet_by_name(title).get_rows()]


def _with_huge_numbers_unformatted(content: bytes) -> io.BytesIO:
    """A copy of an XLSX workbook in which no number beyond the last date has a style."""

    def unformatted(cell: re.Match[bytes]) -> bytes:
        return cell["rest"] if abs(float(cell["number"])) > _SERIAL_LIMIT else cell[0]

    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(copy, "w") as target:
        for part in source.namelist():
            target.writestr(part, _STYLED_NUMBER.sub(unformatted, source.read(part)))
    copy.seek(0)
    return copy


def _merge_option(reads_merges: bool) -> dict[str, bool]:
    """Newer releases of calamine must be asked for merged cells. Older ones take no such option."""
    import python_calamine

    must_be_asked = hasattr(python_calamine, "MergedCellsNotLoaded")
    return {"load_merged_cells": reads_merges} if must_be_asked else {}


def _plain(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, int):
        return float(value)
    return value if isinstance(value, date) else str(value)


def _refuse_oversized(name: str, content: bytes) -> None:
    """A small workbook can unpack to gigabytes, or place one cell a million rows away."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        if size > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{name}: the workbook unpacks to {size / 2**30:.1f} GB and the limit is 1 GB. "
                "Save the table as CSV."
            )
        for part in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
                continue
            height, width = _extent(archive.read(part))
            if height * width > MOST_SHEET_CELLS:
                raise InputError(
                    f"{name}: a sheet spans {height:,} rows by {width:,} columns, and the limit "
                    f"is {MOST_SHEET_CELLS:,} cells. Delete stray cells far from the table."
                )


def _extent(sheet_xml: bytes) -> tuple[int, int]:
    """The last row and column. Only columns after AZ, the 52nd, are looked for."""
    rows = re.findall(rb'<(?:\w+:)?row r="(\d+)"', sheet_xml[-100_000:])
    far_columns = re.findall(rb' r="([B-Z][A-Z]|[A-Z]{3})\d+"[^>/]*>', sheet_xml)
    height = int(rows[-1]) if rows else 0
    return height, max((column_number(each.decode()) + 1 for each in set(far_columns)), default=52)
