"""The one reader of tables: finds the header, and gives the rows below it by column."""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, islice

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats, Integers, Objects
from irm.base.cells import NO_VALUE, UNREADABLE, column_letters, complaint
from irm.base.errors import InputError, Problems
from irm.base.files import Files
from irm.base.notices import Answer, Notice, Question
from irm.base.text import listing, suggestion
from irm.model.data import Losses, TableFile
from irm.model.toml_file import inline
from irm.tables.blanks import EPOCH_1900, Merge
from irm.tables.gathering import Coded, gather
from irm.tables.headers import Role, columns_headed, find_header
from irm.tables.sheets import MOST_ROWS, Cell, Sheet, open_sheets, too_many_rows

MOST_LISTED = 10
"""Bad values in a column get a message each up to this many; the last takes the rest."""
_MOST_EXCLUDED = 20
_FEWEST_ROWS = 4
_DAY = re.compile(r"\d{1,4}[-/. ]\w{1,3}[-/. ]\d{2,4}\b")
_HAS_YEAR = re.compile(rf"(?<![\d.,])(19|20)\d\d(?!\d)|^{_DAY.pattern}")
_HEADER_DEPTH = 60  # filled rows in which to look for the header
_CHUNK_ROWS = 250

_NumberedRow = tuple[int, Sequence[Cell]]


def as_text(cell: Cell) -> str:
    """A cell as its author sees it, with spacing tidied. The number 7 is '7', not '7.0'."""
    if isinstance(cell, str):
        if cell.isprintable() and " " not in cell and "_x" not in cell:
            return cell
        return " ".join(re.sub(r"[\x00-\x08\x0e-\x1f\x7f\u200b]|_x000D_", "", cell).split())
    if isinstance(cell, date):
        return cell.isoformat()
    return str(int(cell)) if cell.is_integer() else repr(cell)


def as_texts(cells: Objects) -> Objects:
    """`as_text` of many cells, most often at a glance."""
    with suppress(TypeError):  # not all are text
        joined = "|".join(cells)
        if as_text(joined) == joined and " |" not in joined and "| " not in joined:
            return cells
    return np.array(list(map(as_text, cells)), dtype=object)


def examples(cells: Sequence[Cell] | Objects) -> str:
    """The first three cells in quotes, for a message."""
    shown = [repr(as_text(cell)[:40]) for cell in cells[:3]]
    if len(cells) > 3:
        shown.append("...")
    return ", ".join(shown)


def _lettered(column: int) -> str:
    return f"column {column_letters(column)}"


