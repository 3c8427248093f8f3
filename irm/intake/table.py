"""The one reader of tables: finds the header, and gives the rows below it by column."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, islice

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Integers, Objects
from irm.base.errors import InputError, Problems
from irm.base.files import Files
from irm.base.text import label_key, listing, suggestion
from irm.intake.sheets import MOST_ROWS, Cell, Sheet, open_sheets, too_many_rows
from irm.model.data import TableFile

MOST_LISTED = 10
"""Bad values in a column get a message each up to this many; the last takes the rest."""
_HEADER_DEPTH, _CHUNK, _MOST_SHARED = 60, 250, 20_000


@dataclass(frozen=True)
class Role:
    """What a column is for. `usual` holds groups of headers; an earlier group is preferred."""

    description: str
    usual: tuple[str, ...]
    required: bool = False

    @property
    def headers(self) -> list[str]:
        return [name.strip() for group in self.usual for name in group.split(",")]

    def matches(self, headers: Sequence[str]) -> list[int]:
        keys = [_header_key(header) for header in headers]
        bare = [_header_key(re.sub(r"[(\[].*?[)\]]|\b[A-Z]{3}$", "", header)) for header in headers]
        for group in self.usual:
            wanted = {_header_key(name) for name in group.split(",")}
            for forms in (keys, bare):
                if found := [number for number, key in enumerate(forms) if key in wanted]:
                    return found
        return []


def _header_key(header: str) -> str:
    return re.sub(r"[\W_]", "", label_key(header))


def as_text(cell: Cell) -> str:
    """A cell as its author sees it, with spacing tidied. The number 7 is '7', not '7.0'."""
    if isinstance(cell, str):
        if cell.isprintable() and " " not in cell and "_x" not in cell:
            return cell
        return " ".join(re.sub(r"[\x00-\x08\x0e-\x1f\x7f\u200b]|_x000D_", "", cell).split())
    if isinstance(cell, date):
        return cell.isoformat()
    return str(int(cell)) if cell.is_integer() else repr(cell)


def examples(cells: Sequence[Cell] | Objects) -> str:
    return ", ".join(repr(as_text(cell)[:40]) for cell in cells[:3]) + ", ..." * (len(cells) > 3)


@dataclass(frozen=True, eq=False)
class Table:
    """One sheet's non-empty rows. Every array has shape (rows,)."""

    place: str
    section: str
    """The model's key for this table, such as 'losses', for messages to point to."""
    keys: TableFile
    headers: tuple[str, ...]
    columns: tuple[Objects, ...]
    rows: Integers
    """The row numbers that the user sees."""
    separator: str
    name: str = ""
    _distinct: dict[int, tuple[Integers, Objects]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, wanted: Flags) -> "Table":
        return replace(self, columns=tuple(c[wanted] for c in self.columns), rows=self.rows[wanted])

    def at(self, positions: Iterable[int]) -> str:
        """'losses.csv, rows 4 and 9'."""
        rows = [int(self.rows[position]) for position in positions]
        return f"{self.place}, row{'s' if len(rows) > 1 else ''} {listing(rows)}"

    def distinct(self, column: int) -> tuple[Integers, Objects]:
        """Each row's place among the column's distinct values, and those values."""
        if column not in self._distinct:
            codes, values = pd.factorize(self.columns[column])
            self._distinct[column] = codes.astype(np.int32), values
        return self._distinct[column]

    def each(self, column: int, convert: Callable[[Cell], object]) -> Objects:
        """`convert` of every cell, called once for each distinct value."""
        codes, values = self.distinct(column)
        return np.fromiter(map(convert, values), dtype=object, count=len(values))[codes]

    def text(self, column: int) -> Objects:
        return self.each(column, as_text)

    def named(self, header: str, key: str) -> int:
        found = _named(header, self.headers)
        if not found:
            hint = suggestion(header, [each for each in self.headers if each])
            raise InputError(f"{self.place}: there is no column {header!r}, named by {key}. {hint}")
        if len(found) > 1:
            raise InputError(f"{self.place}: two columns are headed {header!r}. Rename one.")
        return found[0]

    def find(
        self, roles: Mapping[str, Role], given: Mapping[str, Sequence[str]] | None = None
    ) -> dict[str, list[int]]:
        """The columns of each role that has any: those `given`, or else the usual one."""
        problems, found = Problems(), {}
        for role, headers in (given or {}).items():
            with problems.gather():
                key = f"{self.section}.columns.{role}"
                found[role] = [self.named(header, key) for header in headers if header]
        taken = set(chain(*found.values()))
        for role in (role for role in roles if role not in (given or {})):
            free = ["" if n in taken else header for n, header in enumerate(self.headers)]
            found[role] = roles[role].matches(free)
            taken.update(found[role])
            remedy = f"Name it with {self.section}.columns.{role}."
            if given is None:
                remedy = f"Head just one column {role!r}."
            if len(found[role]) > 1:
                rivals = listing(repr(self.headers[number]) for number in found[role])
                problems.add(f"{self.place}: {rivals} could each be the {role}. {remedy}")
            elif roles[role].required and not found[role]:
                problems.add(
                    f"{self.place}: no column holds {roles[role].description}; the headers are "
                    f"{listing((repr(h) for h in self.headers if h), 20)}. {remedy}"
                )
        problems.raise_any()
        return {role: columns for role, columns in found.items() if columns}


def _named(header: str, headers: Sequence[str]) -> list[int]:
    for key in (label_key, _header_key):
        if found := [n for n, other in enumerate(headers) if other and key(other) == key(header)]:
            return found
    return []


