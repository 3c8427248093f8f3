"""The loss register as one frame of rows, as recorded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from irm.base.arrays import Objects
from irm.base.text import listing
from irm.base.values import Value
from irm.intake.survey.money import MoneyColumn
from irm.tables.layout import Layout, PrintedTotal

OTHER_DATE = "date in "
"""Before its header, the name of a column of `Register.rows` with dates that serve no role."""
_NO_ID = {"", "n/a", "na", "none", "null", "-", "?", "unknown", "tbc", "tbd"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Register:
    """The data rows of every file of losses, and what else those files hold."""

    rows: pd.DataFrame
    """A column for each role that was found, and these: source (a position in `sources`), row
    (as the user numbers it), occurred (a date's key), date_is_certain (false if day and month
    may be swapped), amount, fingerprint (equal, within one process, for rows that are the same in
    every column) and repeat (whether an earlier row is the same). The column valued has the key
    of each row's date of valuation or of payment, if the model names one. With event_id comes
    claim, which is equal for all spellings of an id and empty for a row with none. A row
    with no amount has the money of its other cells in elsewhere."""
    filtered: pd.DataFrame
    """The rows that were not read, as the model's filter leaves them out: source, row, amount."""
    superseded: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Likewise, the rows that a later valuation replaces, or that are after the valuation date."""
    sources: tuple[str, ...]
    columns: Mapping[str, str]
    """The header that served for each role, in the first file."""
    money: tuple[MoneyColumn, ...] = ()
    other_rows: tuple[tuple[str, str], ...]
    """The place and the text of each heading or note that was passed over."""
    totals: tuple[PrintedTotal, ...]
    to_money: float | None
    """The model's money for each 1 recorded; None where that depends on a row's currency."""

    def place(self, rows: pd.DataFrame, most: int = 8) -> str:
        """Name rows for a message, as in 'losses.csv, rows 4 and 9': up to `most` a file."""
        parts = []
        for source, group in rows.groupby("source"):
            noun = "rows" if len(group) > 1 else "row"
            parts.append(f"{self.sources[int(str(source))]}, {noun} {listing(group['row'], most)}")
        if len(parts) > 3:
            parts[3:] = ["..."]
        return "; ".join(parts)

    def subject(self, rows: pd.DataFrame) -> str:
        """The file that holds all of `rows`, or the model key if they come from several."""
        sources = rows["source"].unique()
        return self.sources[sources[0]] if len(sources) == 1 else "losses"

    def in_money(self, recorded: float) -> float | None:
        """The size of a recorded amount in the model's money, if one factor converts them all."""
        return None if self.to_money is None else abs(recorded) * self.to_money


def given_columns(columns: Value) -> dict[str, Sequence[str]]:
    """The headers that the user named, by role."""
    given: dict[str, Sequence[str]] = {}
    for role, headers in columns:
        if isinstance(headers, str):
            given[role] = (headers,)
        elif headers:
            given[role] = headers
    return given


def named_headers(columns: Value) -> list[str]:
    """Every header that the user named, whatever its role."""
    return [header for headers in given_columns(columns).values() for header in headers]


def claim_key(event_id: str) -> str:
    """What all spellings of an id share: it ignores case and spacing. Empty if it is no id."""
    key = " ".join(event_id.split()).casefold()
    return "" if key in _NO_ID else key


def claim_keys(ids: Objects) -> Objects:
    """The `claim_key` of many ids whose spacing is tidy already."""
    keys = np.array("\n".join(ids).casefold().split("\n")[: len(ids)], dtype=object)
    keys[pd.Series(keys, dtype=object).isin(_NO_ID).to_numpy()] = ""
    return keys


def labels(layout: Layout, column: int) -> Objects:
    """A column of labels, filled down from the row or the heading above if the model says so."""
    if not layout.data.settings.fill_down:
        return layout.data.text(column)
    texts = pd.Series(layout.whole.text(column), dtype=object)
    texts.iloc[layout.totals] = ""
    return np.asarray(texts.where(texts != "").ffill().fillna(""), dtype=object)[layout.is_data]
