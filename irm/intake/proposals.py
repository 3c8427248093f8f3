"""Mitigations from a table that units fill in: one a row, with the model's keys as headers."""

import math
from typing import Any

from irm.base.errors import Problems
from irm.intake.layout import is_total
from irm.intake.numbers import numbers
from irm.intake.roles import NOTES
from irm.intake.sheets import Cell
from irm.intake.table import Reader, Role, Table, as_text
from irm.model import Model
from irm.model.flat import annotations_at, convert, key_path, put
from irm.model.messages import validate
from irm.model.mitigation import Mitigation
from irm.model.root import KeyPath

_ROLES = {key: Role(key, (key,)) for key in Mitigation.model_fields}


def with_proposals(reader: Reader, model: Model) -> Model:
    if model.review.proposals is None:
        return model
    problems, found, places = Problems(), list(model.mitigations), dict[KeyPath, str]()
    for table in reader.tables(model.review.proposals, "review.proposals", _ROLES):
        paths = {
            n: key_path(Mitigation, h)
            for n, h in enumerate(table.headers)
            if h and h.lower() not in NOTES
        }
        columns = {}
        for number, path in paths.items():
            with problems.gather():
                columns[number] = _values(table, number, annotations_at(Mitigation, path), reader)
        problems.raise_any()
        for row in range(len(table)):
            place, data = table.at([row]), dict[str, Any]()
            with problems.gather():
                for number, values in columns.items():
                    if values[row] != "":
                        put(data, paths[number], values[row], place)
                if data and not is_total(str(data.get("name"))):
                    places["mitigations", len(found)] = place
                    found.append(
                        validate(
                            Mitigation, data, lambda *p, at=place: ", ".join([at, *map(str, p)])
                        )
                    )
    problems.raise_any()
    return model.model_copy(update={"mitigations": tuple(found)}).with_places(places)


def _values(table: Table, column: int, annotations: list[Any], reader: Reader) -> list[Any]:
    cells: list[Cell] = [as_text(c) if isinstance(c, str) else c for c in table.columns[column]]
    if isinstance(convert("1.5", annotations), float) and Any not in annotations:
        texts = table.text(column)
        if not any(text.startswith(("[", "{")) or text.isalpha() for text in texts):
            amounts = numbers(table, column, reader.warnings, percent=True).values.tolist()
            cells = ["" if math.isnan(amount) else amount for amount in amounts]
    return [cell if cell == "" else convert(cell, annotations) for cell in cells]