@dataclass(frozen=True, eq=False)
class InputTable:
    """One sheet's non-empty rows. Every array has shape (rows,)."""

    place: str
    section: str
    """The model's key for this table, such as 'losses', for messages to point to."""
    settings: TableFile
    headers: tuple[str, ...]
    columns: tuple[Objects, ...]
    rows: Integers
    """The row numbers that the user sees."""
    name: str = ""
    covered: Mapping[int, Integers] = field(default_factory=dict)
    """By column, the rows under a merged cell. They repeat its label, but not its amount."""
    peers: Sequence["InputTable"] = ()
    """The other files and sheets of the same table, which are judged with it."""
    epoch: date = EPOCH_1900
    """The day that serial number 0 stands for."""
    plain: Mapping[int, Floats] = field(default_factory=dict)
    """The columns whose every cell is blank or as plain as 12.50, as numbers."""
    coded: dict[int, Coded] = field(default_factory=dict)
    """What `codes` has found so far."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def names(self) -> list[str]:
        """What a model can call each column: its header, or 'column C' if that does not tell it."""
        return [
            header if len(columns_headed(header, self.headers)) == 1 else _lettered(column)
            for column, header in enumerate(self.headers)
        ]

    def in_peers(self, column: int) -> Objects:
        """The cells under the same header in the table's other files and sheets."""
        parts = [
            peer.columns[own]
            for peer in self.peers
            for own in columns_headed(self.headers[column], peer.headers)
        ]
        return np.concatenate([np.empty(0, dtype=object), *parts])

    def only(self, wanted: Flags) -> "InputTable":
        """The same table with just the rows `wanted`."""
        columns = tuple(column[wanted] for column in self.columns)
        plain = {column: values[wanted] for column, values in self.plain.items()}
        return replace(self, columns=columns, rows=self.rows[wanted], plain=plain, coded={})

    def with_one_column(self, header: str, cells: Objects, rows: Integers) -> "InputTable":
        """A table of other cells from the same sheet, to be read as one column."""
        return InputTable(
            place=self.place,
            section=self.section,
            settings=self.settings,
            headers=(header,),
            columns=(cells,),
            rows=rows,
            epoch=self.epoch,
        )

    def at(self, positions: Iterable[int]) -> str:
        """Name the rows at these positions for a message: 'losses.csv, rows 4 and 9'."""
        rows = [int(self.rows[position]) for position in positions]
        return f"{self.place}, row{'s' if len(rows) > 1 else ''} {listing(rows)}"

    def distinct(self, column: int) -> tuple[Integers, Objects]:
        """Each row's place among the column's distinct values, and those values."""
        self.refuse_errors(column)
        return self.codes(column)

    def holding(self, column: int, values: Integers) -> str:
        """The start of a message about some of a column's `distinct` values, given by position."""
        codes, cells = self.codes(column)
        where = self.at(np.flatnonzero(np.isin(codes, values)))
        return f"{where}: {self.names[column]!r} holds {examples(cells[values[:4]])}"

    def refuse(self, rows: Flags, problem: str) -> None:
        """Raise an `InputError` that names these rows and their problem, if there are any."""
        if rows.any():
            raise InputError(f"{self.at(np.flatnonzero(rows))}: {problem}")

    def refuse_values(self, column: int, is_bad: Flags, problem: str) -> None:
        """Raise a problem for each of a column's `distinct` values that `is_bad`."""
        groups = np.split(np.flatnonzero(is_bad), range(1, MOST_LISTED))
        places = [self.holding(column, group) for group in groups if group.size]
        if problems := [f"{place}, which is {problem}" for place in places]:
            problems[-1] += self._way_round(column, self.codes(column)[1][is_bad])
            raise InputError(*problems)

    def _way_round(self, column: int, cells: Sequence[Cell] | Objects) -> str:
        """How to do without the rows that hold these cells, if the table has a filter."""
        if not isinstance(self.settings, Losses) or len(cells) > _MOST_EXCLUDED:
            return ""
        rule = inline({self.names[column]: list(map(as_text, cells))})
        return f" To leave out such rows instead, set {self.section}.exclude = {rule}."

    def refuse_wrong_column(
        self, column: int, is_bad: Flags, wanted: str, test: Callable[[Cell], bool]
    ) -> None:
        """Blame the choice of column if most rows hold a `distinct` value that `is_bad`.

        Rows of the other sheets count too. `test` tells whether one of their cells is `wanted`.
        """
        fails = is_bad[self.codes(column)[0]]
        if fails.sum() <= max(len(fails) / 2, MOST_LISTED / 2):
            return
        others = self.in_peers(column)
        if 2 * (fails.sum() + sum(not test(cell) for cell in others)) > len(fails) + len(others):
            raise InputError(
                f"{self.place}: {self.headers[column]!r} holds "
                f"{examples(self.columns[column][fails])}, and {fails.sum():,} of its "
                f"{len(fails):,} cells are not {wanted}. It is probably the wrong column; the "
                f"headers are {self._headers}."
            )

    def lacks(self, role: Role) -> str:
        """The sentence which says that no column has this role."""
        return f"{self.place}: no column holds {role.description}; the headers are {self._headers}."

    @property
    def _headers(self) -> str:
        return listing(map(repr, list(filter(None, self.headers)) or self.names), 20)

    def refuse_errors(self, column: int) -> None:
        """Raise an `InputError` if the column holds a spreadsheet's error, such as #REF!."""
        codes, values = self.codes(column)
        problems = Problems()
        for error in sorted(UNREADABLE.intersection(values)):
            cells = [f"{column_letters(column)}{row}" for row in self.rows[values[codes] == error]]
            place = f"{self.place}, cell{'s' * (len(cells) > 1)} {listing(cells)}"
            way_round = "" if error == NO_VALUE else self._way_round(column, [error])
            problems.add(f"{place}: {self.headers[column]!r} holds {complaint(error)}{way_round}")
        problems.raise_any()

    def each(self, column: int, convert: Callable[[Cell], object]) -> Objects:
        """Apply `convert` to every cell of a column, once for each distinct value."""
        codes, values = self.codes(column)
        return np.fromiter(map(convert, values), dtype=object, count=len(values))[codes]

    def codes(self, column: int) -> tuple[Integers, Objects]:
        """As `distinct`, for a column that is only consulted and may hold errors."""
        if column not in self.coded:
            codes, values = pd.factorize(self.columns[column])
            self.coded[column] = (codes.astype(np.int32), values)
        return self.coded[column]

    def text(self, column: int) -> Objects:
        """The column as tidied text."""
        self.refuse_errors(column)
        return self.each(column, as_text)

    def named(self, header: str, key: str) -> int:
        """The one column with this header, which the model gives under `key`."""
        letters = [_lettered(column) for column in range(len(self.headers))]
        found = columns_headed(header, self.headers) or columns_headed(header, letters)
        if not found:
            hint = suggestion(header, [each for each in self.headers if each])
            raise InputError(f"{self.place}: there is no column {header!r}, named by {key}. {hint}")
        if len(found) > 1:
            raise InputError(
                f"{self.place}: two columns are headed {header!r}. Rename one, or give {key} its "
                f"letter, as {letters[found[0]]!r}."
            )
        return found[0]

    def find(
        self, roles: Mapping[str, Role], given: Mapping[str, Sequence[str]] | None = None
    ) -> dict[str, list[int]]:
        """The columns of each role that has any: those `given`, or else the usual one.

        `given` is None for a table whose columns the model has no way to name.
        """
        problems = Problems()
        named = given or {}
        found = {}
        for role, headers in named.items():
            with problems.gather():
                key = f"{self.section}.columns.{role}"
                found[role] = [self.named(header, key) for header in headers if header]
        taken = set(chain(*found.values()))
        for role in roles:
            if role in named:
                continue
            free = ["" if column in taken else text for column, text in enumerate(self.headers)]
            found[role] = roles[role].matches(free)
            taken.update(found[role])
            if given is None:
                remedy = f"Head just one column {role!r}."
            else:
                remedy = f"Name it with {self.section}.columns.{role}."
            if len(found[role]) > 1:
                rivals = listing(repr(self.headers[column]) for column in found[role])
                problems.add(f"{self.place}: {rivals} could each be the {role}. {remedy}")
            elif roles[role].required and not found[role]:
                problems.add(f"{self.lacks(roles[role])} {remedy}")
        problems.raise_any()
        return {role: columns for role, columns in found.items() if columns}


