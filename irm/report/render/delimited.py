"""A table as CSV that Excel opens rightly and a ledger can import."""

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import chain

from irm.report.document import Table
from irm.report.figures import Plain


def render(table: Table) -> bytes:
    """Write a table as CSV: the header and the rows, unrounded and without totals."""
    rows = ([cell.value for cell in row] for row in table.rows)
    return render_rows([column.title for column in table.columns], rows)


def render_rows(headers: Sequence[str], rows: Iterable[Sequence[Plain]]) -> bytes:
    """Write rows as CSV, in UTF-8 with the byte order mark that Excel needs."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_field, row) for row in chain([headers], rows))
    return text.getvalue().encode("utf-8-sig")


def _field(value: Plain) -> Plain:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value
