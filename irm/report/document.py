"""What a report says, apart from how it looks. All text is plain, never markup."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, Literal

from irm.report.figures import AMOUNT, CHANGE, Format, Plain, Shown

Tone = Literal["plain", "good", "alert", "note"]


@dataclass(frozen=True)
class Text:
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Bullets:
    title: str
    items: Sequence[Text]


@dataclass(frozen=True)
class Tile:
    """A headline figure with its label."""

    label: str
    value: Shown
    detail: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Tiles:
    items: Sequence[Tile]


class Column:
    """One column of a table. A value that is already `Shown` keeps its own format."""

    def __init__(
        self, title: str, values: Iterable[Any], format: Format = AMOUNT, total: Plain | Shown = ""
    ) -> None:
        self.title = title
        self.cells = [_shown(value, format) for value in values]
        self.total = _shown(total, format)

    def roughly(self) -> "Column":
        """A copy whose estimates are written to three digits."""
        return Column(
            self.title, (cell.roughly() for cell in self.cells), total=self.total.roughly()
        )

    @property
    def numeric(self) -> bool:
        """Whether it is aligned as figures are: it holds a number, or no text."""
        has_number = any(cell.number is not None for cell in self.cells)
        return has_number or not any(isinstance(cell.value, str) for cell in self.cells)


def _shown(value: Any, format: Format) -> Shown:
    if isinstance(value, Shown):
        return value
    if hasattr(value, "item"):  # an array's scalar
        value = value.item()
    return Shown(value, format)


def summed(title: str, values: Iterable[Any], format: Format = AMOUNT) -> Column:
    """A column whose total is the sum of the values that are not None."""
    listed = list(values)
    total = sum(value for value in listed if value is not None)
    return Column(title, listed, format, total)


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    note: str = ""
    sheet: str = ""
    """The name of a sheet of its own in a workbook, with a frozen header and filters."""
    shaded: bool = False
    """Darken the larger figures, other than in the last column."""
    ordered: bool = False
    """The order of the rows has a meaning, so they are not offered for sorting."""

    @cached_property
    def _largest(self) -> float:
        """The size of the largest amount, which settles the decimals of all of them."""
        largest = 0.0
        for column in self.columns:
            for cell in column.cells:
                if cell.format.decimals is None:
                    largest = max(largest, abs(cell.number or 0))
        return largest

    @cached_property
    def rows(self) -> list[list[Shown]]:
        """The cells, with their decimals settled."""
        rows = zip(*(column.cells for column in self.columns), strict=True)
        return [self._settled(row) for row in rows]

    @cached_property
    def footer(self) -> list[Shown]:
        """The totals; empty unless one of them is a number."""
        totals = self._settled(column.total for column in self.columns)
        if any(total.number is not None for total in totals):
            return totals
        return []

    def _settled(self, cells: Iterable[Shown]) -> list[Shown]:
        return [cell.among(self._largest) for cell in cells]


@dataclass(frozen=True)
class Bars:
    """Horizontal bars. In a `bridge`, those between the first and the last follow on in turn."""

    title: str
    axis: str
    categories: Sequence[str]
    series: Mapping[str, Sequence[float]]
    bridge: bool = False
    note: str = ""
    ranges: Sequence[tuple[float, float] | None] = ()
    """By category, an interval to draw across the bar of a single series."""
    labels: Sequence[str] = ()
    """By category, what to write in place of the figure."""

    def is_step(self, place: int) -> bool:
        """Whether the bar at this place starts where the one before it ends."""
        return self.bridge and 0 < place < len(self.categories) - 1

    def spans(self, name: str) -> list[tuple[float, float]]:
        """Where each bar of a series starts and ends."""
        spans = []
        end = 0.0
        for place, value in enumerate(self.series[name]):
            start = end if self.is_step(place) else 0.0
            end = start + value
            spans.append((start, end))
        return spans

    @cached_property
    def ends(self) -> list[float]:
        """Zero, and both ends of every bar and interval."""
        spans = chain(*map(self.spans, self.series), filter(None, self.ranges))
        return [0.0, *chain.from_iterable(spans)]

    def label(self, name: str, place: int) -> str:
        """What is written beside one bar of a series."""
        if self.labels:
            return self.labels[place]
        shown = Shown(self.series[name][place], CHANGE if self.is_step(place) else AMOUNT)
        if not self.bridge:
            shown = shown.roughly()
        return shown.among(max(map(abs, self.ends))).text


@dataclass(frozen=True)
class Series:
    name: str
    x: Sequence[float]
    y: Sequence[float]
    style: Literal["line", "points", "joined", "mark", "guide", "faint"] = "line"
    """Several faint series of one name share an entry in the legend."""


@dataclass(frozen=True)
class Axis:
    title: str
    log: bool = False
    style: Literal["number", "percent", "year"] = "number"


@dataclass(frozen=True)
class Plot:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    note: str = ""


Block = Text | Bullets | Tiles | Table | Bars | Plot


class Row:
    """Blocks that stand side by side where there is room."""

    def __init__(self, *blocks: Block | None) -> None:
        self.blocks = [block for block in blocks if block and _says_something(block)]


def _says_something(block: Block) -> bool:
    match block:
        case Table():
            return bool(block.columns[0].cells)
        case Bullets() | Tiles():
            return bool(block.items)
        case Bars() | Plot():
            return bool(block.series)
        case Text():
            return bool(block.text)


Part = Block | Row | None
"""What a section is made of. None stands for a block that does not apply."""


def _rows(parts: Iterable[Part], *, estimates: bool) -> list[Row]:
    rows = [part if isinstance(part, Row) else Row(part) for part in parts]
    if estimates:
        rows = [Row(*map(_roughly, row.blocks)) for row in rows]
    return [row for row in rows if row.blocks]


def _roughly(block: Block) -> Block:
    if isinstance(block, Table):
        return replace(block, columns=[column.roughly() for column in block.columns])
    return block


class Section:
    """A part of a report under one heading.

    Blocks with nothing to say are dropped. Sections that name one `sheet` share it.

    A page folds the `detail` away. With `estimates`, amounts in tables are written roughly.

    A section that is not `printed` is for the screen alone. With `one_page`, its sheet is set
    tightly on a printed page of its own, and a workbook shrinks that sheet to fit it.
    """

    def __init__(
        self,
        title: str,
        *parts: Part,
        detail: Iterable[Part] = (),
        estimates: bool = False,
        sheet: str = "",
        workbook_only: bool = False,
        page_only: bool = False,
        printed: bool = True,
        one_page: bool = False,
    ) -> None:
        self.title = title
        self.sheet = sheet or title
        self.workbook_only = workbook_only
        self.page_only = page_only
        self.printed = printed
        self.one_page = one_page
        self.lead = _rows(parts, estimates=estimates)
        self.detail = _rows(detail, estimates=estimates)
        self.rows = self.lead + self.detail

    @property
    def detail_titles(self) -> list[str]:
        """The titles of the blocks that a page folds away, each once."""
        blocks = (block for row in self.detail for block in row.blocks)
        titles = (getattr(block, "title", "") for block in blocks)
        return list(dict.fromkeys(filter(None, titles)))

    @property
    def blocks(self) -> Iterator[Block]:
        """The blocks of every row, in the order of reading."""
        for row in self.rows:
            yield from row.blocks


class Document:
    """A whole report. The sections on the first one's sheet are its first page."""

    def __init__(self, title: str, subtitle: str, *sections: Section | None) -> None:
        self.title = title
        self.subtitle = subtitle
        self.sections = [section for section in sections if section and section.rows]
