"""Whether the rows of a register are successive valuations of the same claims."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Integers
from irm.base.dates import BLANK, RecordedDates
from irm.base.notices import Answer, Notice, Question
from irm.base.text import counted, listing
from irm.intake.survey.columns import Survey, lines, says
from irm.intake.survey.ids import claim_columns, some_dates
from irm.model.data import Losses
from irm.tables.table import examples

_FEWEST_PAIRS = 8  # of a claim's successive rows
_CARRIED = 0.6
_CARRIED_IF_TOLD = 0.1  # where the header is of a valuation, and closed claims may drop out
_RISING = 0.8
_SURE = 0.9


class Succession(NamedTuple):
    """How the rows of each claim follow one another, in the order of a second date."""

    occurred: str
    valued: str
    claim: str | None
    carried: float
    """The share of the claims at one date that are there again at the next."""
    rising: float
    """The share of a claim's later rows that are no smaller than the one before."""


def succession(survey: Survey) -> Succession | None:
    """The likeliest way in which the rows are valuations, if there is any."""
    return max(_successions(survey), key=lambda x: (bool(x.claim), x.carried), default=None)


def with_valuations(survey: Survey, found: Succession) -> tuple[Survey, Notice]:
    """The survey with its valuation date, if headers and values agree on it; or else a question."""
    is_sure = "valuation" in says(found.valued) and max(found.carried, found.rising) >= _SURE
    is_sure &= bool(np.all((survey.columns[found.valued].dates != BLANK) | (survey.amounts == 0)))
    is_as_read = survey.roles.get("event_id", (None,)) == (found.claim,)
    if not (is_sure and is_as_read and (found.occurred,) == survey.roles["date"]):
        return survey, _valuations(survey, found)
    text = (
        f"{survey.place}: each row was taken for a claim as it stood on its {found.valued!r}, so "
        "each counts once. To add up all the rows instead, set "
        'losses.columns.valuation = "".'
    )
    notice = Notice(code="valuations_found", text=text, subject="losses.columns.valuation")
    return replace(survey, roles={**survey.roles, "valuation": (found.valued,)}), notice


def _successions(survey: Survey) -> Iterator[Succession]:
    """Each way in which the rows look like valuations of the same claims."""
    dates = [name for name in survey.dates if not survey.is_ignored(name)]
    amounts = survey.amounts.to_numpy() if len(dates) > 1 else np.empty(0)
    for occurred in dates if len(dates) > 1 else ():
        keys = survey.columns[occurred].dates
        rows = some_dates(keys)
        claim, rows, codes = next(claim_columns(survey, occurred), (None, rows, keys[rows]))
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
            is_told = "valuation" in says(valued) and (claim or carried >= _CARRIED_IF_TOLD)
            if carried >= _CARRIED or rising >= _RISING or is_told:
                yield Succession(occurred, valued, claim, carried, float(rising))


def is_latest(claims: "pd.Series[str] | Integers", valued: Integers) -> "pd.Series[bool]":
    """Whether each row is of its claim's last valuation. Rows with no id count as one claim."""
    dates = pd.Series(valued)
    return dates == dates.groupby(np.asarray(claims)).transform("max")


def standing(rows: pd.DataFrame, revised_by: str) -> Flags:
    """Whether no later valuation or file replaces each of a register's rows."""
    claims = rows["claim"].fillna("") if "claim" in rows else pd.Series("", rows.index)
    stands = is_latest(claims, rows[revised_by].to_numpy()).to_numpy()
    return np.asarray(stands | ((claims == "").to_numpy() & (revised_by == "source")))


def _in_last_snapshots(survey: Survey, found: Succession) -> Flags:
    """Whether each row is of the last valuation that goes back as far as its year."""
    valued = survey.columns[found.valued].dates
    dates = RecordedDates(survey.columns[found.occurred].dates)
    years = dates.fiscal_year(survey.settings.fiscal_year_start)
    first_years = pd.Series(years[years > 0]).groupby(valued[years > 0]).min()
    later_first = first_years[::-1].cummin().shift(1)
    return np.asarray(~(years >= later_first.reindex(valued).to_numpy()))


def _valuations(survey: Survey, found: Succession) -> Question:
    amounts = survey.amounts
    ids = survey.columns[found.claim].cells if found.claim else np.zeros(len(amounts), int)
    latest = amounts[is_latest(pd.factorize(ids)[0], survey.columns[found.valued].dates)]
    columns = {"date": found.occurred, "valuation": found.valued, "event_id": found.claim}
    keys = {f"losses.columns.{role}": name for role, name in columns.items() if name}
    caveat = ""
    if not found.claim:
        latest = amounts[_in_last_snapshots(survey, found)]
        keys["losses.kind"] = "snapshot"
        by_day = is_latest(survey.columns[found.occurred].dates, survey.columns[found.valued].dates)
        if amounts[by_day].sum() > 1.01 * latest.sum():
            caveat = (
                " That loses the claims that drop out of later valuations. To keep them, at about "
                f"{amounts[by_day].sum():,.0f} in all, the file needs a column of claim numbers."
            )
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
        f"{lines(keys)}.{caveat} If the rows are "
        f"payments, they add up to {added.text}, as was read: set "
        'losses.columns.valuation = "".',
        subject="losses.columns.valuation",
        amount=abs(amounts.sum() - latest.sum()) * abs(survey.settings.multiplier),
        answers=(added, last),
    )


def sheets_as_valuations(survey: Survey) -> Question | None:
    """Ask if most claims of each file or sheet come again in the next."""
    [date] = survey.roles["date"]
    sheets = survey.sheets
    if not sheets.any() or date not in survey.dates:
        return None
    for claim, rows, codes in islice(claim_columns(survey, date), 1):
        present = pd.crosstab(codes, sheets[rows]).to_numpy() > 0
        again = (present[:, :-1] & present[:, 1:]).sum()
        if not again or again < _CARRIED * min(present[:, :-1].sum(), present[:, 1:].sum()):
            return None
        ids = survey.columns[claim].cells
        latest = survey.amounts[is_latest(pd.factorize(ids)[0], sheets) | (ids == "")]
        keys = {"losses.kind": "changes", "losses.columns.event_id": claim}
        added = Answer(f"{survey.amounts.sum():,.2f} with all added", {"losses.kind": "payments"})
        last = Answer(f"{latest.sum():,.2f} with each claim as it last comes", keys)
        return Question(
            code="sheets_may_be_valuations",
            text=f"{survey.place}: the same {claim!r} comes in one file or sheet after another, so "
            f"each may be a later valuation. The losses are then {last.text}: list the oldest "
            f"first, and set {lines(keys)}. If the rows are payments, they are {added.text}, as "
            f"was read: set {lines(added.keys)}.",
            subject="losses.kind",
            amount=abs((survey.amounts.sum() - latest.sum()) * survey.settings.multiplier),
            answers=(added, last),
        )
    return None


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
