"""Mitigations from a table that units fill in: one a row, with the model's keys as headers."""

import math
from functools import partial
from typing import Any

from irm.base.errors import Problems
from irm.intake.roles import NOTES
from irm.model import Model
from irm.model.flat import annotations_at, convert, key_path, put
from irm.model.messages import validate
from irm.model.mitigation import Mitigation
from irm.model.root import KeyPath
from irm.tables.headers import Role
from irm.tables.layout import is_total
from irm.tables.numbers import numbers
from irm.tables.sheets import Cell
from irm.tables.table import InputTable, Reader, as_text

_ROLES = {key: Role(key, (key,)) for key in Mitigation.model_fields}


def with_proposals(reader: Reader, model: Model) -> Model:
    """The model with a mitigation added for each row of the table review.proposals."""
    if model.review.proposals is None:
        return model
    problems = Problems()
    mitigations = list(model.mitigations)
    places: dict[KeyPath, str] = {}
    for table in reader.tables(model.review.proposals, "review.proposals", _ROLES):
        columns = []
        for column, header in enumerate(table.headers):
            if header and header.lower() not in NOTES:
                path = key_path(Mitigation, header)
                with problems.gather():
                    values = _values(table, column, annotations_at(Mitigation, path), reader)
                    columns.append((path, values))
        problems.raise_any()
        for row in range(len(table)):
            place = table.at([row])
            settings: dict[str, Any] = {}
            with problems.gather():
                for path, values in columns:
                    if values[row] != "":
                        put(settings, path, values[row], place)
                if settings and not is_total(str(settings.get("name"))):
                    places["mitigations", len(mitigations)] = place
                    mitigations.append(validate(Mitigation, settings, partial(_place_in, place)))
    problems.raise_any()
    return model.model_copy(update={"mitigations": tuple(mitigations)}).with_places(places)


def _place_in(row: str, *path: str | int) -> str:
    return ", ".join([row, *map(str, path)])


def _values(table: InputTable, column: int, annotations: list[Any], reader: Reader) -> list[Any]:
    """A column as the values that its key expects, with '' for a blank."""
    cells: list[Cell] = [
        as_text(cell) if isinstance(cell, str) else cell for cell in table.columns[column]
    ]
    expects_numbers = isinstance(convert("1.5", annotations), float) and Any not in annotations
    if expects_numbers and not any(map(_is_word_or_collection, table.text(column))):
        amounts = numbers(table, column, percent=True).noted_in(reader)
        cells = ["" if math.isnan(amount) else amount for amount in amounts.tolist()]
    return [cell if cell == "" else convert(cell, annotations) for cell in cells]


def _is_word_or_collection(text: str) -> bool:
    return text.startswith(("[", "{")) or text.isalpha()
