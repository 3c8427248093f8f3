"""A document as a workbook: a sheet a section, a sheet for each long table, and contents."""

import io
import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, groupby
from typing import Any

from openpyxl.drawing.image import Image
from openpyxl.formatting.rule import ColorScaleRule
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from irm.report.document import Bars, Block, Bullets, Document, Plot, Row, Table, Text, Tiles
from irm.report.figures import Shown
from irm.report.look import Look
from irm.report.names import sheet_name
from irm.report.render.cells import Book, clean, lines_of, width_of
from irm.report.render.charts import Charts

_LONG = 30  # rows, beyond which a table gets a sheet of its own
_PAGE, _NARROWEST, _WIDEST = 104, 13, 46  # in digits
_LINE, _TALLEST = 15, 409  # points
_CM_PER_DIGIT, _CM_PER_LINE = 0.185, 0.529


def render(document: Document, look: Look) -> bytes:
    return _Writer(document, look).save()


class _Sheet:
    """Lays blocks out from the top down, in columns wide enough for all of its tables."""

    def __init__(self, book: Book, title: str, grids: Sequence[Sequence[Sequence[Shown]]]) -> None:
        self.book, self.row = book, 1
        name = sheet_name(title, book.workbook.sheetnames)
        self.cells: Worksheet = book.workbook.create_sheet(name)
        widths: dict[int, float] = {}
        for line in (line for grid in grids for line in grid):
            for number, cell in enumerate(line):
                needed = 1.1 * width_of(cell.text) + 3
                needed = min(needed, _WIDEST) if cell.number is None else needed + 2
                widths[number] = max(widths.get(number, _NARROWEST), needed)
        self.widths = list(widths.values()) or [_NARROWEST]
        while sum(self.widths) < _PAGE - 6:
            self.widths.append(_NARROWEST)
        for number, width in enumerate(self.widths, 1):
            self.cells.column_dimensions[get_column_letter(number)].width = width
        self._edges = list(accumulate(self.widths))
        self._span = min(bisect_left(self._edges, _PAGE + 20) + 1, len(self.widths))
        cells = self.cells
        cells.sheet_view.showGridLines = False
        cells.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        cells.page_setup.paperSize, cells.page_setup.fitToHeight = cells.PAPERSIZE_A4, 0
        cells.page_setup.orientation = "landscape" if sum(self.widths) > 185 else "portrait"
        cells.page_margins.left = cells.page_margins.right = cells.page_margins.top = 0.5
        assert cells.oddFooter is not None
        cells.oddFooter.center.text = "&A, page &P of &N"

    def text(self, text: str, style: str, first: int = 1, scale: float = 1.0) -> Any:
        """Across the page from column `first`, and on to the next row."""
        cell, last = self.book.put(self.cells, self.row, first, text, style), max(self._span, first)
        if last > first:  # not merge_cells, which takes longer than all the rest together
            self.cells.merged_cells.ranges.add(CellRange(None, first, self.row, last, self.row))
        self._advance(scale * lines_of(text, sum(self.widths[first - 1 : last]) / scale))
        return cell

    def _advance(self, lines: float) -> None:
        if lines > 1:
            self.cells.row_dimensions[self.row].height = min(_LINE * lines + 2, _TALLEST)
        self.row += 1

    def line(self, cells: Sequence[Shown], style: str, numeric: Sequence[bool]) -> None:
        lines = 1
        for number, (cell, right, width) in enumerate(zip(cells, numeric, self.widths), 1):
            own = "formula" if cell.formula and style == "body" else style
            self.book.put(self.cells, self.row, number, cell, own, right)
            if isinstance(cell.value, str):
                lines = max(lines, lines_of(cell.value, width - 2 - (style == "header")))
        self._advance(lines)

    def table(self, table: Table, frozen: bool = False) -> None:
        numeric, top = [column.numeric for column in table.columns], self.row
        self.line([Shown(column.title) for column in table.columns], "header", numeric)
        for row in table.rows:
            self.line(row, "body", numeric)
        last = len(table.columns)
        if frozen:
            self.cells.freeze_panes, self.cells.print_title_rows = f"B{top + 1}", f"{top}:{top}"
            if not table.ordered:
                self.cells.auto_filter.ref = f"A{top}:{get_column_letter(last)}{self.row - 1}"
        if table.shaded and last > 2:
            shade = ColorScaleRule("num", 0, "FFFFFF", end_type="max", end_color="7FB8D8")  # type: ignore[no-untyped-call]
            area = f"B{top + 1}:{get_column_letter(last - 1)}{self.row - 1}"
            self.cells.conditional_formatting.add(area, shade)
        if table.footer:
            self.line(table.footer, "total", numeric)

    def chart(self, chart: Any) -> None:
        chart.width = _CM_PER_DIGIT * min(self._edges[self._span - 1], _PAGE)
        self.cells.add_chart(chart, f"A{self.row}")
        for _ in range(math.ceil(chart.height / _CM_PER_LINE)):
            self.cells.row_dimensions[self.row].height = _LINE
            self.row += 1


