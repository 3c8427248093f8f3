"""An extract of losses: its rows, its kind and its date, and the form in which it is stored."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from irm.base.arrays import Integers
from irm.base.dates import BLANK, RecordedDate, RecordedDates, date_key
from irm.base.period import Period
from irm.intake.register import Register
from irm.model.data import ExtractKind, Losses

_FORMAT = b'{"extracts of losses": 1}'
_DATE_KEYS = 10**8  # more than the key of any date
_OF_ONE_READING = ["fingerprint", "repeat", "elsewhere"]
_WHAT_ABSENCE_MEANS: dict[str, str | int] = {
    "event_id": "",
    "claim": "",
    "cause": "",
    "consequence": "",
    "currency": "",
    "status": "open",
    "near_miss": False,
    "is_copy": False,
    "valued": BLANK,
    "rated": True,
    "as_at": BLANK,
    "is_payment": False,
}
"""For a row from a file that lacks a column which other files have."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Extract:
    """Some rows of losses, and what they say about those that came before."""

    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """As a `Register` has them, but with the name of each one's file, and always with claim.

    If they are of several valuations, replaced has the key of the date of a claim's next one.
    """
    kind: ExtractKind
    as_of: date | None = None
    """Its valuation date, if that is stated."""
    period: Period | None = None
    """For a snapshot, the days of loss of which it has every claim. None if it has no row."""
    matched_by: tuple[str, ...] = ("unit",)
    """For changes: what a row must share with an earlier one of its id, to replace it."""
    moves: Literal["always", "if_equal", "never"] = "always"
    """For changes: whether rows that replace none of their id's show that the claim has moved."""
    same_units: Mapping[str, str] = field(default_factory=dict)
    """For units' labels, by `label_key`, a key that is equal for all the names of one unit."""

    def dated(self, day: date) -> Self:
        """With this valuation date. A snapshot then speaks for every day until that."""
        period = self.period and Period.inclusive(self.period.start, day)
        return replace(self, as_of=day, period=period)

    def stamped(self) -> Self:
        """With two more columns: as_at, the key of each row's date or blank, and is_payment."""
        is_payment = self.kind == "payments"
        as_at: int | pd.Series[int] = date_key(self.as_of) if self.as_of else BLANK
        if "valued" in self.rows and (is_payment or "replaced" in self.rows):
            as_at = self.rows["valued"]
        return replace(self, rows=self.rows.assign(as_at=as_at, is_payment=is_payment))

    def until(self, day: date) -> Self:
        """As it stood at the end of a day: without later rows, or those replaced by then.

        Among dated payments, the status of a claim is that of its latest.
        """
        if "valued" not in self.rows:
            return self
        stands = ~RecordedDates(self.rows["valued"]).is_after(day)
        if "replaced" in self.rows:
            stands &= RecordedDates(self.rows["replaced"]).is_after(day)
        rows = self.rows if stands.all() else self.rows[stands]
        if self.kind == "payments" and "status" in rows:
            by_claim = rows.sort_values("valued", kind="stable").groupby("claim")["status"]
            latest = by_claim.transform("last")
            rows = rows.assign(status=rows["status"].where(rows["claim"] == "", latest))
        return replace(self, rows=rows.drop(columns="replaced", errors="ignore"))


def extracts_of(
    register: Register,
    settings: Losses,
    usual: Extract,
    *,
    as_of: date | None = None,
    period: Period | None = None,
) -> list[Extract]:
    """Divide what was read into extracts, oldest first.

    They are of the kind that `settings` state, or else like the `usual` one. A snapshot speaks
    for the `period` if one is given, and otherwise for the years that it spans.
    """
    rows = rows_of(register)
    like = usual
    # A claim, unlike an event, has one unit and one date.
    if settings.kind or "claim" in register.columns.get("event_id", "").lower():
        like = replace(
            usual, kind=settings.kind or usual.kind, matched_by=("unit",), moves="always"
        )

    def extract(own: pd.DataFrame, day: date | None) -> Extract:
        if like.kind != "snapshot":
            return replace(like, rows=own, as_of=day)
        spanned = replace(like, rows=own, period=years_spanned(own, settings.fiscal_year_start))
        dated = spanned.dated(day) if day else spanned
        return replace(dated, period=period or dated.period)

    def day_of(key: int) -> date:
        return RecordedDate.from_key(key).last_possible_day(settings.fiscal_year_start)

    if "valuation" in register.columns and len(rows):
        days = {key: day_of(key) for key in np.unique(rows["valued"]).tolist()}
        rows["valued"] = rows["valued"].map({key: date_key(day) for key, day in days.items()})
        if settings.kind == "snapshot":
            by_date = rows.groupby("valued")
            return [extract(own, day_of(int(str(key)))) for key, own in by_date]
        if like.kind != "payments":
            rows["replaced"] = _next_valuations(rows)
        return [extract(rows, max(days.values()))]
    if len(register.sources) > 1 and _are_successive(rows, settings.kind):
        return [extract(own, as_of) for _, own in rows.groupby("file", sort=False)]
    return [extract(rows, as_of)]


