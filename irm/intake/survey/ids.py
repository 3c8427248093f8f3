"""Which rows of a register are of one claim, and whether their amounts are to be added."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from irm.base.arrays import Integers
from irm.base.dates import BLANK, RecordedDates
from irm.base.notices import Answer, Notice, Question
from irm.base.text import counted, listing
from irm.intake import roles
from irm.intake.survey.columns import Survey
from irm.model import Model
from irm.model.data import Losses
from irm.model.toml_file import inline
from irm.tables.table import as_text

_SAMPLE = 5000  # rows, taken a whole date of loss at a time
_FEWEST_DATES = 10
_FEWEST_IDS = 12  # in a column whose header does not say that it holds ids
_MOST_REUSED = 0.1  # of the rows
_MOST_ROWS_OF_CLAIM = 50


def some_dates(keys: Integers) -> Integers:
    """The positions of all the rows of some dates, so that no claim is sampled in part."""
    dates = np.unique(keys[:: len(keys) // _SAMPLE + 1])
    step = min(len(keys) // _SAMPLE + 1, len(dates) // _FEWEST_DATES + 1)
    return np.flatnonzero((keys != BLANK) & (np.isin(keys, dates[::step]) if step > 1 else True))


def claim_columns(survey: Survey, occurred: str) -> Iterator[tuple[str, Integers, Integers]]:
    """The columns that could be ids, as they repeat only within a date. With some rows' codes."""
    dates = survey.columns[occurred].dates
    rows = some_dates(dates)
    guessed = [x for x in survey.columns if survey.role_of(x) in ("paid", "recovery")]
    free = [name for name in survey.columns if survey.role_of(name) in (None, "event_id")]
    free += [name for name in guessed if not survey.is_stated(name)]
    for name in sorted(free, key=lambda name: survey.role_of(name) != "event_id"):
        column = survey.columns[name]
        if name in survey.dates or (name in survey.money and not column.is_code):
            continue
        own = rows[column.cells[rows] != ""]
        codes, ids = pd.factorize(column.cells[own])
        repeats = len(own) - len(ids)
        if repeats < 2 or len(own) < 0.9 * len(rows):
            continue
        keeps_to_a_date = len(pd.unique(codes * 10**8 + dates[own])) - len(ids) <= 0.1 * repeats
        most_rows = _MOST_ROWS_OF_CLAIM if RecordedDates(dates[own]).has_month().any() else 12
        are_many = len(ids) >= max(
            len(own) / most_rows, _FEWEST_IDS * (survey.role_of(name) != "event_id")
        )
        if keeps_to_a_date and are_many:
            yield name, own, codes


def unnamed_payments(survey: Survey) -> Iterator[Question]:
    """Ask about a column that could join many rows into claims, where none does."""
    [date] = survey.roles["date"]
    if survey.settings.columns.event_id is not None or date not in survey.dates:
        return
    for name, rows, codes in claim_columns(survey, date):
        if len(rows) / 8 < codes.max() < 0.75 * len(rows) and not _has_payments(survey):
            cells = survey.columns[name].cells
            claims = len(pd.unique(cells[cells != ""])) + int(np.sum(cells == ""))
            apart = Answer(counted(len(cells), "loss", "losses"), {"losses.columns.event_id": ""})
            joined = Answer(counted(claims, "loss", "losses"), {"losses.columns.event_id": name})
            yield Question(
                code="rows_may_be_payments",
                text=f"{survey.place}: {name!r} repeats in rows of one date, as the id of a claim "
                f"with several payments would. To make {joined.text} of them, set "
                f"losses.columns.event_id = {inline(name)}. For {apart.text}, as was read, "
                'set it to "".',
                subject="losses.columns.event_id",
                answers=(apart, joined),
            )
            return


def _has_payments(survey: Survey) -> bool:
    """Whether the column that is headed as the id already joins rows."""
    ids = (
        survey.columns[x].cells for x in survey.roles.get("event_id", ()) if not survey.is_no_id(x)
    )
    return any(not pd.Series(cells[cells != ""]).is_unique for cells in ids)


def reused_ids(survey: Survey, model: Model, rows: pd.DataFrame) -> Notice | None:
    """Say so if a column that has the header of a claim number does not tell claims apart."""
    settings = survey.settings
    [header] = survey.roles["event_id"]
    is_no_id = survey.is_no_id(header)
    may_be_reused = roles.CLAIM_ID.matches([header]) and "valuation" not in survey.roles
    if settings.columns.event_id or not (is_no_id or may_be_reused):
        return None
    named = rows[rows["claim"] != ""]
    if named["claim"].is_unique:
        return None
    facts = named[["unit"]]
    if not (settings.kind == "payments" or model.rows_are_dated_payments):
        years = RecordedDates(named["occurred"]).fiscal_year(settings.fiscal_year_start)
        facts = facts.assign(year=years)
    differs = (facts != facts.groupby(named["claim"]).transform("first")).any(axis=1)
    commonest = named["claim"].value_counts().iloc[0]
    is_reused = differs.mean() > _MOST_REUSED
    if not (is_no_id or is_reused or commonest > max(len(named) / 2, _MOST_ROWS_OF_CLAIM)):
        return None
    text = (
        f"{survey.place}: {header!r} repeats in rows that seem to be of different claims, so it "
        "was not taken as their id. If it is one, name it in losses.columns.event_id."
    )
    return Notice(code="claim_number_reused", text=text, subject=survey.place)


def copies(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each row has the claim and the amount of an earlier one of the same valuation."""
    same = [name for name in ("claim", "amount", "valued") if name in rows]
    return rows.duplicated(same) & (rows["claim"] != "") & (rows["amount"].abs() > 0)


def repeated_amounts(place: str, rows: pd.DataFrame, settings: Losses) -> Iterator[Question]:
    """Ask if a claim's rows mostly hold one amount, as when there is a row for each party to it."""
    is_told = settings.repeated_amounts or settings.kind == "payments" or "valued" in rows
    if is_told or "claim" not in rows or rows["claim"].is_unique:
        return
    rows = rows[rows["amount"].abs() > 0]
    later = rows["claim"].duplicated() & (rows["claim"] != "")
    copied = rows.loc[copies(rows), "amount"]
    total = rows["amount"].sum()
    if len(copied) < max(0.7 * later.sum(), 3) or abs(copied.sum()) < 0.02 * abs(total):
        return
    added = Answer(f"{total:,.2f} with every row added", {"losses.repeated_amounts": "add"})
    once = Answer(
        f"{total - copied.sum():,.2f} with each once", {"losses.repeated_amounts": "once"}
    )
    ids = listing(map(as_text, rows.loc[copied.index, "event_id"].unique()), 3)
    yield Question(
        code="amounts_repeated",
        text=f"{place}: the rows of a claim repeat its amount ({ids}), which may be the whole "
        f"claim's and not a payment. The losses are {added.text}, and {once.text}. Set "
        'losses.repeated_amounts to "add" or "once".',
        subject="losses.repeated_amounts",
        amount=abs(copied.sum() * settings.multiplier),
        answers=(added, once),
    )
