"""Writing cells: text stays text, numbers stay numbers, and formulas carry their value."""

import io
import math
import re
import unicodedata
from datetime import date
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple
from zipfile import ZipFile

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.styles.cell_style import StyleArray
from openpyxl.worksheet.worksheet import Worksheet
from openpyxl.writer.excel import ExcelWriter

from irm.report.figures import Shown
from irm.report.render import formulas

_MOST_CHARACTERS = 32_767
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def clean(text: str) -> str:
    """Cut text down to the characters and the length that a workbook's cell can hold."""
    return _UNWRITABLE.sub(" ", text)[:_MOST_CHARACTERS]


def width_of(text: str) -> int:
    """The width of some text in digits. East Asian characters take two."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide


@lru_cache(maxsize=1024)
def lines_of(text: str, width: float) -> int:
    """How many lines the text takes when it is wrapped to a width in digits."""
    return sum(math.ceil(1.05 * width_of(line) / width) or 1 for line in text.split("\n"))


class _Style(NamedTuple):
    font: Font
    fill: PatternFill | None = None
    border: Border | None = None


@lru_cache(maxsize=16)
def _styles(ink: str) -> dict[str, _Style]:
    """Shared by all workbooks, since openpyxl is slow to build and to compare their parts."""
    font = partial(Font, name="Calibri", sz=11)
    underlined = Border(bottom=Side("thin", color="D5DAE0"))
    tinted = PatternFill("solid", fgColor="EEF3F8")
    return {
        "title": _Style(font(sz=18, b=True, color=ink)),
        "section": _Style(font(sz=14, b=True, color=ink)),
        "heading": _Style(font(b=True)),
        "plain": _Style(font()),
        "good": _Style(font(color="00613F")),
        "alert": _Style(font(color="A33A00")),
        "note": _Style(font(sz=10, color="59636E")),
        "link": _Style(font(u="single", color="0563C1")),
        "header": _Style(font(b=True, color="FFFFFF"), PatternFill("solid", fgColor=ink)),
        "body": _Style(font(), border=underlined),
        "formula": _Style(font(), tinted, underlined),
        "total": _Style(font(b=True), border=Border(top=Side("thin"))),
        "tile": _Style(font(sz=12, b=True), tinted, underlined),
    }


@cache
def _alignment(*, right: bool, wrap: bool) -> Alignment:
    side = "right" if right else "left"
    return Alignment(horizontal=side, vertical="top", wrap_text=wrap, indent=0 if right else 1)


def _set_text(cell: Any, text: str) -> None:
    cell.value = text
    cell.data_type = "s"  # so that =1+1 and #N/A are not taken for a formula and an error
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # it stays text even when edited


class StyledWorkbook:
    """A workbook, with one set of styles for all its cells."""

    def __init__(self, colour: str) -> None:
        self.workbook = Workbook()
        self.workbook.remove(self.workbook.worksheets[0])
        self._styles = _styles(colour.removeprefix("#"))
        self._worked_out: dict[str | tuple[str, str, bool], Any] = {}
        self._formula_values: dict[str, dict[str, float]] = {}
        """By sheet and then by cell."""

    def put(
        self,
        sheet: Worksheet,
        row: int,
        column: int,
        shown: Shown | str,
        style: str,
        *,
        right: bool = False,
    ) -> Cell:
        """Write one cell. Rows and columns count from 1, and `right` aligns it as a figure."""
        cell: Any = sheet.cell(row, column)
        if isinstance(shown, str):
            shown = Shown(shown)
        number = shown.number
        if number is None and not isinstance(shown.value, date):
            self._set_style(cell, style, "General", right)
            if shown.value not in (None, ""):
                _set_text(cell, clean(shown.text))
        else:
            self._set_style(cell, style, shown.excel, right)
            cell.value = shown.value
        if shown.formula and number is not None:
            cell.value = "=" + formulas.absolute(shown.formula, row, column)
            self._formula_values.setdefault(sheet.title, {})[cell.coordinate] = number
        return cell  # type: ignore[no-any-return]

    def _set_style(self, cell: Any, name: str, number_format: str, right: bool) -> None:
        # Working out a style is most of the cost of a cell, so each is worked out once.
        key = (name, number_format, right)
        if key in self._worked_out:
            cell._style = StyleArray(self._worked_out[key])
            return
        if name in self._worked_out:  # in another format, but with this font, fill and border
            cell._style = StyleArray(self._worked_out[name])
        else:
            for part, value in self._styles[name]._asdict().items():
                if value is not None:
                    setattr(cell, part, value)
        cell.alignment = _alignment(right=right, wrap=number_format == "General")
        cell.number_format = number_format
        self._worked_out[key] = self._worked_out[name] = StyleArray(cell._style)

    def save(self) -> bytes:
        """The content of the .xlsx file."""
        self.workbook.properties.creator = "irm"
        saved = io.BytesIO()
        try:
            with ZipFile(saved, "w") as archive:  # not compressed, as it is about to be read again
                ExcelWriter(self.workbook, archive).save()
        except Exception as error:
            if type(error).__name__ != "SerialisationError":
                raise
            # openpyxl writes temporary files through lxml if that is installed, and so not OSError.
            raise OSError(f"a temporary file cannot be written ({error})") from None
        by_sheet_number = {
            self.workbook.sheetnames.index(title) + 1: values
            for title, values in self._formula_values.items()
        }
        return formulas.with_values(saved, by_sheet_number)
