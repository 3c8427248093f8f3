"""An extract as keyed rows for the loss database, and the settings that read them back."""

import json
from collections import Counter
from typing import Any

import pandas as pd

from irm.base.dates import RecordedDate
from irm.base.errors import InputError
from irm.base.files import digest
from irm.base.text import label_key
from irm.intake import roles
from irm.intake.exposures import exposure_rows, exposure_tables, indicator, measure
from irm.intake.register import read_register
from irm.model import Model
from irm.model.data import ExposureColumns, LossColumns
from irm.tables.table import Reader

Entries = dict[str, list[dict[str, Any]]]
"""Rows, each a value by header, under the key by which a later import replaces them."""
_PLAIN_CSV = {
    "sheet": (),
    "header_row": None,
    "encoding": None,
    "separator": ",",
    "decimal": ".",
    "date_order": None,
    "fill_down": False,
}


def stored_name(kind: str) -> str:
    """The name of the file as which the store supplies its 'losses' or 'exposures'."""
    return f"the imported {kind}"


def from_database(model: Model) -> Model:
    """The model with its database tables described as the plain files that the store supplies."""
    update = {}
    for kind, columns in (("losses", LossColumns()), ("exposures", ExposureColumns())):
        settings = getattr(model, kind)
        if settings and settings.database:
            source: dict[str, Any] = {"file": (stored_name(kind),), "columns": columns}
            if kind == "losses":  # the filter was applied when they were imported
                source |= {"include": {}, "exclude": {}}
            update[kind] = settings.model_copy(update=_PLAIN_CSV | source)
    return model.model_copy(update=update)


def event_key(event_id: str) -> str:
    """The key of an event's rows, which ignores the case and spacing of its id."""
    return f"event {' '.join(event_id.split()).casefold()}"


def loss_entries(reader: Reader, model: Model) -> Entries:
    """Rows by event id. A row without one is known by its content, and by which such row it is."""
    assert model.losses is not None
    rows = read_register(reader, model).rows
    if not rows["date_is_certain"].all():
        raise InputError(
            f"{model.losses.file[0]}: day and month could be either way round. "
            'Set losses.date_order = "dmy" or "mdy".'
        )
    rows["date"] = [str(RecordedDate.from_key(key)) for key in rows["occurred"]]
    headers = {role: roles.LOSSES[role].headers[0] for role in roles.LOSSES if role in rows}
    entries: Entries = {}
    times_seen: Counter[str] = Counter()
    for row in _records(rows[list(headers)].rename(columns=headers)):
        if row.get("event id"):
            key = event_key(row["event id"])
        else:
            content = json.dumps(row, sort_keys=True)
            times_seen[content] += 1
            key = f"row {digest(content.encode())[:32]} {times_seen[content]}"
        entries.setdefault(key, []).append(row)
    return entries


def exposure_entries(reader: Reader, model: Model) -> Entries:
    """Rows by unit, year, event type and base."""
    headers = {indicator(rating.column): rating.column for rating in model.fit.rating}
    headers |= {measure(header): header for header in model.measures_of_size}
    entries: Entries = {}
    for table in exposure_tables(reader, model):
        rows = exposure_rows(reader, table, model)
        for row in _records(rows.drop(columns="row").rename(columns=headers)):
            labels = [label_key(str(row[role])) for role in ("unit", "year", "event_type", "base")]
            entries.setdefault(json.dumps(labels), []).append(row)
    return entries


def _records(rows: pd.DataFrame) -> list[dict[str, Any]]:
    """Each row as its values by header, with '' for a blank."""
    filled = rows.astype(object).where(rows.notna(), "")
    return [dict(zip(rows.columns, row)) for row in filled.to_numpy()]