def _are_successive(rows: pd.DataFrame, kind: ExtractKind | None) -> bool:
    """Whether each file revises the one before. Files of a snapshot may instead be its parts."""
    if kind != "snapshot":
        return kind == "changes"
    named = rows.loc[rows["claim"] != "", ["claim", "unit", "event_type", "file"]].drop_duplicates()
    return bool(named.duplicated(["claim", "unit", "event_type"]).any())


def _next_valuations(rows: pd.DataFrame) -> Integers:
    """For each row, the key of the date on which its claim is next valued, or of the last day.

    Rows with no id are all replaced by the next such rows.
    """
    claims = pd.factorize(rows["claim"])[0].astype(np.int64)
    both = claims * _DATE_KEYS + rows["valued"].to_numpy()
    valuations = np.unique(both)
    following = np.append(valuations, -1)[np.searchsorted(valuations, both) + 1]
    return np.where(following // _DATE_KEYS == claims, following % _DATE_KEYS, _DATE_KEYS - 1)


def rows_of(register: Register) -> pd.DataFrame:
    """A register's rows as an extract holds them."""
    rows = register.rows
    files = np.array(register.sources, dtype=object)[rows["source"].to_numpy()]
    rows = rows.drop(columns="source").assign(file=pd.Series(files, rows.index, object))
    return rows if "claim" in rows else rows.assign(event_id="", claim="")


def joined(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Rows of several files. A column that only some have takes, in the rest, its plain meaning."""
    parts = [rows for rows in parts if len(rows)] or parts[:1]
    present = [name for name in _WHAT_ABSENCE_MEANS if any(name in rows for rows in parts)]
    filled = [
        rows.assign(**{name: _WHAT_ABSENCE_MEANS[name] for name in present if name not in rows})
        for rows in parts
    ]
    return pd.concat(filled, ignore_index=True)


def years_spanned(rows: pd.DataFrame, first_month: int) -> Period | None:
    """The fiscal years from that of the first loss to that of the last. None if none is dated."""
    keys = rows.loc[rows["occurred"] != BLANK, "occurred"]
    if keys.empty:
        return None
    years = RecordedDates(keys).fiscal_year(first_month)
    first, last = (Period.fiscal(int(year), first_month) for year in (years.min(), years.max()))
    return Period(first.start, last.end)


def last_loss(rows: pd.DataFrame) -> date:
    """The first day by which all these losses may have happened."""
    latest = rows["occurred"].max() if len(rows) else BLANK
    return date.min if latest == BLANK else RecordedDate.from_key(latest).first_possible_day()


def packed(extracts: Sequence[Extract]) -> bytes:
    """Some extracts as the store keeps them: a line of JSON each, after a line that says so."""
    lines = [_FORMAT]
    for extract in extracts:
        period = extract.period and (extract.period.start, extract.period.end)
        fields = vars(extract) | {"rows": packed_rows(extract.rows), "period": period}
        lines.append(json.dumps(fields, default=str, sort_keys=True).encode())
    return b"\n".join(lines)


def is_packed(content: bytes) -> bool:
    """Whether `packed` wrote this."""
    return content.startswith(_FORMAT)


def repacked(contents: Sequence[bytes]) -> bytes:
    """Join what `packed` wrote on several occasions."""
    return b"".join([_FORMAT, *(content.removeprefix(_FORMAT) for content in contents)])


def unpacked(content: bytes) -> list[Extract]:
    """The extracts that `packed` wrote."""
    extracts = []
    texts: dict[str, str] = {}
    for line in content.split(b"\n")[1:]:
        fields = json.loads(line)
        fields["rows"] = unpacked_rows(fields["rows"], texts)
        fields["as_of"] = fields["as_of"] and date.fromisoformat(fields["as_of"])
        fields["period"] = fields["period"] and Period(*map(date.fromisoformat, fields["period"]))
        fields["matched_by"] = tuple(fields["matched_by"])
        extracts.append(Extract(**fields))
    return extracts


def packed_rows(rows: pd.DataFrame) -> dict[str, Any]:
    """Rows as JSON's values, by column. Each distinct text of a column is written once."""
    columns: dict[str, Any] = {}
    for name in rows.columns.difference(_OF_ONE_READING):
        if pd.api.types.is_numeric_dtype(rows[name]):
            columns[name] = {"type": rows[name].dtype.name, "values": rows[name].tolist()}
        else:
            codes, texts = pd.factorize(rows[name].fillna(""))
            columns[name] = {"codes": codes.tolist(), "texts": texts.tolist()}
    return columns


def unpacked_rows(columns: Mapping[str, Any], texts: dict[str, str] | None = None) -> pd.DataFrame:
    """The rows that `packed_rows` wrote. `texts` lets several tables share their strings."""
    texts = {} if texts is None else texts
    found = {}
    for name, column in columns.items():
        if "codes" in column:
            shared = [texts.setdefault(text, text) for text in column["texts"]]
            found[name] = pd.Series(np.array(shared, dtype=object)[column["codes"]], dtype=object)
        else:
            found[name] = pd.Series(np.array(column["values"], dtype=column["type"]))
    return pd.DataFrame(found)
