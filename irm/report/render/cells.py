"""Writing cells: text stays text, numbers stay numbers, and formulas carry their value."""

import io
import math
import re
import unicodedata
import zipfile
from collections.abc import Mapping
from copy import copy
from datetime import date
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from irm.report.figures import Shown

_MOST_CHARACTERS = 32_767
_FONT: dict[str, Any] = {"name": "Calibri", "sz": 11}
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def clean(text: str) -> str:
    return _UNWRITABLE.sub(" ", text)[:_MOST_CHARACTERS]


def width_of(text: str) -> int:
    """In digits; East Asian characters take two."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def lines_of(text: str, width: float) -> int:
    return sum(math.ceil(1.05 * width_of(line) / width) or 1 for line in text.split("\n"))


class Book:
    """A workbook, with one set of styles for all its cells."""

    def __init__(self, colour: str) -> None:
        self.workbook = Workbook()
        self.workbook.remove(self.workbook.worksheets[0])
        self._made: dict[tuple[str, str, bool], Any] = {}
        self._values: dict[str, dict[str, float]] = {}
        ink, line = colour.removeprefix("#"), Side("thin", color="D5DAE0")
        self._styles: dict[str, tuple[dict[str, Any], str, Border | None]] = {
            "title": ({"sz": 18, "b": True, "color": ink}, "", None),
            "section": ({"sz": 14, "b": True, "color": ink}, "", None),
            "heading": ({"b": True}, "", None),
            "plain": ({}, "", None),
            "good": ({"color": "00613F"}, "", None),
            "alert": ({"color": "A33A00"}, "", None),
            "note": ({"sz": 10, "color": "59636E"}, "", None),
            "link": ({"u": "single", "color": "0563C1"}, "", None),
            "header": ({"b": True, "color": "FFFFFF"}, ink, None),
            "body": ({}, "", Border(bottom=line)),
            "formula": ({}, "EEF3F8", Border(bottom=line)),
            "total": ({"b": True}, "", Border(top=Side("thin"))),
            "tile": ({"sz": 12, "b": True}, "EEF3F8", Border(bottom=line)),
        }

    def put(
        self,
        sheet: Worksheet,
        row: int,
        column: int,
        shown: Shown | str,
        style: str,
        right: bool = False,
    ) -> Cell:
        cell: Any = sheet.cell(row, column)
        shown, code = Shown(shown) if isinstance(shown, str) else shown, "General"
        if shown.number is not None or isinstance(shown.value, date):
            cell.value, code = shown.value, shown.excel
        elif shown.value not in (None, ""):
            cell.value = clean(shown.text)
            cell.data_type = "s"  # so that =1+1 and #N/A are not taken for a formula and an error
        if shown.formula and shown.number is not None:
            cell.value = "=" + _absolute(shown.formula, row, column)
            self._values.setdefault(sheet.title, {})[cell.coordinate] = shown.number
        # Working out a style is most of the cost of a cell, so each is worked out once.
        if (key := (style, code, right)) in self._made:
            cell._style = copy(self._made[key])
        else:
            font, fill, border = self._styles[style]
            cell.font, cell.border = Font(**_FONT | font), border or Border()
            cell.fill = PatternFill("solid", fgColor=fill) if fill else PatternFill()
            cell.alignment = Alignment(
                "right" if right else "left", "top", wrap_text=code == "General", indent=not right
            )
            cell.number_format = code
            self._made[key] = copy(cell._style)
        if cell.data_type == "s" and cell.value.startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True  # it stays text even when edited
        return cell  # type: ignore[no-any-return]

    def save(self) -> bytes:
        self.workbook.properties.creator = "irm"
        self.workbook.save(saved := io.BytesIO())
        titles = self.workbook.sheetnames
        parts = {
            f"xl/worksheets/sheet{titles.index(t) + 1}.xml": v for t, v in self._values.items()
        }
        return _with_values(saved, parts) if parts else saved.getvalue()


def _absolute(formula: str, row: int, column: int) -> str:
    return re.sub(
        r"R\[(-?\d+)\]C\[(-?\d+)\]",
        lambda match: f"{get_column_letter(column + int(match[2]))}{row + int(match[1])}",
        formula,
    )


def _with_values(saved: io.BytesIO, parts: Mapping[str, Mapping[str, float]]) -> bytes:
    """openpyxl stores a formula without its result, which a preview would show as blank."""
    formula = re.compile(r'(<c r="(\w+)"[^>]*><f>[^<]*</f>)(?:<v ?/>|<v></v>)?')
    result = io.BytesIO()
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            content = old.read(name)
            if name in parts:
                content = formula.sub(
                    lambda match, part=name: f"{match[1]}<v>{parts[part][match[2]]!r}</v>",  # type: ignore[misc]
                    content.decode(),
                ).encode()
            new.writestr(name, content)
    return result.getvalue()
