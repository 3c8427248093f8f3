"""An extract as keyed rows for the loss database, and the keys that read them back."""

import json
import math
from collections import Counter
from typing import Any

import pandas as pd

from irm.base.errors import InputError
from irm.base.files import digest
from irm.base.text import label_key
from irm.intake import roles
from irm.intake.exposures import exposure_rows
from irm.intake.history import indicator
from irm.intake.register import given_columns, read_register
from irm.intake.table import Reader
from irm.model import Model
from irm.model.data import ExposureColumns, LossColumns

Entries = dict[str, list[dict[str, Any]]]
_PLAIN = {"sheet": (), "header_row": None, "encoding": None, "separator": ",", "decimal": "."}


def stored_name(kind: str) -> str:
    return f"the imported {kind}"


def from_database(model: Model) -> Model:
    """The model with its database tables described as the plain files that the store supplies."""
    update = {}
    for kind, columns in (("losses", LossColumns()), ("exposures", ExposureColumns())):
        if (keys := getattr(model, kind)) and keys.database:
            plain = {
                "file": (stored_name(kind),),
                "columns": columns,
                "date_order": None,
                "fill_down": False,
            }
            update[kind] = keys.model_copy(update=_PLAIN | plain)
    return model.model_copy(update=update)


def event_key(event_id: str) -> str:
    return f"event {' '.join(event_id.split()).casefold()}"


def loss_entries(reader: Reader, model: Model) -> Entries:
    """Rows by event id. A row without one is known by its content, and by which such row it is."""
    keys = model.losses
    assert keys is not None
    rows = read_register(reader, keys).rows
    if not rows["settled"].all():
        raise InputError(
            f"{keys.file[0]}: day and month could be either way round. "
            'Set losses.date_order = "dmy" or "mdy".'
        )
    dates = (f"{s // 10_000}-{s // 100 % 100:02}-{s % 100:02}" for s in rows["stamp"])
    rows["date"] = [
        "" if d.startswith("0") else d.removesuffix("-00").removesuffix("-00") for d in dates
    ]
    columns = {role: roles.LOSSES[role].headers[0] for role in roles.LOSSES if role in rows}
    entries: Entries = {}
    seen: Counter[str] = Counter()
    for row in _records(rows[list(columns)].rename(columns=columns)):
        key = event_key(row["event id"]) if row.get("event id") else json.dumps(row, sort_keys=True)
        if not row.get("event id"):
            seen[key] += 1
            key = f"row {digest(key.encode())[:32]} {seen[key]}"
        entries.setdefault(key, []).append(row)
    return entries


def exposure_entries(reader: Reader, model: Model) -> Entries:
    """Rows by unit, year, event type and base."""
    keys, entries = model.exposures, Entries()
    assert keys is not None
    named = [header for headers in given_columns(keys.columns).values() for header in headers]
    headers = {indicator(rating.column): rating.column for rating in model.fit.rating}
    for table in reader.tables(keys, "exposures", roles.EXPOSURES, named):
        rows = exposure_rows(table, model, reader.warnings).drop(columns="row")
        for row in _records(rows.rename(columns=headers)):
            key = json.dumps(
                [label_key(str(row[role])) for role in ("unit", "year", "event_type", "base")]
            )
            entries.setdefault(key, []).append(row)
    return entries


def _records(rows: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {str(key): "" if isinstance(x, float) and math.isnan(x) else x for key, x in row.items()}
        for row in rows.to_dict("records")
    ]
