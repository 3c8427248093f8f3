"""What one row of a register is: a claim, a payment, a valuation or a triangle's cell."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, Integers
from irm.base.dates import BLANK, RecordedDates
from irm.base.errors import InputError
from irm.base.notices import Answer, Notice, Question
from irm.base.text import counted, listing
from irm.intake import roles
from irm.intake.survey import IGNORE, Survey, says
from irm.model import Model
from irm.model.data import Losses
from irm.model.toml_file import inline
from irm.tables.table import as_text, examples

_SAMPLE = 5000  # rows, taken a whole date of loss at a time
_FEWEST_DATES = 10
_FEWEST_IDS = 12  # in a column whose header does not say that it holds ids
_FEWEST_PAIRS = 8  # of a claim's successive rows
_MOST_AGES = 150
_MOST_REUSED = 0.1  # of the rows
_MOST_ROWS_OF_CLAIM = 50


class _Succession(NamedTuple):
    """How the rows of each claim follow one another, in the order of a second date."""

    occurred: str
    valued: str
    claim: str | None
    carried: float
    """The share of the claims at one date that are there again at the next."""
    rising: float
    """The share of a claim's later rows that are no smaller than the one before."""


def row_kind(survey: Survey, model: Model) -> tuple[Survey, list[Notice]]:
    """The survey, with any column that surely dates valuations; and what to say of the rows."""
    settings = survey.settings
    is_series = settings.kind and len(next(iter(survey.columns.values())).parts) > 1
    is_told = settings.columns.valuation is not None or model.rows_are_dated_payments or is_series
    if is_told or settings.kind == "payments":
        return survey, []
    found = max(_successions(survey), key=lambda x: (bool(x.claim), x.carried), default=None)
    if not (found and found.claim) and (question := triangle(survey)):
        return survey, [question]
    if found is None:
        return survey, list(_unnamed_payments(survey))
    question = _valuations(survey, found)
    is_sure = "valuation" in says(found.valued) and max(found.carried, found.rising) >= 0.9
    is_sure &= bool(np.all(survey.columns[found.valued].dates != BLANK))
    is_as_read = survey.roles.get("event_id", (None,)) == (found.claim,)
    if not (is_sure and is_as_read and (found.occurred,) == survey.roles["date"]):
        return survey, [question]
    text = (
        f"{survey.place}: each row was taken for a claim as it stood on its {found.valued!r}, so "
        f"the losses are {question.answers[1].text}. To add up all the rows instead, set "
        'losses.columns.valuation = "".'
    )
    notice = Notice(code="valuations_found", text=text, subject="losses.columns.valuation")
    return replace(survey, roles={**survey.roles, "valuation": (found.valued,)}), [notice]


def _amounts(survey: Survey) -> "pd.Series[float]":
    return pd.Series(np.sum([survey.columns[x].numbers for x in survey.roles["amount"]], axis=0))


