"""A table by column, and the refusals that name its rows and cells."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats, Integers, Objects
from irm.base.cells import NO_VALUE, UNREADABLE, column_letters, complaint
from irm.base.errors import InputError, Problem, Problems
from irm.base.text import listing, suggestion
from irm.model.data import Losses, TableFile
from irm.model.toml_file import inline
from irm.tables.blanks import EPOCH_1900
from irm.tables.gathering import Coded
from irm.tables.headers import Role, columns_headed
from irm.tables.sheets import Cell

MOST_LISTED = 10
"""Bad values in a column get a message each up to this many; the last takes the rest."""
_MOST_EXCLUDED = 20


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
                f"headers are {self._headers}.",
                key=self._key_naming(column),
            )

    def _key_naming(self, column: int) -> str:
        """The key by which the model names a column; empty if it was taken by its usual header."""
        for role, named in getattr(self.settings, "columns", ()):
            headers = [named] if isinstance(named, str) else named or ()
            if any(column in columns_headed(each, self.headers) for each in headers):
                return f"{self.section}.columns.{role}"
        return ""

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
            raise InputError(
                f"{self.place}: there is no column {header!r}, named by {key}. {hint}", key=key
            )
        if len(found) > 1:
            raise InputError(
                f"{self.place}: two columns are headed {header!r}. Rename one, or give {key} its "
                f"letter, as {letters[found[0]]!r}.",
                key=key,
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
            key = "" if given is None else f"{self.section}.columns.{role}"
            remedy = f"Name it with {key}." if key else f"Head just one column {role!r}."
            if len(found[role]) > 1:
                rivals = listing(repr(self.headers[column]) for column in found[role])
                problems.add(
                    Problem(f"{self.place}: {rivals} could each be the {role}. {remedy}", key)
                )
            elif roles[role].required and not found[role]:
                problems.add(Problem(f"{self.lacks(roles[role])} {remedy}", key))
        problems.raise_any()
        return {role: columns for role, columns in found.items() if columns}
