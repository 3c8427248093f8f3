"""A table as CSV that Excel opens rightly and a ledger can import."""

import csv
import io

from irm.report.document import Table
from irm.report.figures import Plain


def render(table: Table) -> bytes:
    """The header and the rows, unrounded and without totals, in UTF-8 with a byte order mark."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_field(column.title) for column in table.columns)
    for row in table.rows:
        writer.writerow(_field(cell.value) for cell in row)
    return text.getvalue().encode("utf-8-sig")


def _field(value: Plain) -> Plain:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value