class Reader:
    """Reads a model's tables, and collects what the user should know about how they were read."""

    def __init__(self, files: Files, warnings: list[str]) -> None:
        self.files, self.warnings = files, warnings

    def tables(
        self,
        keys: TableFile,
        section: str,
        roles: Mapping[str, Role] | None = None,
        headers: Sequence[str] = (),
    ) -> list[Table]:
        """A table for each file and sheet. `roles` and `headers` help to recognise the header."""
        problems, tables = Problems(), []
        names: dict[str, None] = {}
        for pattern in keys.file:
            with problems.gather():
                names |= dict.fromkeys(self.files.names(pattern))
        for name in names:
            with problems.gather():
                tables += self._tables_in(name, keys, section, roles or {}, headers)
        if sum(map(len, tables)) > MOST_ROWS:
            raise too_many_rows(listing(names))
        problems.raise_any()
        return tables

    def table(
        self, keys: TableFile, section: str, roles: Mapping[str, Role] | None = None
    ) -> Table:
        first, *others = self.tables(keys, section, roles)
        if others:
            raise InputError(
                f"{section}: this must be one table, but {others[0].place} is another."
            )
        return first

    def _tables_in(
        self,
        name: str,
        keys: TableFile,
        section: str,
        roles: Mapping[str, Role],
        headers: Sequence[str],
    ) -> list[Table]:
        found = []
        for sheet in open_sheets(name, self.files.read(name), keys, self.warnings):
            rows = ((n, row) for n, row in enumerate(sheet.rows, 1) if n >= (keys.header_row or 1))
            head = list(
                islice(((n, row) for n, row in rows if any(map(as_text, row))), _HEADER_DEPTH)
            )
            if head:
                start, score = (0, 0) if keys.header_row else _header(head, roles, headers)
                found.append((score, sheet, head[start][1], chain(head[start + 1 :], rows)))
        if not found:
            raise InputError(f"{name}: the file is empty. It needs a header row and data below it.")
        if not keys.sheet:
            best = max(score for score, *_ in found)
            others = [sheet.name for score, sheet, *_ in found if 2 <= score < best]
            found = [each for each in found if each[0] == best]
            if len(found) > 1:
                raise InputError(
                    f"{name}: sheets {listing(repr(each[1].name) for each in found)} could each be "
                    f"the table. Set {section}.sheet to one of them, or to a list of them."
                )
            if others:
                self.warnings.append(
                    f"{found[0][1].place} was read, "
                    f"and not {listing(map(repr, others))}. To change "
                    f"that, set {section}.sheet."
                )
        return [_collect(sheet, section, keys, header, rows) for _, sheet, header, rows in found]


def _header(
    head: Sequence[tuple[int, Sequence[Cell]]], roles: Mapping[str, Role], headers: Sequence[str]
) -> tuple[int, int]:
    """The place of the header among the first rows, and how many wanted columns it has."""
    texts = [[as_text(cell) for cell in row] for _, row in head]
    widths = [max(n + 1 for n, text in enumerate(row) if text) for row in texts]
    filled = [sum(map(bool, row)) for row in texts]
    usual = Counter(sorted(widths, reverse=True)).most_common(1)[0][0]
    typical = Counter(sorted(filled, reverse=True)).most_common(1)[0][0]
    scores = [
        sum(bool(role.matches(row)) for role in roles.values())
        + sum(bool(_named(header, row)) for header in headers)
        for row in texts
    ]
    # Titles are narrower than the table. Of the rows that are not, the best match wins.
    wide = [n for n in range(len(head)) if widths[n] >= usual and filled[n] >= typical - 1]
    wide = [n for n in wide if filled[n] > 1 or typical == 1] or [0]
    best = max(range(len(head)), key=lambda n: (scores[n], n in wide, -n))
    if scores[best] < 2 and best not in wide[:2]:
        best = wide[0]
    return best, scores[best]


def _collect(
    sheet: Sheet,
    section: str,
    keys: TableFile,
    header: Sequence[Cell],
    numbered: Iterable[tuple[int, Sequence[Cell]]],
) -> Table:
    """Columns are built a chunk at a time, with repeated texts shared, to keep memory small."""
    width, rows = len(header), iter(numbered)
    parts: list[list[Objects]] = [[np.empty(0, dtype=object)] for _ in header]
    seen: list[dict[Cell, Cell]] = [{} for _ in header]
    numbers, lengths, spilt = array("q"), array("q"), []
    while chunk := list(islice(rows, _CHUNK)):
        if not (chunk := [pair for pair in chunk if any(pair[1]) or 0.0 in pair[1]]):
            continue
        places, lines = zip(*chunk)
        numbers.extend(places)
        lengths.extend(sizes := list(map(len, lines)))
        if set(sizes) != {width}:
            spilt += [n for n, row in chunk if any(map(as_text, row[width:]))]
            lines = tuple([*row, *[""] * width][:width] for row in lines)
        for part, known, cells in zip(parts, seen, zip(*lines)):
            shared = map(known.setdefault, cells, cells) if len(known) < _MOST_SHARED else cells
            part.append(np.fromiter(shared, object, len(cells)))
    row_numbers, length = np.array(numbers), np.array(lengths)
    longer = length > max(width, np.median(length) if len(length) else 0)
    if spilt := sorted({*spilt, *row_numbers[longer].tolist()}):
        raise InputError(
            f"{sheet.place}, row {listing(spilt)}: more fields than the header's {width}. Put "
            f"quotes around any amount or text that contains {sheet.separator!r}."
        )
    columns = tuple(np.concatenate(part) for part in parts)
    headers = tuple(map(as_text, header))
    return Table(
        sheet.place, section, keys, headers, columns, row_numbers, sheet.separator, sheet.name
    )
