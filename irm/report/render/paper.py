"""How a workbook prints: one way up throughout, and never in small type."""

import math
from collections.abc import Sequence

from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

_WIDEST = {"portrait": 145, "landscape": 215}  # digits across A4, at about 7 points


def set_up_pages(sheets: Sequence[Worksheet], widths: Sequence[float], *, front_page: bool) -> None:
    """A sheet that is too wide goes on across further pages, which repeat its first column."""
    wide = sum(width > _WIDEST["portrait"] for width in widths)
    is_landscape = wide > len(sheets) / 3
    for sheet, width in zip(sheets, widths, strict=True):
        across = math.ceil(width / _WIDEST["landscape" if is_landscape else "portrait"])
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.page_setup.paperSize = sheet.PAPERSIZE_A4
        sheet.page_setup.orientation = "landscape" if is_landscape else "portrait"
        sheet.page_setup.fitToWidth = across
        sheet.page_setup.fitToHeight = int(front_page and sheet is sheets[0] and not is_landscape)
        if across > 1:
            sheet.print_title_cols = "A:A"
        sheet.page_margins.left = 0.5
        sheet.page_margins.right = 0.5
        sheet.page_margins.top = 0.5
        assert sheet.oddFooter is not None
        sheet.oddFooter.center.text = "&A, page &P of &N"
