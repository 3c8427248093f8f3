"""A document as a workbook: a sheet a section, a sheet for each long table, and contents."""

import io
from collections.abc import Sequence
from itertools import groupby

from openpyxl.cell import Cell
from openpyxl.drawing.image import Image
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from irm.report.document import (
    Bars,
    Block,
    Bullets,
    Document,
    Plot,
    Section,
    Table,
    Text,
    Tile,
    Tiles,
)
from irm.report.figures import Shown
from irm.report.render.brand import AnyLook
from irm.report.render.cells import StyledWorkbook, clean, width_of
from irm.report.render.charts import Charts
from irm.report.render.paper import set_up_pages
from irm.report.render.sheet import SheetWriter

_LONG = 30  # rows, beyond which a table gets a sheet of its own
_FEW_SHEETS = 4  # so few need no list of contents
_LINK_WIDTH = 13
_TILE_SCALE = 1.15
_SECTION_SCALE = 1.35
_TITLE_SCALE = 1.75


def render(document: Document, look: AnyLook) -> bytes:
    """Write a document as a workbook, and return the content of the .xlsx file."""
    writer = _Writer(document, look)
    own = (section for section in document.sections if not section.page_only)
    for name, sections in groupby(own, key=lambda section: section.sheet):
        writer.add_sheet(name, list(sections))
    return writer.finish()


class _Writer:
    def __init__(self, document: Document, look: AnyLook) -> None:
        self._document = document
        self._look = look
        self._book = StyledWorkbook(look.ink)
        self._chart_data = self._book.workbook.create_sheet("Chart data")
        self._charts = Charts(self._book, self._chart_data)
        self._contents: dict[SheetWriter, str] = {}
        """What each sheet holds."""

    def add_sheet(self, name: str, sections: Sequence[Section]) -> None:
        is_front = not self._contents and len(self._document.sections) > 1
        one_page = is_front or any(section.one_page for section in sections)
        blocks: list[Block] = []
        for section in sections:
            blocks += section.blocks
        if len(blocks) == 1 and isinstance(blocks[0], Table):
            self._own_sheet(blocks[0], name, printed=sections[0].printed, one_page=one_page)
            return
        lines = []
        for block in blocks:
            if not _stands_apart(block):
                lines += _lines(block)
        sheet = SheetWriter(self._book, name, lines, one_page)
        if not self._contents:
            _masthead(sheet, self._document, self._look)
        self._contents[sheet] = ", ".join(section.title for section in sections)
        for section in sorted(sections, key=lambda section: not section.printed):
            sheet.text(section.title, "section", scale=_SECTION_SCALE)
            for block in section.blocks:
                self._block(sheet, block, printed=section.printed)
            if section.printed:
                sheet.end_printing()

    def _block(self, sheet: SheetWriter, block: Block, *, printed: bool) -> None:
        sheet.extent.block_starts.append(sheet.row)
        match block:
            case Text():
                sheet.text(block.text, block.tone)
                return  # with no empty row after it
            case Bullets():
                _optional(sheet, block.title, "heading")
                for item in block.items:
                    sheet.text(f"• {item.text}", item.tone)
            case Tiles():
                for tile in block.items:
                    sheet.line(_tile_cells(tile), "tile", numeric=(False, True))
                    sheet.row -= 1  # the detail stands beside the figure
                    sheet.text(tile.detail, tile.tone, first_column=3, scale=_TILE_SCALE)
            case Table() if _stands_apart(block):
                name = self._own_sheet(block, block.sheet or block.title, printed=printed)
                _link(sheet.text(f"{block.title}: see the sheet {name}", "link"), name)
            case Table():
                _optional(sheet, block.title, "heading")
                sheet.table(block)
                _optional(sheet, block.note, "note")
            case Bars():
                sheet.chart(self._charts.bars(block))
                _optional(sheet, block.note, "note")
            case Plot():
                sheet.chart(self._charts.plot(block))
                _optional(sheet, block.note, "note")
        sheet.gap()

    def _own_sheet(self, table: Table, name: str, *, printed: bool, one_page: bool = False) -> str:
        """Return the name that the sheet was given."""
        sheet = SheetWriter(self._book, name, _lines(table), one_page)
        sheet.text(table.title or name, "section", scale=_SECTION_SCALE)
        sheet.text(table.note, "note")
        sheet.table(table, frozen=True)
        if printed:
            sheet.end_printing()
        self._contents[sheet] = table.title
        return sheet.name

    def finish(self) -> bytes:
        workbook = self._book.workbook
        workbook.properties.title = clean(self._document.title)
        # Those that do not print go last, where Excel drops their blank pages.
        sheets = sorted(self._contents, key=lambda sheet: not sheet.extent.rows)
        if len(sheets) > _FEW_SHEETS:
            sheets.append(self._list_of(sheets))
        for sheet in sheets:
            set_up_pages(sheet.worksheet, sheet.extent)
            workbook.move_sheet(sheet.worksheet, len(workbook.sheetnames))
        if self._chart_data.max_row > 1:
            workbook.move_sheet(self._chart_data, len(workbook.sheetnames))
            self._chart_data.sheet_state = "hidden"
        else:
            workbook.remove(self._chart_data)
        workbook.active = 0
        return self._book.save()

    def _list_of(self, sheets: Sequence[SheetWriter]) -> SheetWriter:
        """Add the contents, and a link to them beside what the first sheet prints."""
        contents = SheetWriter(self._book, "Contents", [[Shown(sheet.name)] for sheet in sheets])
        contents.text("Contents", "section", scale=_SECTION_SCALE)
        for sheet in sheets:
            self._add_link(contents, contents.row, 1, sheet)
            contents.text(self._contents[sheet], "plain", first_column=2)
        beside = len(sheets[0].extent.widths) + 1
        sheets[0].worksheet.column_dimensions[get_column_letter(beside)].width = _LINK_WIDTH
        self._add_link(sheets[0], 1, beside, contents)
        return contents

    def _add_link(self, sheet: SheetWriter, row: int, column: int, target: SheetWriter) -> None:
        _link(self._book.put(sheet.worksheet, row, column, target.name, "link"), target.name)


