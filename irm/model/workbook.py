"""A workbook as a model: the same keys as the TOML form, each with the cell that it came from.

The sheet Settings has a key and its value on each row. A sheet named after a list of tables, such
as Shocks or fit.rating, has keys across and an entry a row. Losses, Exposures and Outcomes
hold data.
"""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

from pydantic import BaseModel

from irm.base.cells import UNREADABLE, column_letters, complaint
from irm.base.errors import InputError, KeyPath, Problems
from irm.base.notices import Notice
from irm.model.flat import Cell, annotations_at, convert, holds_tables, key_path, put
from irm.model.messages import models_in
from irm.model.root import Model
from irm.model.total_rows import total_rows

SETTINGS = "settings"
DATA = ("losses", "exposures", "outcomes")

Rows = Iterator[Sequence[Cell]]


def parse(
    name: str, sheets: dict[str, Rows]
) -> tuple[dict[str, Any], dict[KeyPath, str], tuple[Notice, ...]]:
    """The settings as nested tables, not yet validated, the cell of each key, and any notices.

    `sheets` has the rows of the workbook `name` by title.
    """
    titles = {".".join(key_path(Model, title)): title for title in sheets}
    if SETTINGS not in titles:
        raise InputError(
            f"{name}: there is no sheet named Settings, so this is not a model. If it is a loss "
            f'register, start with: irm init --from "{name}"'
        )
    list_keys = [key for key in titles if _is_list_of_tables(Model, key.split("."))]
    grids = {titles[key]: list(sheets[titles[key]]) for key in (SETTINGS, *list_keys)}

    reading = _Reading(name)
    for title, grid in grids.items():
        grids[title] = reading.without_errors(title, grid)
    reading.settings(titles[SETTINGS], grids[titles[SETTINGS]])
    for key in list_keys:
        with reading.problems.gather():
            reading.entries(titles[key], key.split("."), grids[titles[key]])
    for key in DATA:
        if key in titles and _has_data(sheets[titles[key]]):
            reading.data_sheet(key, titles[key])
    for key in sorted(titles.keys() - {SETTINGS, *DATA, *list_keys}):
        reading.other_sheet(key, titles[key])
    reading.problems.raise_any()
    return reading.data, reading.cells, tuple(reading.notices)


def _is_list_of_tables(kind: type[BaseModel], path: list[str]) -> bool:
    return any(map(holds_tables, annotations_at(kind, path)))


def _has_data(rows: Rows) -> bool:
    """Whether there is a filled row below the header."""
    filled = (row for row in rows if any(cell != "" for cell in row))
    return len(list(islice(filled, 2))) == 2


