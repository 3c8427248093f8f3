"""Which rows of a register are of one claim, and whether their amounts are to be added."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from irm.base.arrays import Integers
from irm.base.dates import BLANK, RecordedDates
from irm.base.files import Files
from irm.base.notices import Answer, Notice, Question
from irm.base.text import counted, listing
from irm.intake import roles
from irm.intake.lookups import labels_of
from irm.intake.survey.columns import Survey
from irm.model import Model
from irm.model.toml_file import inline
from irm.tables.reader import Reader
from irm.tables.table import as_text

_SAMPLE = 5000  # rows, taken a whole date of loss at a time
_FEWEST_DATES = 10
_FEWEST_IDS = 12  # in a column whose header does not say that it holds ids
_FEWEST_STEPS = 12  # from one row of a claim to its next
_RULES = {"add": "every row added", "once": "each once", "last": "each claim's last row"}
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


def copies(
    rows: pd.DataFrame, survey: Survey, rule: str, model: Model, files: Files
) -> "pd.Series[bool]":
    """The rows of each valuation that do not count under a `rule` of losses.repeated_amounts."""
    own = ["claim", *filter(None, [survey.revised_by])]
    if rule == "last":
        units, event_types, _ = labels_of(model, Reader(files))  # a unit may have been renamed
        named = rows[own].assign(
            unit=units.adopt(rows["unit"].to_numpy(dtype=object)),
            event_type=event_types.adopt(rows["event_type"].to_numpy(dtype=object)),
        )
        return named.duplicated(keep="last") & (rows["claim"] != "")
    return rows.duplicated([*own, "amount"]) & (rows["claim"] != "") & (rows["amount"].abs() > 0)


def repeated_amounts(
    survey: Survey, rows: pd.DataFrame, model: Model, files: Files
) -> Iterator[Question]:
    """Ask if a claim's rows mostly hold one amount or a growing one, as payments would not."""
    settings = survey.settings
    is_dated = "valued" in rows and not survey.revised_by
    if settings.repeated_amounts or settings.kind == "payments" or is_dated or "claim" not in rows:
        return
    if settings.columns.valuation == "" or rows["claim"].is_unique:  # which also says to add them
        return
    named = rows[(rows["amount"].abs() > 0) & (rows["claim"] != "")]
    steps = named.groupby("claim", sort=False)["amount"].diff().dropna()
    are_equal = len(steps) >= 3 and np.mean(steps == 0) >= 0.5
    if not (are_equal or (len(steps) >= _FEWEST_STEPS and np.mean(steps >= 0) >= 0.85)):
        return
    totals = {"add": rows["amount"].sum()}
    for rule in ("once", "last"):
        total = rows.loc[~copies(rows, survey, rule, model, files), "amount"].sum()
        if all(abs(total - other) > 0.005 for other in totals.values()):
            totals[rule] = total
    at_stake = max(totals.values()) - min(totals.values())
    if at_stake < 0.02 * abs(totals["add"]):
        return
    answers = tuple(
        Answer(f"{total:,.2f} with {_RULES[rule]}", {"losses.repeated_amounts": rule})
        for rule, total in totals.items()
    )
    ids = listing(map(as_text, named.loc[steps.index, "event_id"].unique()), 3)
    yield Question(
        code="amounts_repeated",
        text=f"{survey.place}: the rows of a claim ({ids}) repeat or raise its amount, which may "
        f"be the whole claim's and not a payment. The losses are "
        f"{'; '.join(each.text for each in answers)}. In that order, set losses.repeated_amounts "
        f"to {' or '.join(map(inline, totals))}.",
        subject="losses.repeated_amounts",
        amount=at_stake * abs(settings.multiplier),
        answers=answers,
    )
