"""The tables of a web page, which is what many systems export under the name .xls."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

from irm.tables.blanks import Merge

_WIDEST_SPAN = 200


@dataclass
class WebTable:
    """The cells of one HTML table, gathered as it is parsed."""

    rows: list[list[str]] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    covered_until: dict[int, int] = field(default_factory=dict)
    """By column, the last row under a cell that began above."""
    open_cell: int | None = None

    def start_cell(self, width: int, height: int) -> None:
        """Open the next cell, which spans so many columns and rows."""
        if not self.rows:
            self.rows.append([])
        number = len(self.rows) - 1
        row = self.rows[number]
        while self.covered_until.get(len(row), -1) >= number:
            row.append("")
        self.open_cell = len(row)
        row += [""] * width
        if height > 1:
            last = number + height - 1
            self.merges.append(Merge(self.open_cell, number, last))
            self.covered_until |= dict.fromkeys(range(self.open_cell, len(row)), last)


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[WebTable] = []
        self._open: list[WebTable] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append(WebTable())
            self._open.append(self.tables[-1])
        elif self._open and tag == "tr":
            self._open[-1].rows.append([])
            self._open[-1].open_cell = None
        elif self._open and tag in ("td", "th"):
            spans = {name: int(text) for name, text in attrs if text and text.isdecimal()}
            width = min(spans.get("colspan") or 1, _WIDEST_SPAN)
            self._open[-1].start_cell(width, height=spans.get("rowspan", 1))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if self._open and tag == "table":
            self._open.pop()
        elif self._open and tag in ("td", "th"):
            self._open[-1].open_cell = None

    def handle_data(self, data: str) -> None:
        if self._open and (column := self._open[-1].open_cell) is not None:
            self._open[-1].rows[-1][column] += data


def web_tables(text: str) -> list[WebTable]:
    """The tables of an HTML page, each with all its rows as wide as the widest."""
    parser = _Parser()
    parser.feed(text)
    parser.close()
    tables = [table for table in parser.tables if any(table.rows)]
    for table in tables:
        width = max(map(len, table.rows))
        table.rows = [row + [""] * (width - len(row)) for row in table.rows]
    return tables