class Reader:
    """Reads a model's tables, and collects what the user should know about how they were read."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self._notices: list[Notice] = []

    @property
    def notices(self) -> tuple[Notice, ...]:
        """All that has been noted so far, in order."""
        return tuple(self._notices)

    def note(self, *notices: Notice) -> None:
        """Keep notices about what has been read."""
        self._notices.extend(notices)

    def tables(
        self,
        settings: TableFile,
        section: str,
        roles: Mapping[str, Role] | None = None,
        headers: Sequence[str] = (),
    ) -> list[InputTable]:
        """A table for each file and sheet. `roles` and `headers` help to recognise the header."""
        problems = Problems()
        tables = []
        names: dict[str, None] = {}
        for pattern in settings.file:
            with problems.gather():
                names |= dict.fromkeys(self.files.names(pattern))
        for name in names:
            with problems.gather():
                tables += self._tables_in(name, settings, section, roles or {}, headers)
        if sum(map(len, tables)) > MOST_ROWS:
            raise too_many_rows(listing(names))
        problems.raise_any()
        return [replace(each, peers=[x for x in tables if x is not each]) for each in tables]

    def table(
        self, settings: TableFile, section: str, roles: Mapping[str, Role] | None = None
    ) -> InputTable:
        """Read a section that must be just one table."""
        first, *others = self.tables(settings, section, roles)
        if others:
            raise InputError(
                f"{section}: this must be one table, but {others[0].place} is another."
            )
        return first

    def _tables_in(
        self,
        name: str,
        settings: TableFile,
        section: str,
        roles: Mapping[str, Role],
        headers: Sequence[str],
    ) -> list[InputTable]:
        sheets, notices = open_sheets(name, self.files.read(name), settings)
        self.note(*notices)
        headed = (_headed(sheet, settings.header_row, roles, headers) for sheet in sheets)
        found = list(filter(None, headed))
        if not found:
            raise InputError(f"{name}: the file is empty. It needs a header row and data below it.")
        if not settings.sheet:
            found = [self._best_sheet(name, section, found)]
        tables = [_collect(each, section, settings) for each in found]
        self.note(*(notice for each in found for notice in each.sheet.notices))
        return tables

    def _best_sheet(self, name: str, section: str, found: Sequence["_Headed"]) -> "_Headed":
        """The one whose header has the most wanted columns, and a visible one if any will do."""
        enough = min(2, max(each.score for each in found))
        visible = [each for each in found if not each.sheet.hidden and each.score >= enough]
        top_score = max(each.score for each in visible or found)
        best = [each for each in visible or found if each.score == top_score]
        best = [each for each in best if each.has_dated_figures] or best
        rivals = [x for x in found if x.score >= 2 or (section == "losses" and x.has_dated_figures)]
        if len(best) > 1:
            best = [each for each in found if each in best or each in rivals]
            raise InputError(
                f"{name}: sheets {listing(repr(each.sheet.name) for each in best)} could each be "
                f"the table. Set {section}.sheet to one of them, or to a list of them."
            )
        read = best[0].sheet
        if others := [each.sheet.name for each in rivals if each is not best[0]]:
            names = listing(map(repr, others))
            text = f"{read.place} was read, and not {names}. "
            text += f"Name one sheet, or a list, in {section}.sheet."
            choices = [[read.name], *([name] for name in others), [read.name, *others]]
            answers = tuple(Answer(listing(x), {f"{section}.sheet": x}) for x in choices)
            self.note(
                Question(
                    code="sheets_not_read",
                    severity="alert" if section == "losses" else "warning",
                    text=text,
                    subject=read.place,
                    answers=answers,
                )
            )
        if read.hidden:
            text = f"{read.place} is hidden, and was read. Confirm it in {section}.sheet."
            self.note(Notice(code="hidden_sheet_read", severity="alert", text=text, subject=name))
        return best[0]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Headed:
    """A sheet whose header has been found."""

    sheet: Sheet
    header: Sequence[Cell]
    header_row: int
    score: int
    """How many wanted columns the header has."""
    has_dated_figures: bool
    """Whether several of its first rows have a date or a year, and another number."""
    rows: Iterator[_NumberedRow]
    """Those below the header, still to be read."""


def _headed(
    sheet: Sheet, header_row: int | None, roles: Mapping[str, Role], named: Sequence[str]
) -> _Headed | None:
    """None for an empty sheet."""
    rows = islice(enumerate(sheet.rows, 1), (header_row or 1) - 1, None)
    filled_rows = ((number, row) for number, row in rows if any(map(as_text, row)))
    head = list(islice(filled_rows, _HEADER_DEPTH))
    if not head:
        return None
    position = score = 0
    if not header_row:
        texts = [[as_text(cell) for cell in row] for _, row in head]
        position, score = find_header(texts, roles, named)
    number, header = head[position]
    first_rows = head[position + 1 :]
    if "date" in roles and not (header_row or score) and _is_like_data(header, first_rows):
        header, first_rows = [""] * len(header), head[position:]
    figures = ([x for x in map(as_text, row) if re.search(r"\d", x)] for _, row in first_rows)
    dated = sum(len(row) > 1 and any(map(_HAS_YEAR.search, row)) for row in figures)
    return _Headed(
        sheet=sheet,
        header=header,
        header_row=number,
        score=score,
        has_dated_figures=dated >= _FEWEST_ROWS,
        rows=chain(first_rows, rows),
    )


def _is_like_data(header: Sequence[Cell], below: Sequence[_NumberedRow]) -> bool:
    """Whether a date stands above a column of dates, so that the table has no header."""
    rows = [header, *(row for _, row in below[:_FEWEST_ROWS])]
    return any(all(_DAY.match(as_text(cell)) for cell in column) for column in zip(*rows))


def _collect(headed: _Headed, section: str, settings: TableFile) -> InputTable:
    """The rows below a header, as columns. Empty ones are left out."""
    sheet = headed.sheet
    width = len(headed.header)
    for column, cell in enumerate(headed.header):
        if cell in UNREADABLE:
            raise InputError(
                f"{sheet.place}, cell {column_letters(column)}{headed.header_row}: the header is "
                f"{complaint(str(cell))}"
            )
    row_numbers = array("q")
    row_lengths = array("q")
    overflowing: set[int] = set()

    def chunks() -> Iterator[Sequence[Sequence[Cell]]]:
        while chunk := list(islice(headed.rows, _CHUNK_ROWS)):
            # A zero is not blank.
            chunk = [pair for pair in chunk if any(pair[1]) or 0.0 in pair[1]]
            if not chunk:
                continue
            numbers, lines = zip(*chunk)
            lengths = list(map(len, lines))
            row_numbers.extend(numbers)
            row_lengths.extend(lengths)
            if set(lengths) != {width}:
                overflowing.update(
                    number for number, row in chunk if any(map(as_text, row[width:]))
                )
                padding = [""] * width
                lines = tuple([*row, *padding][:width] for row in lines)
            yield lines

    gathered = gather(chunks(), width)
    # An unquoted separator can also push just a blank field past the end of its row.
    rows = np.array(row_numbers)
    usual_length = np.median(row_lengths) if row_lengths else 0
    overflowing.update(rows[np.array(row_lengths) > max(width, usual_length)].tolist())
    if overflowing:
        raise InputError(
            f"{sheet.place}, row {listing(sorted(overflowing))}: more fields than the header's "
            f"{width}. Put quotes around any amount or text that contains {sheet.separator!r}."
        )
    columns = tuple(each.cells() for each in gathered)
    covered = _spread_merged(columns, rows, sheet.merges)
    as_gathered = {x: each for x, each in enumerate(gathered) if x not in covered}
    plain = {x: each.numbers() for x, each in as_gathered.items() if settings.decimal != ","}
    return InputTable(
        place=sheet.place,
        section=section,
        settings=settings,
        headers=tuple(map(as_text, headed.header)),
        columns=columns,
        rows=rows,
        name=sheet.name,
        covered=covered,
        plain={x: values for x, values in plain.items() if values is not None},
        coded={x: coded for x, each in as_gathered.items() if (coded := each.coded())},
        epoch=sheet.epoch,
    )


def _spread_merged(
    columns: Sequence[Objects], rows: Integers, merges: Sequence[Merge]
) -> dict[int, Integers]:
    """In place, copy each merged cell to the rows under it. Returns those rows by column."""
    covered: dict[int, list[int]] = {}
    for column, first_row, last_row in merges:
        start, stop = np.searchsorted(rows, [first_row + 1, last_row + 2])
        if column < len(columns) and stop > start + 1 and rows[start] == first_row + 1:
            columns[column][start:stop] = columns[column][start]
            covered.setdefault(column, []).extend(rows[start + 1 : stop])
    return {column: np.array(numbers) for column, numbers in covered.items()}
