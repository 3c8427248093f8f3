"""What the workbook reader leaves out: errors, formulas with no value, and the date system."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import product
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

from irm.base.cells import NO_VALUE, column_number, error_value

EPOCH_1900 = date(1899, 12, 30)
"""The day that serial number 0 stands for, unless a workbook says otherwise."""
_EPOCH_1904 = date(1904, 1, 1)
_FORMULA_END = rb"(?:[/:]f>|<(?:\w+:)?f [^>]*/>)"
_SUSPECT_IN_XLSX = re.compile(_FORMULA_END + rb"(?!\s*<(?:\w+:)?v>[^<])")
_RESULT_OTHER_THAN_ZERO = re.compile(_FORMULA_END + rb"\s*<(?:\w+:)?v>(?!0(?:\.0+)?<)[^<]")
_ODS_CELLS = "content.xml"
_MOST_REPEATS = 1000  # of an unreadable cell; one is enough to refuse its column


class Merge(NamedTuple):
    """Cells of one column that show as one. Rows and columns count from 0."""

    column: int
    first_row: int
    last_row: int


@dataclass(frozen=True)
class FalseBlanks:
    """The cells of one sheet that read as blank or 0, though they have no value or are merged."""

    unreadable: dict[tuple[int, int], str] = field(default_factory=dict)
    """By row and column."""
    merges: list[Merge] = field(default_factory=list)
    """Only where the workbook reader does not report them."""


def false_blanks(content: bytes, title: str) -> FalseBlanks:
    """Find the errors and valueless formulas in the sheet `title` of a workbook."""
    if not content.startswith(b"PK"):
        return _in_xls(content, title)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if _ODS_CELLS in archive.namelist():
            return _in_ods(archive.read(_ODS_CELLS), title)
        if "xl/workbook.xml" in archive.namelist():
            xml = archive.read(_part_of(archive, title))
            return _in_xlsx(xml, is_uncalculated=_has_formulas(xml) and _is_uncalculated(archive))
    return FalseBlanks()


def is_ods(content: bytes) -> bool:
    """Whether a workbook is an OpenDocument one, whatever its file is called."""
    if not content.startswith(b"PK"):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return _ODS_CELLS in archive.namelist()


def epoch_of(content: bytes) -> date:
    """The day from which a workbook counts its serial numbers."""
    if not content.startswith(b"PK"):
        return _EPOCH_1904 if open_xls(content).datemode else EPOCH_1900
    says_1904 = {
        "xl/workbook.xml": rb"""date1904=["'](1|true)""",
        _ODS_CELLS: rb"""null-date [^>]*date-value=["']1904-01-01""",
    }
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = says_1904.keys() & archive.namelist()
        is_1904 = any(re.search(says_1904[part], archive.read(part)) for part in parts)
    return _EPOCH_1904 if is_1904 else EPOCH_1900


def _local(name: str) -> str:
    """Without its namespace, which differs in Strict Open XML."""
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


def _part_of(archive: zipfile.ZipFile, title: str) -> str:
    sheets = (e for e in fromstring(archive.read("xl/workbook.xml")).iter() if "name" in e.attrib)
    links = {e.get("name"): _attributes(e)["id"] for e in sheets if _local(e.tag) == "sheet"}
    relations = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {each.get("Id"): each.get("Target", "") for each in relations}
    target = posixpath.normpath(posixpath.join("/xl", targets[links[title]]))
    return {name.lower(): name for name in archive.namelist()}[target[1:].lower()]


def _has_formulas(xml: bytes) -> bool:
    return b"<f>" in xml or b"<f " in xml or b":f>" in xml


def _is_uncalculated(archive: zipfile.ZipFile) -> bool:
    """Whether the workbook asks to be calculated when opened, and no formula has a result but 0.

    A program that cannot calculate, such as XlsxWriter, stores 0 for every formula.
    """
    if not re.search(rb"""fullCalcOnLoad=["'](1|true)""", archive.read("xl/workbook.xml")):
        return False
    sheets = (archive.read(part) for part in archive.namelist() if "/worksheets/" in part.lower())
    return not any(map(_RESULT_OTHER_THAN_ZERO.search, filter(_has_formulas, sheets)))


def _in_xlsx(xml: bytes, *, is_uncalculated: bool) -> FalseBlanks:
    found = FalseBlanks()
    lacks_results = is_uncalculated or (_has_formulas(xml) and _SUSPECT_IN_XLSX.search(xml))
    if b't="e"' not in xml and not lacks_results:
        return found
    row = -1
    for _, element in iterparse(io.BytesIO(xml)):
        if _local(element.tag) != "row":
            continue
        row = int(element.get("r", row + 2)) - 1
        column = -1
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_number(letters) if letters else column + 1
            parts = {_local(part.tag): part.text or "" for part in cell}
            is_stored = parts.get("v") or "is" in parts or (cell.get("t") == "str" and "v" in parts)
            if cell.get("t") == "e":
                found.unreadable[row, column] = error_value(parts.get("v", ""))
            elif "f" in parts and (not is_stored or (is_uncalculated and parts.get("v"))):
                found.unreadable[row, column] = NO_VALUE
        element.clear()
    return found


def _in_ods(xml: bytes, title: str) -> FalseBlanks:
    found = FalseBlanks()
    if b"formula=" not in xml and b"rows-spanned" not in xml:
        return found
    for rows, columns, cell in _ods_cells(xml, title):
        keys = _attributes(cell)
        kinds = [kind for name, kind in cell.attrib.items() if _local(name) == "value-type"]
        shown = "".join(cell.itertext()).strip()
        if (height := int(keys.get("number-rows-spanned", 1))) > 1:
            found.merges.append(Merge(columns[0], rows[0], rows[0] + height - 1))
        if "error" in kinds:
            value = error_value(shown)
        elif "formula" in keys and not kinds and not len(cell):
            value = NO_VALUE
        else:
            continue
        places = product(rows[:_MOST_REPEATS], columns[:_MOST_REPEATS])
        found.unreadable.update(dict.fromkeys(places, value))
    return found


def _ods_cells(xml: bytes, title: str) -> Iterator[tuple[range, range, Element]]:
    """Each cell of a sheet, with the rows and columns over which it repeats."""
    is_wanted = False
    rows = range(0)
    for event, element in iterparse(io.BytesIO(xml), ("start", "end")):
        tag = _local(element.tag)
        if (event, tag) == ("start", "table"):
            is_wanted = _attributes(element).get("name") == title
        elif (event, tag) == ("end", "table-row"):
            if is_wanted:
                rows = _following(rows, element, "number-rows-repeated")
                columns = range(0)
                for cell in element:
                    columns = _following(columns, cell, "number-columns-repeated")
                    yield rows, columns, cell
            element.clear()


def _following(before: range, element: Element, repeats: str) -> range:
    return range(before.stop, before.stop + int(_attributes(element).get(repeats, 1)))


def open_xls(content: bytes) -> Any:
    """An XLS workbook as xlrd reads it, a sheet at a time."""
    import xlrd

    try:
        return xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            on_demand=True,
            ignore_workbook_corruption=True,
        )
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError) as error:
        raise zipfile.BadZipFile(error) from None


def _in_xls(content: bytes, title: str) -> FalseBlanks:
    import xlrd

    book = open_xls(content)
    found = FalseBlanks()
    if title not in book.sheet_names():  # a chart
        return found
    sheet = book.sheet_by_name(title)
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                shown = xlrd.error_text_from_code.get(sheet.cell_value(row, column), "")
                found.unreadable[row, column] = error_value(shown)
    return found
