"""How a workbook prints: one way up, in type that can be read, and with no chart cut in two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

PRINTABLE_WIDTH = 140
"""In digits. Columns are narrowed to this where they can be."""
_SMALLEST_SCALE = 0.58  # over 6 points
_POINTS_PER_DIGIT = 5.6  # in Excel; a substitute font may be wider
_ROW_HEIGHT = 15


class _Paper(NamedTuple):
    """A4 within its margins, in points."""

    width: float
    height: float

    def scale_for(self, digits: float) -> float:
        return self.width / (_POINTS_PER_DIGIT * digits)


_PORTRAIT = _Paper(520, 735)
_LANDSCAPE = _Paper(765, 495)


@dataclass(frozen=True)
class Extent:
    """The size of what a sheet prints."""

    width: float
    """In digits."""
    block_starts: list[int] = field(default_factory=list)
    """The rows before which a page may best end."""


def set_up_pages(
    sheets: Sequence[Worksheet], extents: Sequence[Extent], *, front_page: bool
) -> None:
    """Choose a workbook's orientation, scale and page breaks for A4.

    A sheet that is too wide goes on across further pages, which repeat its first column.
    """
    wide = sum(_PORTRAIT.scale_for(each.width) < _SMALLEST_SCALE for each in extents)
    paper = _LANDSCAPE if wide > len(sheets) / 3 else _PORTRAIT
    for sheet, extent in zip(sheets, extents, strict=True):
        sheet.page_setup.paperSize = sheet.PAPERSIZE_A4
        sheet.page_setup.orientation = "landscape" if paper is _LANDSCAPE else "portrait"
        sheet.page_margins.left = sheet.page_margins.right = sheet.page_margins.top = 0.5
        sheet.page_margins.bottom = 0.8
        assert sheet.oddFooter is not None
        sheet.oddFooter.center.text = "&A, page &P of &N"
        across = math.ceil(_SMALLEST_SCALE / paper.scale_for(extent.width))
        is_one_page = front_page and sheet is sheets[0]
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.page_setup.fitToWidth = across
        sheet.page_setup.fitToHeight = int(is_one_page)
        if across > 1:
            sheet.print_title_cols = "A:A"
        if not is_one_page:
            scale = min(across * paper.scale_for(extent.width), 1.0)
            _break_between_blocks(sheet, extent.block_starts, paper.height / scale)


def _break_between_blocks(sheet: Worksheet, starts: Sequence[int], page_height: float) -> None:
    if len(starts) < 2:
        return
    sized = sheet.row_dimensions
    end = max([sheet.max_row, *sized]) + 1
    heights = (sized[row].height if row in sized else None for row in range(1, end))
    tops = [0.0, 0.0, *accumulate(height or _ROW_HEIGHT for height in heights)]
    page_top = 0.0
    for start, stop in pairwise([*starts, end]):
        start, stop = min(start, end), min(stop, end)
        is_worth_a_page = tops[start] - page_top > page_height / 4
        if tops[stop] - page_top > page_height and is_worth_a_page:
            sheet.row_breaks.append(Break(id=start - 1))
            page_top = tops[start]
        page_top += (tops[stop] - page_top) // page_height * page_height
