"""The rows of a register that the model asks for."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Objects
from irm.base.notices import Notice
from irm.base.text import label_key, suggestion
from irm.model.data import Losses
from irm.tables.reader import Reader
from irm.tables.table import InputTable, as_text


def wanted_rows(
    reader: Reader, table: InputTable, settings: Losses, labels: Callable[[int], Objects]
) -> Flags:
    """Which rows pass losses.include and losses.exclude. `labels` gives the text of a column."""
    wanted = np.ones(len(table), dtype=bool)
    for key, rules in (("include", settings.include), ("exclude", settings.exclude)):
        for header, values in rules.items():
            column = table.named(header, f"losses.{key}")
            codes, present = pd.factorize(labels(column))
            matches = np.isin(list(map(label_key, present)), list(map(label_key, values)))
            wanted &= matches[codes] == (key == "include")
            anywhere = [*present, *map(as_text, pd.unique(table.in_peers(column)))]
            reader.note(*_unmatched(table, f"losses.{key}.{header}", values, anywhere))
    return wanted


def _unmatched(
    table: InputTable, key: str, values: Sequence[str], present: list[str]
) -> Iterator[Notice]:
    known = set(map(label_key, present))
    for value in values:
        if label_key(value) not in known:
            text = f"{key}: no row of {table.place} holds {value!r}. {suggestion(value, present)}"
            yield Notice(code="filter_matches_nothing", severity="alert", text=text, subject=key)