def _some_dates(keys: Integers) -> Integers:
    """The positions of all the rows of some dates, so that no claim is sampled in part."""
    dates = np.unique(keys[:: len(keys) // _SAMPLE + 1])
    step = min(len(keys) // _SAMPLE + 1, len(dates) // _FEWEST_DATES + 1)
    return np.flatnonzero((keys != BLANK) & (np.isin(keys, dates[::step]) if step > 1 else True))


def _claim_columns(survey: Survey, occurred: str) -> Iterator[tuple[str, Integers, Integers]]:
    """The columns that could be ids, as they repeat only within a date. With some rows' codes."""
    dates = survey.columns[occurred].dates
    rows = _some_dates(dates)
    free = [name for name in survey.columns if survey.role_of(name) in (None, "event_id")]
    for name in sorted(free, key=lambda name: survey.role_of(name) is None):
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
            len(own) / most_rows, _FEWEST_IDS * (survey.role_of(name) is None)
        )
        if keeps_to_a_date and are_many:
            yield name, own, codes


def _successions(survey: Survey) -> Iterator[_Succession]:
    """Each way in which the rows look like valuations of the same claims."""
    dates = [name for name in survey.dates if not survey.is_ignored(name)]
    amounts = _amounts(survey).to_numpy() if len(dates) > 1 else np.empty(0)
    for occurred in dates if len(dates) > 1 else ():
        keys = survey.columns[occurred].dates
        rows = _some_dates(keys)
        claim, rows, codes = next(_claim_columns(survey, occurred), (None, rows, keys[rows]))
        for valued in dates:
            later = survey.columns[valued].dates[rows]
            if valued == occurred or np.mean(later // 10_000 >= keys[rows] // 10_000) < 0.98:
                continue
            order = np.unique(later, return_inverse=True)[1]
            cells = pd.Series(amounts[rows]).groupby([codes, order]).agg(["size", "sum"])
            code, step = (cells.index.get_level_values(level).to_numpy() for level in (0, 1))
            follows = np.diff(code) == 0
            if follows.sum() < (1 if claim and "valuation" in says(valued) else _FEWEST_PAIRS):
                continue
            if not claim and len(cells) < 2 * (step.max() + 1):  # one date is part of the other
                continue
            is_carried = follows & (np.diff(step) == 1) & (np.diff(cells["size"]) == 0)
            carried = is_carried.sum() / np.sum(step < step.max())
            rising = np.mean(np.diff(cells["sum"])[follows] >= 0) if claim else 0.0
            if carried >= 0.6 or rising >= 0.8 or (claim and "valuation" in says(valued)):
                yield _Succession(occurred, valued, claim, carried, float(rising))


def is_latest(claims: "pd.Series[str] | Integers", valued: Integers) -> "pd.Series[bool]":
    """Whether each row is of its claim's last valuation. Rows with no id count as one claim."""
    dates = pd.Series(valued)
    return dates == dates.groupby(np.asarray(claims)).transform("max")


def _valuations(survey: Survey, found: _Succession) -> Question:
    amounts = _amounts(survey)
    ids = survey.columns[found.claim].cells if found.claim else np.zeros(len(amounts), int)
    latest = amounts[is_latest(pd.factorize(ids)[0], survey.columns[found.valued].dates)]
    columns = {"date": found.occurred, "valuation": found.valued, "event_id": found.claim}
    keys = {f"losses.columns.{role}": name for role, name in columns.items() if name}
    added = Answer(
        f"{amounts.sum():,.2f} in {counted(len(amounts), 'row')}",
        {"losses.columns.valuation": ""},
    )
    last = Answer(f"{latest.sum():,.2f} in the latest {counted(len(latest), 'row')}", keys)
    repeated = f"the same {found.occurred!r} comes"
    if found.claim:
        again = pd.unique(ids[pd.Series(ids).duplicated().to_numpy()])
        repeated = f"the same {found.claim!r} ({examples(again)}) comes"
    return Question(
        code="rows_may_be_valuations",
        text=f"{survey.place}: {repeated} again under each {found.valued!r}, so a row may be a "
        f"claim as it stood on that date. The losses are then {last.text}: set "
        f"{listing(f'{key} = {inline(name)}' for key, name in keys.items())}. If the rows are "
        f"payments, they add up to {added.text}, as was read: set "
        'losses.columns.valuation = "".',
        subject="losses.columns.valuation",
        amount=abs(amounts.sum() - latest.sum()) * abs(survey.settings.multiplier),
        answers=(added, last),
    )


def _unnamed_payments(survey: Survey) -> Iterator[Question]:
    """Ask about a column that could join many rows into claims, where none does."""
    [date] = survey.roles["date"]
    if survey.settings.columns.event_id is not None or date not in survey.dates:
        return
    for name, rows, codes in _claim_columns(survey, date):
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


def triangle(survey: Survey) -> Question | None:
    """Refuse a cumulative triangle, and ask about what may be one of another kind."""
    for origin, ages, grid in _grids(survey):
        if len(grid) < 3:
            continue
        lengths = grid.notna().sum(axis=1).to_numpy()
        fewer = -np.diff(lengths)
        is_staircase = np.count_nonzero(fewer) >= 2 and len(set(fewer[fewer != 0])) == 1
        is_staircase &= bool(np.all(np.diff(np.sign(fewer)) >= 0) and fewer.min() >= 0)
        steps = grid.diff(axis=1).stack().dropna()
        is_cumulative = len(steps) > 2 and np.mean(steps >= 0) >= (0.75 if is_staircase else 0.9)
        is_square = not fewer.any() and min(grid.shape) >= 4
        if not (
            (is_staircase and (is_cumulative or len(grid) > 3)) or (is_square and is_cumulative)
        ):
            continue
        diagonal = grid.ffill(axis=1).iloc[:, -1].sum()
        question = Question(
            code="rows_may_be_triangle",
            text=f"{survey.place}: this seems to be a development triangle, by {origin!r} and "
            f"{listing(map(repr, ages), 3)}, and not a list of losses. Its cells add up to "
            f"{grid.sum().sum():,.2f}, and its latest diagonal to {diagonal:,.2f}. Give it as "
            "development.amounts, beside a register with a row for each claim. If its rows are "
            f"losses after all, set {survey.ignoring(ages)}.",
            subject="losses.file",
            answers=(Answer("a list of losses", {IGNORE: ages}),),
        )
        if is_staircase and is_cumulative:
            raise InputError(question.text)
        return question
    return None


def _grids(survey: Survey) -> Iterator[tuple[str, list[str], pd.DataFrame]]:
    """Each way to lay the amounts out by origin and age, with as many rows in every cell."""
    columns = {x: each for x, each in survey.columns.items() if not survey.is_ignored(x)}
    short = {x: each for x, each in columns.items() if len(set(each.sample)) <= _MOST_AGES}
    axes: dict[str, Integers | Floats] = {
        x: each.dates for x, each in short.items() if x in survey.dates
    }
    origins = list(axes)
    for name, each in short.items():
        if each.holds_numbers and each.is_whole and name not in (*origins, *survey.roles["amount"]):
            axes |= {name: each.numbers} if origins and each.numbers.max() <= 600 else {}
    for origin, age in permutations(axes, 2):
        if origin in origins:
            cells = _amounts(survey).groupby([axes[origin], axes[age]]).agg(["size", "sum"])
            if cells["size"].nunique() == 1:
                yield origin, [age], cells["sum"].unstack()
    across = [name for name in columns if name in survey.money]
    if origins and len(across) > 2 and len(np.unique(axes[origins[0]])) == survey.rows:
        grid = pd.DataFrame({x: columns[x].numbers for x in across}, axes[origins[0]]).sort_index()
        if (grid.iloc[-1] == 0).any():
            yield origins[0], across, grid.where(grid != 0)


def reused_ids(survey: Survey, model: Model, rows: pd.DataFrame) -> Notice | None:
    """Say so if a column that has the header of a claim number does not tell claims apart."""
    settings = survey.settings
    [header] = survey.roles["event_id"]
    is_no_id = survey.is_no_id(header)
    if settings.columns.event_id or not (is_no_id or roles.CLAIM_ID.matches([header])):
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


def absent_claims(rows: pd.DataFrame, settings: Losses) -> Iterator[Question]:
    """Ask about the few claims that the last valuation lacks, in a file of no stated kind."""
    if settings.kind or "claim" not in rows:
        return
    is_last = (rows["valued"] == rows["valued"].max()).to_numpy()
    claim, names = pd.factorize(rows["claim"])
    is_present = np.bincount(claim[is_last], minlength=len(names)) > 0
    if is_present.all() or is_present.mean() <= 0.5:
        return
    absent = rows.loc[~is_present[claim], "event_id"].unique()
    yield Question(
        code="claims_not_revalued",
        text=f"The last valuation lacks {counted(len(absent), 'claim')} ({listing(absent, 5)}), "
        'which stand at their own latest. If they are withdrawn, set losses.kind = "snapshot"; if '
        'not, "changes".',
        subject="losses.kind",
        answers=(
            Answer("they stand", {"losses.kind": "changes"}),
            Answer("they are withdrawn", {"losses.kind": "snapshot"}),
        ),
    )