def _lines(block: Block) -> list[list[Shown]]:
    """The cells that set the width of columns. A header may wrap, but not within a word."""
    if isinstance(block, Table):
        header = [Shown(_longest_word(column.title)) for column in block.columns]
        return [header, *block.rows, block.footer]
    if isinstance(block, Tiles):
        return [_tile_cells(tile) for tile in block.items]
    return []


def _longest_word(title: str) -> str:
    return max(title.split(), key=width_of, default="")


def _tile_cells(tile: Tile) -> list[Shown]:
    return [Shown(tile.label), tile.value.alone()]


def _stands_apart(block: Block) -> bool:
    """Whether it is a table that gets a sheet of its own."""
    return isinstance(block, Table) and bool(block.sheet or len(block.rows) > _LONG)


def _optional(sheet: SheetWriter, text: str, style: str) -> None:
    if text:
        sheet.text(text, style)


def _link(cell: Cell, sheet_name: str) -> None:
    cell.hyperlink = Hyperlink(ref=cell.coordinate, location=f"'{sheet_name}'!A1")


def _masthead(sheet: SheetWriter, document: Document, look: AnyLook) -> None:
    if look.logo:
        logo = Image(io.BytesIO(look.logo))
        shrink = min(48 / logo.height, 240 / logo.width)
        logo.width = round(logo.width * shrink)
        logo.height = round(logo.height * shrink)
        sheet.worksheet.add_image(logo, "A1")
        sheet.worksheet.row_dimensions[1].height = 40
        sheet.row += 1
    sheet.text(document.title, "title", scale=_TITLE_SCALE)
    sheet.text(" · ".join(filter(None, (look.firm, document.subtitle))), "note")
    sheet.gap()
