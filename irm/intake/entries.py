"""Entries of the model from tables: one a row, with the model's keys as headers."""

import math
import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import partial
from typing import Any, TypeVar

from irm.base.dates import BLANK, RecordedDate, RecordedDates
from irm.base.errors import InputError, KeyPath, Problems, keyed
from irm.base.notices import Notice
from irm.base.text import label_key, listing
from irm.base.values import Value
from irm.intake import roles
from irm.model import Model
from irm.model.flat import annotations_at, convert, is_money, key_path, put
from irm.model.messages import validate
from irm.model.mitigation import Mitigation
from irm.model.pricing import Unit
from irm.model.total_rows import total_rows
from irm.tables.dates import read_dates
from irm.tables.headers import Role
from irm.tables.numbers import numbers
from irm.tables.reader import Reader
from irm.tables.sheets import Cell
from irm.tables.table import InputTable, as_text

Entry = TypeVar("Entry", bound=Value)

_DAYS = (["joined"], ["left"])


@keyed("review.proposals")
def with_proposals(reader: Reader, model: Model) -> Model:
    """The model with a mitigation added for each row of the table review.proposals."""
    if model.review.proposals is None:
        return model
    problems = Problems()
    mitigations = list(model.mitigations)
    places: dict[KeyPath, str] = {}
    for table in reader.tables(model.review.proposals, "review.proposals", _roles(Mitigation)):
        paths = {
            column: key_path(Mitigation, header)
            for column, header in enumerate(table.headers)
            if header and header.lower() not in roles.NOTES
        }
        for place, mitigation in _entries(reader, table, Mitigation, paths, problems):
            places["mitigations", len(mitigations)] = place
            mitigations.append(mitigation)
    problems.raise_any()
    model = model.model_copy(update={"mitigations": tuple(mitigations)})
    return model.with_places(places, ("review", "proposals"))


@keyed("units_file")
def with_units(reader: Reader, model: Model) -> Model:
    """The model with the rows of units_file among its units, and that key cleared.

    Where [[units]] has an entry of the same name, the keys that it states override the row's.
    """
    if model.units_file is None:
        return model
    problems = Problems()
    units = list(model.units)
    stated = {label_key(unit.name): number for number, unit in enumerate(units)}
    places: dict[KeyPath, str] = {}
    for table in reader.tables(model.units_file, "units_file", _roles(Unit) | roles.UNITS):
        paths = _paths_of_units(reader, table)
        for place, unit in _entries(reader, table, Unit, paths, problems):
            number = stated.pop(label_key(unit.name), None)
            if number is None:
                places["units", len(units)] = place
                units.append(unit)
            else:
                own = {key: getattr(units[number], key) for key in units[number].model_fields_set}
                own["deductibles"] = unit.deductibles | units[number].deductibles
                units[number] = unit.model_copy(update=own)
    problems.raise_any()
    model = model.model_copy(update={"units": tuple(units), "units_file": None})
    return model.with_places(places, ("units_file",))


def _roles(kind: type[Value]) -> dict[str, Role]:
    return {key: Role(key, (key,)) for key in kind.model_fields}


def _paths_of_units(reader: Reader, table: InputTable) -> dict[int, list[str]]:
    """The key of each column. A list of sites has other columns too, which are passed over."""
    paths = {columns[0]: [key] for key, columns in table.find(roles.UNITS).items()}
    problems = Problems()
    unread = []
    for column, header in enumerate(table.headers):
        if column in paths or not header or header.lower() in roles.NOTES:
            continue
        path = key_path(Unit, header)
        line = re.sub(r"(?i)deductibles?", "", header).strip(" .,:_-()")
        if line and line != header.strip(" .,:_-()"):
            paths[column] = ["deductibles", line]
        elif path[0] in Unit.model_fields and path not in paths.values():
            paths[column] = path
        elif near := get_close_matches(path[0], set(Unit.model_fields) - {"name"}, 1, 0.85):
            problems.add(f"{table.place}: {header!r} is not a key. Did you mean {near[0]!r}?")
        else:
            unread.append(repr(header))
    problems.raise_any()
    if unread:
        text = f"{table.place}: {listing(unread)} is not a key of [[units]], and was not read."
        reader.note(Notice(code="units_column_unread", text=text, subject=table.place))
    return paths


def _entries(
    reader: Reader,
    table: InputTable,
    kind: type[Entry],
    paths: Mapping[int, list[str]],
    problems: Problems,
) -> Iterator[tuple[str, Entry]]:
    """Each row as an entry, with its place. `paths` has the key of each column to be read."""
    columns = []
    for column, path in paths.items():
        with problems.gather():
            columns.append((path, _values(table, column, kind, path, reader)))
    problems.raise_any()
    rows = {
        table.at([row]): [(path, values[row]) for path, values in columns if values[row] != ""]
        for row in range(len(table))
    }
    totals, notices = total_rows(kind, rows, trust_names=True)
    reader.note(*notices)
    for place, cells in rows.items():
        settings: dict[str, Any] = {}
        try:
            for path, value in cells:
                put(settings, path, value, place)
            if settings and place not in totals:
                yield place, validate(kind, settings, partial(_place_in, place))
        except InputError as error:  # a row's keys are not those of the model's file
            problems.add(*map(str, error.problems))


def _place_in(row: str, *path: str | int) -> str:
    return ", ".join([row, *map(str, path)])


def _values(
    table: InputTable, column: int, kind: type[Value], path: list[str], reader: Reader
) -> list[Any]:
    """A column as the values that its key expects, with '' for a blank."""
    if path in _DAYS:
        return _days(table, column)
    annotations = annotations_at(kind, ["deductible"] if path[0] == "deductibles" else path)
    cells: list[Cell] = [
        as_text(cell) if isinstance(cell, str) else cell for cell in table.columns[column]
    ]
    expects_numbers = isinstance(convert("1.5", annotations), float) and Any not in annotations
    if expects_numbers and not any(map(_is_word_or_collection, table.text(column))):
        amounts = numbers(table, column, percent=not any(map(is_money, annotations))).noted_in(
            reader
        )
        cells = ["" if math.isnan(amount) else amount for amount in amounts.tolist()]
    return [cell if cell == "" else convert(cell, annotations) for cell in cells]


def _days(table: InputTable, column: int) -> list[Any]:
    keys = read_dates(table, column, lambda dates: 100 * dates.month + dates.day).keys
    is_given = keys != BLANK
    table.refuse(is_given & (RecordedDates(keys).day == 0), "give the day, and not only its month.")
    return [
        RecordedDate.from_key(key).first_possible_day() if given else ""
        for key, given in zip(keys.tolist(), is_given)
    ]


def _is_word_or_collection(text: str) -> bool:
    return text.startswith(("[", "{")) or text.isalpha()
