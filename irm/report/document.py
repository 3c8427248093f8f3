"""What a report says, apart from how it looks. All text is plain, never markup."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from irm.report.figures import AMOUNT, Format, Plain, Shown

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
    label: str
    value: Shown
    detail: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Tiles:
    items: Sequence[Tile]


class Column:
    """A value that is already `Shown` keeps its own format."""

    def __init__(
        self, title: str, values: Iterable[Any], format: Format = AMOUNT, total: Plain | Shown = ""
    ) -> None:
        self.title = title
        *self.cells, self.total = (
            each if isinstance(each, Shown) else Shown(_plain(each), format)
            for each in (*values, total)
        )

    @property
    def numeric(self) -> bool:
        return all(not isinstance(cell.value, str) for cell in self.cells) or any(
            cell.number is not None for cell in self.cells
        )


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value


def summed(title: str, values: Iterable[Any], format: Format = AMOUNT) -> Column:
    listed = list(values)
    return Column(title, listed, format, sum(each for each in listed if each is not None))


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
        cells = (cell for column in self.columns for cell in column.cells)
        return max((abs(c.number or 0) for c in cells if c.format.decimals is None), default=0)

    @cached_property
    def rows(self) -> list[list[Shown]]:
        rows = zip(*(column.cells for column in self.columns), strict=True)
        return [[cell.among(self._largest) for cell in row] for row in rows]

    @property
    def footer(self) -> list[Shown]:
        totals = [column.total.among(self._largest) for column in self.columns]
        return totals if any(total.number is not None for total in totals) else []


@dataclass(frozen=True)
class Bars:
    """Horizontal bars. In a `bridge`, those between the first and the last follow on in turn."""

    title: str
    axis: str
    categories: Sequence[str]
    series: Mapping[str, Sequence[float]]
    bridge: bool = False
    note: str = ""

    def spans(self, name: str) -> list[tuple[float, float]]:
        """Where each bar of a series starts and ends."""
        values, spans = self.series[name], list[tuple[float, float]]()
        for number, value in enumerate(values):
            start = spans[-1][1] if self.bridge and 0 < number < len(values) - 1 else 0.0
            spans.append((start, start + value))
        return spans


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
        self.blocks = [block for block in blocks if _says_something(block) and block]


def _says_something(block: Block | None) -> bool:
    match block:
        case Table():
            return bool(block.columns[0].cells)
        case Bullets() | Tiles():
            return bool(block.items)
        case Bars() | Plot():
            return bool(block.series)
    return bool(block and block.text)


class Section:
    """Blocks with nothing to say are dropped. Sections that name one `sheet` share it."""

    def __init__(
        self, title: str, *blocks: Block | Row | None, sheet: str = "", workbook_only: bool = False
    ) -> None:
        self.title, self.sheet, self.workbook_only = title, sheet or title, workbook_only
        rows = (block if isinstance(block, Row) else Row(block) for block in blocks)
        self.rows = [row for row in rows if row.blocks]

    @property
    def blocks(self) -> Iterator[Block]:
        return (block for row in self.rows for block in row.blocks)


class Document:
    """The sections on the first one's sheet are the first page."""

    def __init__(self, title: str, subtitle: str, *sections: Section | None) -> None:
        self.title, self.subtitle = title, subtitle
        self.sections = [section for section in sections if section and section.rows]