def _grid(block: Block) -> list[list[Shown]]:
    """The cells that set the width of columns. A header may wrap, but not within a word."""
    if isinstance(block, Table):
        words = [max(column.title.split() or [""], key=width_of) for column in block.columns]
        return [list(map(Shown, words)), *block.rows, block.footer]
    tiles = block.items if isinstance(block, Tiles) else ()
    return [[Shown(tile.label), tile.value.among(abs(tile.value.number or 0))] for tile in tiles]


def _link(cell: Any, sheet: str) -> None:
    cell.hyperlink = Hyperlink(ref=cell.coordinate, location=f"'{sheet}'!A1")


def _apart(block: Block) -> bool:
    return isinstance(block, Table) and bool(block.sheet or len(block.rows) > _LONG)


class _Writer:
    def __init__(self, document: Document, look: Look) -> None:
        self._book, self._contents = Book(look.ink), list[tuple[str, str]]()
        data = self._book.workbook.create_sheet("Chart data")
        self._drawer = Charts(self._book, data)
        for name, group in groupby(document.sections, key=lambda section: section.sheet):
            sections, first = list(group), not self._contents
            blocks = [block for section in sections for block in section.blocks]
            if len(blocks) == 1 and isinstance(blocks[0], Table):
                self._own_sheet(blocks[0], name)
                continue
            sheet = _Sheet(self._book, name, [_grid(b) for b in blocks if not _apart(b)])
            self._contents.append((sheet.cells.title, ", ".join(s.title for s in sections)))
            if first:
                _masthead(sheet, document, look)
            for section in sections:
                sheet.text(section.title, "section", scale=1.3)
                for row in section.rows:
                    self._row(sheet, row)
        self._finish(document, data)

    def _row(self, sheet: _Sheet, row: Row) -> None:
        for block in row.blocks:
            match block:
                case Text():
                    sheet.text(block.text, block.tone)
                    continue
                case Bullets():
                    if block.title:
                        sheet.text(block.title, "heading")
                    for item in block.items:
                        sheet.text(f"• {item.text}", item.tone)
                case Tiles():
                    for tile, cells in zip(block.items, _grid(block)):
                        sheet.line(cells, "tile", (False, True))
                        sheet.row -= 1
                        sheet.text(tile.detail, tile.tone, first=3)
                case Table() if _apart(block):
                    name = self._own_sheet(block, block.sheet or block.title)
                    _link(sheet.text(f"{block.title}: see the sheet {name}", "link"), name)
                case Table():
                    if block.title:
                        sheet.text(block.title, "heading")
                    sheet.table(block)
                case Bars():
                    sheet.chart(self._drawer.bars(block))
                case Plot():
                    sheet.chart(self._drawer.plot(block))
            if isinstance(block, Table | Bars | Plot) and block.note and not _apart(block):
                sheet.text(block.note, "note")
            sheet.row += 1

    def _own_sheet(self, table: Table, name: str) -> str:
        sheet = _Sheet(self._book, name, [_grid(table)])
        sheet.text(table.title or name, "section", scale=1.3)
        sheet.text(table.note, "note")
        sheet.table(table, frozen=True)
        self._contents.append((sheet.cells.title, table.title))
        return sheet.cells.title

    def _finish(self, document: Document, data: Worksheet) -> None:
        workbook = self._book.workbook
        workbook.properties.title = clean(document.title)
        if data.max_row > 1:
            workbook.move_sheet(data, len(workbook.sheetnames))
            self._contents.append((data.title, "The figures behind the charts"))
        else:
            workbook.remove(data)
        if len(self._contents) > 1:
            sheet = _Sheet(self._book, "Contents", [[[Shown(name)] for name, _ in self._contents]])
            sheet.text("Contents", "section", scale=1.3)
            for name, title in self._contents:
                _link(self._book.put(sheet.cells, sheet.row, 1, name, "link"), name)
                sheet.text(title, "plain", first=2)
            workbook.move_sheet(sheet.cells, 2 - len(workbook.sheetnames))
        workbook.active = 0

    def save(self) -> bytes:
        return self._book.save()


def _masthead(sheet: _Sheet, document: Document, look: Look) -> None:
    if look.logo:
        logo = Image(io.BytesIO(look.logo))
        shrink = min(48 / logo.height, 240 / logo.width)
        logo.width, logo.height = round(logo.width * shrink), round(logo.height * shrink)
        sheet.cells.add_image(logo, "A1")
        sheet.cells.row_dimensions[1].height = 40
        sheet.row += 1
    sheet.text(document.title, "title", scale=1.7)
    sheet.text(" · ".join(filter(None, (look.firm, document.subtitle))), "note")
    sheet.row += 1
    sheet.cells.page_setup.fitToHeight = int(len(document.sections) > 1)
