"""Tables in the database: the names that they are read under, and exposures as keyed rows."""

import json
from typing import Any

import pandas as pd

from irm.base.text import label_key
from irm.intake.exposures import exposure_rows, exposure_tables, indicator, measure, modifier
from irm.model import Model
from irm.model.data import ExposureColumns, LossColumns
from irm.tables.reader import Reader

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


def from_database(model: Model, kind: str) -> Model:
    """The model with its stored 'losses' or 'exposures' described as a plain CSV file."""
    settings = getattr(model, kind)
    if not (settings and settings.database):
        return model
    source: dict[str, Any] = {"file": (stored_name(kind),), "columns": ExposureColumns()}
    if kind == "exposures":
        source |= _kinds_of_base(model)
    if kind == "losses":  # the filter was applied when they were imported
        source |= {"columns": LossColumns(), "include": {}, "exclude": {}}
    return model.model_copy(update={kind: settings.model_copy(update=_PLAIN_CSV | source)})


def _kinds_of_base(model: Model) -> dict[str, Any]:
    """The stored column of exposures has lost its own header, by which `counts` may name it."""
    assert model.exposures is not None
    headed = set(map(label_key, (*model.exposure_bases, *model.measures_of_size)))
    counts = list(model.exposures.counts)
    own_header = model.exposures.columns.amount
    if any(label_key(name) not in headed or name == own_header for name in counts):
        counts = [name for name in counts if label_key(name) in headed] + ["exposure"]
    currency = model.exposures.columns.currency
    return {"counts": tuple(counts), "columns": ExposureColumns(currency=currency and "currency")}


def exposure_entries(reader: Reader, model: Model) -> Entries:
    """Rows by unit, year, event type and base."""
    headers = {indicator(rating.column): rating.column for rating in model.fit.rating}
    headers |= {measure(header): header for header in model.measures_of_size}
    headers |= {modifier(header): header for header in model.modifiers}
    entries: Entries = {}
    for table in exposure_tables(reader, model):
        rows = exposure_rows(reader, table, model)
        for row in _records(rows.drop(columns=["row", "header"]).rename(columns=headers)):
            labels = [label_key(str(row[role])) for role in ("unit", "year", "event_type", "base")]
            entries.setdefault(json.dumps(labels), []).append(row)
    return entries


def _records(rows: pd.DataFrame) -> list[dict[str, Any]]:
    """Each row as its values by header, with '' for a blank."""
    filled = rows.astype(object).where(rows.notna(), "")
    return [dict(zip(rows.columns, row)) for row in filled.to_numpy()]
