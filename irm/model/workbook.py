"""A workbook as a model: the same keys as the TOML form, each with the cell that it came from.

The sheet Settings has a key and its value on each row. A sheet named after a list of tables, such
as Shocks or fit.rating, has keys across and an entry a row. Losses, Exposures and Outcomes
hold data.
"""

import io
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import get_column_letter
from pydantic import BaseModel

from irm.base.errors import InputError, Problems
from irm.model.flat import Cell, annotations_at, convert, holds_tables, key_path, put
from irm.model.messages import models_in
from irm.model.root import KeyPath, Model

SETTINGS = "settings"
DATA = ("losses", "exposures", "outcomes")

Rows = Iterator[Sequence[Cell]]


def parse(
    content: bytes, name: str, sheets: dict[str, Rows]
) -> tuple[dict[str, Any], dict[KeyPath, str]]:
    by_key = {".".join(key_path(Model, title)): title for title in sheets}
    if SETTINGS not in by_key:
        raise InputError(
            f"{name}: there is no sheet named Settings, so this is not a model. If it is a loss "
            f'register, start with: irm init --from "{name}"'
        )
    reading = _Reading(name)
    lists = [k for k in by_key if any(map(holds_tables, annotations_at(Model, k.split("."))))]
    grids = {by_key[key]: list(sheets[by_key[key]]) for key in (SETTINGS, *lists)}
    reading.problems.add(*(reading.place(*cell) + _NO_VALUE for cell in _valueless(content, grids)))
    reading.settings(by_key[SETTINGS], grids[by_key[SETTINGS]])
    for key in lists:
        with reading.problems.gather():
            reading.entries(by_key[key], key.split("."), grids[by_key[key]])
    for key in (key for key in DATA if key in by_key):
        filled = (row for row in sheets[by_key[key]] if any(cell != "" for cell in row))
        if next(filled, None) and next(filled, None):
            reading.data_sheet(key, by_key[key])
    known = [
        SETTINGS,
        *DATA,
        *(k for k, f in Model.model_fields.items() if holds_tables(f.annotation)),
    ]
    named = str(reading.data).casefold()  # a sheet that some key names is read as a table
    for key in sorted(by_key.keys() - {*known, *lists}):
        near = get_close_matches(key, known, 1, 0.88) + [k for k in known if k in key.split("_")]
        if near and repr(by_key[key].casefold()) not in named:
            reading.problems.add(
                f"{name}: the sheet {by_key[key]!r} would be ignored. Put its rows on the sheet "
                f"{near[0].capitalize()!r} or, if it is only for notes, rename it 'Notes'."
            )
    reading.problems.raise_any()
    return reading.data, reading.cells


_NO_VALUE = ": the cell holds an error, or a formula with no value. Correct it or clear it."


def _valueless(
    content: bytes, grids: dict[str, list[Sequence[Cell]]]
) -> Iterator[tuple[str, int, int]]:
    """Cells that read as blank and are not, and so would silently take the default."""
    if b"xl/workbook.xml" not in content:
        return
    book = load_workbook(io.BytesIO(content), read_only=True)
    for title, grid in grids.items():
        for row, cells in enumerate(book[title].iter_rows()):
            for column, cell in enumerate(cells):
                read = grid[row][column] if row < len(grid) and column < len(grid[row]) else ""
                if cell.data_type in ("e", "f") and read == "":
                    yield title, row, column


