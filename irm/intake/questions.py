"""Whether the columns that were read tell the whole story, judged by those that were not."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.dates import BLANK, RecordedDate, RecordedDates
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import counted, listing
from irm.intake import amounts, roles
from irm.model import Model
from irm.model.data import Losses
from irm.tables.dates import likeliest_dates
from irm.tables.numbers import loose_total
from irm.tables.table import InputTable

TOO_MANY_TO_MISS = 7.0  # expected losses; seeing none of so many has a chance below 1 in 1,000
_PAID = "pa(id|y)|settle|clos(e|ing)|resol|dispos|zahl|pag[oa]|r[eè]gl"
_RECORDED = "book|account|report|post|enter|filed|receiv|discover|buch"
_MATERIAL_RATIO = 1.25
_SAMPLE = 5000
_MOST_REUSED = 0.1  # of the rows
_MOST_ROWS_OF_CLAIM = 50

Found = Mapping[str, Sequence[int]]
"""Columns by role."""


def _unused(table: InputTable, found: Found) -> list[int]:
    used = {column for columns in found.values() for column in columns}
    return [column for column in range(len(table.headers)) if column not in used]


def check_amount_column(table: InputTable, found: Found, settings: Losses) -> Iterator[Notice]:
    """Warn or stop if another column looks more like the loss than one taken for its header."""
    unused = _unused(table, found)
    if settings.columns.amount or not unused or not len(table):
        return
    [column] = found["amount"]
    ranked = amounts.candidates(table, [column, *unused])
    own = next((each for each in ranked if each.column == column), None)
    if own is None or ranked[0].score <= max(own.score, 0):
        return
    best = ranked[0]
    if abs(best.sampled - own.sampled) <= 0.02 * own.sampled:
        return
    text = (
        f"{table.place}: {own.header!r} has a usual header for the amount, and adds up to "
        f"{loose_total(table, column):,.0f}. But {best.header!r}, at "
        f"{loose_total(table, best.column):,.0f}, looks more like the loss. Name the right one "
        "with losses.columns.amount."
    )
    if own.flaws:
        raise InputError(text)
    yield Notice(code="amount_doubtful", severity="alert", text=text, subject=table.place)


def check_date_column(
    table: InputTable, found: Found, settings: Losses, rows: pd.DataFrame
) -> Iterator[Notice]:
    """Warn or stop if the register seems to be drawn up by a later date, such as that of payment.

    It would then have only the slow claims of its earlier years. `rows` are the table's, as read.
    """
    occurred = rows["occurred"].to_numpy()
    total = abs(rows["amount"].sum())
    for column in _unused(table, found):
        header = table.headers[column]
        if not re.search(f"{_PAID}|{_RECORDED}", header, re.IGNORECASE):
            continue
        later = likeliest_dates(table, column)
        is_dated = (occurred != BLANK) & (later != BLANK)
        if is_dated.sum() < max(0.9 * len(table), 1):
            continue
        if len(np.unique(later)) < 3 and not re.search(_PAID, header, re.IGNORECASE):
            continue  # the day of the extract
        arose = _times(RecordedDates(occurred[is_dated]))
        ended = _times(RecordedDates(later[is_dated]))
        if not _is_cut_off(arose, ended):
            continue
        first_year, last_year = _window(arose, settings)
        inside = np.mean((first_year <= arose) & (arose < last_year + 1))
        spread = total * inside / (last_year + 1 - first_year)
        span = float(np.ptp(ended)) + (1 / 12 if RecordedDates(later).has_month().any() else 1)
        by_payment = total / max(span, 1)
        if by_payment < _MATERIAL_RATIO * spread:
            continue
        start = RecordedDate.from_key(later[is_dated].min())
        text = (
            f"{table.place}: no {header!r} is before {start}, so the register seems to be drawn up "
            f"by that date and to lack the earlier years' quick claims. Losses are {spread:,.0f} a "
            f"year by {table.headers[found['date'][0]]!r}, and {by_payment:,.0f} a year by "
            f"{header!r}. For the second, name it in losses.columns.date."
        )
        if not (settings.years or settings.period):
            raise InputError(f"{text} For the first, state losses.years.")
        yield Notice(
            code="drawn_up_by_payment",
            severity="alert",
            text=text,
            subject="losses.columns.date",
            amount=(by_payment - spread) * abs(settings.multiplier),
        )


def check_id_column(
    table: InputTable, found: Found, model: Model, rows: pd.DataFrame
) -> Notice | None:
    """Say so if a column that has the header of a claim number does not tell claims apart."""
    settings = model.losses
    assert settings is not None
    if "event_id" not in found or settings.columns.event_id or "valuation" in found:
        return None
    header = table.headers[found["event_id"][0]]
    named = rows[rows["claim"] != ""]
    if not roles.CLAIM_ID.matches([header]) or named["claim"].is_unique:
        return None
    facts = named[["unit"]]
    if not (settings.kind == "payments" or model.rows_are_dated_payments):
        years = RecordedDates(named["occurred"]).fiscal_year(settings.fiscal_year_start)
        facts = facts.assign(year=years)
    differs = (facts != facts.groupby(named["claim"]).transform("first")).any(axis=1)
    commonest = named["claim"].value_counts().iloc[0]
    if differs.mean() <= _MOST_REUSED and commonest <= max(len(named) / 2, _MOST_ROWS_OF_CLAIM):
        return None
    text = (
        f"{table.place}: {header!r} repeats in rows that seem to be of different claims, so it was "
        "not taken as their id. If it is one, name it in losses.columns.event_id."
    )
    return Notice(code="claim_number_reused", text=text, subject=table.place)


def check_valuations(rows: pd.DataFrame, settings: Losses) -> Iterator[Notice]:
    """Ask about the few claims that the last valuation lacks, in a file of no stated kind."""
    if settings.kind or not settings.columns.valuation or "claim" not in rows:
        return
    is_last = (rows["valued"] == rows["valued"].max()).to_numpy()
    claim, names = pd.factorize(rows["claim"])
    is_present = np.bincount(claim[is_last], minlength=len(names)) > 0
    if is_present.all() or is_present.mean() <= 0.5:
        return
    absent = rows.loc[~is_present[claim], "event_id"].unique()
    text = (
        f"The last valuation lacks {counted(len(absent), 'claim')} ({listing(absent, 5)}), which "
        'stand at their own latest. If they are withdrawn, set losses.kind = "snapshot"; if not, '
        '"changes".'
    )
    yield Notice(code="claims_not_revalued", severity="alert", text=text, subject="losses.kind")


def _times(dates: RecordedDates) -> Floats:
    """In years, to the month."""
    return np.asarray(dates.year + np.maximum(dates.month - 1, 0) / 12)


def _window(arose: Floats, settings: Losses) -> tuple[int, int]:
    if settings.period:
        return settings.period[0].year, settings.period[1].year
    return settings.years or (int(arose.min()), int(arose.max()))


def _is_cut_off(arose: Floats, ended: Floats) -> bool:
    """Whether, at the usual delays, many claims would have ended before the first that did."""
    delays = np.sort((ended - arose)[:: len(arose) // _SAMPLE + 1])
    if np.mean(delays > -1) < 0.95:
        return False
    expected = np.searchsorted(delays, ended.min() - arose - 1e-9).sum() / len(delays)
    return bool(expected > TOO_MANY_TO_MISS)