def _filled(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


class _Given(NamedTuple):
    """A filled cell in a row of entries, with the key that its column is headed by."""

    path: list[str]
    value: Any
    place: str


class _Reading:
    """Gathers the settings sheet by sheet. Rows and columns count from 0."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.problems = Problems()
        self.data: dict[str, Any] = {}
        self.cells: dict[KeyPath, str] = {}
        self.notices: list[Notice] = []

    def place(self, title: str, row: int, column: int) -> str:
        """A cell as a message names it."""
        return f"{self._name}, sheet {title!r}, cell {column_letters(column)}{row + 1}"

    def without_errors(self, title: str, rows: list[Sequence[Cell]]) -> list[Sequence[Cell]]:
        """Each is a problem, and is then blank so that it is not a second one."""
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if cell in UNREADABLE:
                    place = self.place(title, row, column)
                    self.problems.add(f"{place}: the cell holds {complaint(str(cell))}")
        return [["" if cell in UNREADABLE else cell for cell in cells] for cells in rows]

    def _remember(self, path: Sequence[str | int], place: str) -> None:
        """A key's cell also stands for the tables around it, unless they have one already."""
        for length in range(1, len(path) + 1):
            self.cells.setdefault(tuple(path[:length]), place)

    def settings(self, title: str, rows: list[Sequence[Cell]]) -> None:
        """Read the sheet that has a key and its value on each row."""
        start, key_column, value_column = settings_layout(rows)
        for number, row in enumerate(rows[start:], start):
            if len(row) <= value_column or not _filled(row[value_column]):
                continue
            path = key_path(Model, str(row[key_column]))
            place = self.place(title, number, value_column)
            with self.problems.gather():
                if not path:
                    raise InputError(f"{place}: the value has no setting beside it. Name one.")
                value = convert(row[value_column], annotations_at(Model, path))
                put(self.data, path, value, place)
                self._remember(path, place)

    def data_sheet(self, key: str, title: str) -> None:
        """Make a sheet of this workbook the source of the losses, exposures or outcomes."""
        source = self.data.setdefault(key, {})
        if isinstance(source, dict) and not (source.get("file") or source.get("database")):
            source |= {"file": self._name, "sheet": source.get("sheet", title)}
        else:
            self.problems.add(
                f"{self._name}: the sheet {title!r} holds data, and the settings name another "
                f"source for the {key}. Empty the sheet, or clear {key}.file and {key}.database."
            )

    def other_sheet(self, key: str, title: str) -> None:
        """Refuse a sheet that would be ignored, if its title is close to one that is read."""
        known = [SETTINGS, *DATA]
        known += [name for name in Model.model_fields if _is_list_of_tables(Model, [name])]
        near = get_close_matches(key, known, n=1, cutoff=0.88)
        near += [name for name in known if name in key.split("_")]
        named_by_a_setting = repr(title.casefold()) in str(self.data).casefold()
        if near and not named_by_a_setting:
            self.problems.add(
                f"{self._name}: the sheet {title!r} would be ignored. Put its rows on the sheet "
                f"{near[0].capitalize()!r} or, if it is only for notes, rename it 'Notes'."
            )

    def entries(self, title: str, path: list[str], rows: list[Sequence[Cell]]) -> None:
        """Read a sheet with keys across and an entry a row, as the list of tables at `path`."""
        kind = next(models_in(annotations_at(Model, path)[0]))
        header = next((number for number, row in enumerate(rows) if _is_header(kind, row)), None)
        if header is None:
            if any(_filled(cell) for row in rows for cell in row):
                raise InputError(
                    f"{self._name}, sheet {title!r}: no row holds the keys as headers, such as "
                    f"{next(iter(kind.model_fields))!r}. Add one above the entries."
                )
            return
        column_paths = [key_path(kind, str(cell)) for cell in rows[header]]
        filled: dict[str, list[_Given]] = {}
        for number, row in enumerate(rows[header + 1 :], header + 1):
            given = [
                _Given(key, convert(cell, annotations_at(kind, key)), self.place(title, number, n))
                for n, (key, cell) in enumerate(zip(column_paths, row))
                if _filled(cell) and key not in (["notes"], ["note"])
            ]
            if given:
                filled[f"{self._name}, sheet {title!r}, row {number + 1}"] = given
        totals, notices = total_rows(
            kind, {place: [(x.path, x.value) for x in row] for place, row in filled.items()}
        )
        self.notices += notices
        entries: list[dict[str, Any]] = []
        for place, given in filled.items():
            if place not in totals:
                with self.problems.gather():
                    self._add_row(kind, path, entries, given)
        if entries:
            put(self.data, path, entries, f"{self._name}, sheet {title!r}")

    def _add_row(
        self,
        kind: type[BaseModel],
        list_path: list[str],
        entries: list[dict[str, Any]],
        given: list[_Given],
    ) -> None:
        """A row with the name of the one above, or none, adds to that entry's inner lists."""
        for each in given:
            if not each.path:
                raise InputError(
                    f"{each.place}: the column has no header. Head it with a key, or 'notes'."
                )
        inner_lists = {
            each.path[0]
            for each in given
            if len(each.path) > 1 and _is_list_of_tables(kind, each.path[:1])
        }
        name = next((each.value for each in given if each.path == ["name"]), None)
        continues = entries and inner_lists and name in (None, entries[-1].get("name"))
        if not continues:
            entries.append({})
        entry = entries[-1]
        for key in inner_lists:
            items = entry.setdefault(key, [])
            if not isinstance(items, list):
                raise InputError(
                    f"{given[0].place}: {key} is given both whole and in parts. Keep one."
                )
            items.append({})

        for path, value, place in given:
            table = entry
            table_path: list[str | int] = [*list_path, len(entries) - 1]
            if path[0] in inner_lists:
                key, *path = path
                table = entry[key][-1]
                table_path += [key, len(entry[key]) - 1]
            if not path or table.get(path[0]) != value:  # a continued entry may repeat itself
                put(table, path or [""], value, place)
            self._remember([*table_path, *path], place)


def settings_layout(rows: list[Sequence[Cell]]) -> tuple[int, int, int]:
    """The first row of settings, and the columns of keys and of values: A and B unless headed."""
    for number, row in enumerate(rows):
        words = [str(cell).strip().lower() for cell in row]
        if "setting" in words and "value" in words:
            return number + 1, words.index("setting"), words.index("value")
    return 0, 0, 1


def _is_header(kind: type[BaseModel], row: Sequence[Cell]) -> bool:
    """Whether at least half of the filled cells are keys."""
    paths = [key_path(kind, str(cell)) for cell in row if _filled(cell)]
    known = [path for path in paths if path and path[0] in kind.model_fields]
    return bool(paths) and 2 * len(known) >= len(paths)