def _filled(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


class _Reading:
    def __init__(self, name: str) -> None:
        self._name, self.problems = name, Problems()
        self.data: dict[str, Any] = {}
        self.cells: dict[KeyPath, str] = {}

    def place(self, title: str, row: int, column: int) -> str:
        return f"{self._name}, sheet {title!r}, cell {get_column_letter(column + 1)}{row + 1}"

    def _note(self, path: Sequence[str | int], place: str) -> None:
        for length in range(1, len(path) + 1):
            self.cells.setdefault(tuple(path[:length]), place)

    def settings(self, title: str, rows: list[Sequence[Cell]]) -> None:
        start, key, value = 0, 0, 1
        for number, row in enumerate(rows):
            if {"setting", "value"} <= set(words := [str(cell).strip().lower() for cell in row]):
                start, key, value = number + 1, words.index("setting"), words.index("value")
                break
        for number, row in enumerate(rows[start:], start):
            if len(row) > value and _filled(row[value]):
                path, place = key_path(Model, str(row[key])), self.place(title, number, value)
                with self.problems.gather():
                    if not path:
                        raise InputError(f"{place}: the value has no setting beside it. Name one.")
                    put(self.data, path, convert(row[value], annotations_at(Model, path)), place)
                    self._note(path, place)

    def data_sheet(self, key: str, title: str) -> None:
        keys = self.data.setdefault(key, {})
        if isinstance(keys, dict) and not (keys.get("file") or keys.get("database")):
            keys |= {"file": self._name, "sheet": keys.get("sheet", title)}
        else:
            self.problems.add(
                f"{self._name}: the sheet {title!r} holds data, and the settings name another "
                f"source for the {key}. Empty the sheet, or clear {key}.file and {key}.database."
            )

    def entries(self, title: str, path: list[str], rows: list[Sequence[Cell]]) -> None:
        """A row with the name of the one above, or none, adds to that entry's inner lists."""
        kind = next(models_in(annotations_at(Model, path)[0]))
        start = next((n for n, row in enumerate(rows) if _is_header(kind, row)), None)
        if start is None:
            if any(_filled(cell) for row in rows for cell in row):
                raise InputError(
                    f"{self._name}, sheet {title!r}: no row holds the keys as headers, such as "
                    f"{next(iter(kind.model_fields))!r}. Add one above the entries."
                )
            return
        paths, found = [key_path(kind, str(cell)) for cell in rows[start]], list[dict[str, Any]]()
        for number, row in enumerate(rows[start + 1 :], start + 1):
            cells = [
                (paths[n], x, self.place(title, number, n)) for n, x in enumerate(row) if _filled(x)
            ]
            with self.problems.gather():
                self._entry(
                    kind, path, found, [c for c in cells if c[0] not in (["notes"], ["note"])]
                )
        if found:
            put(self.data, path, found, f"{self._name}, sheet {title!r}")

    def _entry(
        self,
        kind: type[BaseModel],
        home: list[str],
        found: list[dict[str, Any]],
        cells: list[tuple[list[str], Cell, str]],
    ) -> None:
        if stray := [place for path, _, place in cells if not path]:
            raise InputError(
                f"{stray[0]}: the column has no header. Head it with a key, or 'notes'."
            )
        values = [(path, convert(x, annotations_at(kind, path)), place) for path, x, place in cells]
        inner = {
            p[0]
            for p, _, _ in cells
            if p[1:] and any(map(holds_tables, annotations_at(kind, p[:1])))
        }
        name = next((x for path, x, _ in values if path == ["name"]), None)
        if cells and not (found and inner and name in (None, found[-1].get("name"))):
            found.append({})
        for key in inner:
            if not isinstance(items := found[-1].setdefault(key, []), list):
                raise InputError(
                    f"{cells[0][2]}: {key} is given both whole and in parts. Keep one."
                )
            items.append({})
        for path, value, place in values:
            entry, at = found[-1], list[str | int]([*home, len(found) - 1])
            if path[0] in inner:
                at += [path[0], len(entry[path[0]]) - 1]
                entry, path = entry[path[0]][-1], path[1:]
            if not path or entry.get(path[0]) != value:
                put(entry, path or [""], value, place)
            self._note([*at, *path], place)


def _is_header(kind: type[BaseModel], row: Sequence[Cell]) -> bool:
    paths = [key_path(kind, str(cell)) for cell in row if _filled(cell)]
    return 2 * sum(bool(path) and path[0] in kind.model_fields for path in paths) >= len(paths) > 0
