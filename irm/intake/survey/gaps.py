"""What the reading of a register leaves unexplained: money with no part, and rows with gaps."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats
from irm.base.dates import BLANK
from irm.base.errors import InputError
from irm.base.notices import Answer, Question
from irm.base.text import listing
from irm.intake.events import RowScreen, set_aside_void
from irm.intake.register import OTHER_DATE, Register
from irm.intake.survey.columns import DATE, IGNORE, Survey
from irm.intake.survey.ids import repeated_amounts
from irm.intake.survey.money import MATERIAL, NOT_A_LOSS, TAKEN_OFF
from irm.intake.survey.readings import Readings
from irm.intake.survey.row_labels import currencies, mixed_kinds
from irm.intake.survey.valuations import absent_claims, standing
from irm.model import Model
from irm.tables.profiles import stray_figures
from irm.tables.reader import Reader
from irm.tables.table import examples


def accounted_for(
    reader: Reader, register: Register, survey: Survey, model: Model, *, for_rating: bool
) -> Register:
    """With the part of each column of money, once all that is not explained has been asked."""
    rows = register.rows
    rated = rows if rows["rated"].all() else rows[rows["rated"]]  # those of the survey
    if (rated["occurred"] == BLANK).any():
        screen = RowScreen(replace(register, rows=rated), reader, is_quiet=True)
        set_aside_void(screen, model)
        _limit_undated(register, rated, survey, rated.index.isin(screen.rows.index))
    stands: Flags | slice = slice(None)
    if survey.revised_by:
        stands = standing(rows, survey.revised_by)[rows["rated"].to_numpy()]
    if survey.revised_by == "valued":
        reader.note(*absent_claims(rows, survey.settings))
    reader.note(*mixed_kinds(survey, model, stands), *currencies(survey))
    if not any(each.code.endswith("_may_be_valuations") for each in reader.notices):
        reader.note(*repeated_amounts(survey, rated[stands], model, reader.files))
    readings = Readings(survey, stands)
    money, questions = readings.account()
    reader.note(*questions, *(readings.inflated_twice() if model.trend else ()))
    if any(survey.role_of(x.header) == "recovery" and x.part == TAKEN_OFF for x in money):
        rows = rows.assign(recovery=0.0)  # or it could be deducted twice

    left_out = register.filtered[register.filtered["elsewhere"] > 0]
    if (worth := left_out["elsewhere"].sum()) > MATERIAL * rated["amount"].abs().sum():
        text = (
            f"{register.place(left_out)}: left out by the filter with no amount, but {worth:,.2f} "
            "stands in other columns. If that is their loss, move the cells to their columns. If "
            f"not, list those columns in {IGNORE}."
        )
        reader.note(Question(code="rows_shifted", text=text, amount=register.in_money(worth)))
    elsewhere = _shifted(reader, register, rated, survey)
    is_nil = ~(rated["amount"].abs() > 0)
    for each in money if is_nil.any() else ():
        if not each.part.startswith(NOT_A_LOSS):
            elsewhere = np.maximum(elsewhere, is_nil * np.abs(survey.columns[each.header].numbers))
    if elsewhere.any():
        rows = rows.assign(elsewhere=pd.Series(elsewhere, rated.index))
    if for_rating:
        free = [x for x in survey.dates if not (survey.role_of(x) or survey.is_ignored(x))]
        dates = {x: pd.Series(survey.columns[x].dates, rated.index) for x in free}
        rows = rows.assign(**{OTHER_DATE + name: keys for name, keys in dates.items()})
    return replace(register, rows=rows, money=money)


def _shifted(reader: Reader, register: Register, rows: pd.DataFrame, survey: Survey) -> Floats:
    """For each row with no amount or no date, any number that it has among words or dates."""
    is_unread = (rows["amount"].isna() | (rows["occurred"] == BLANK)).to_numpy()
    worded = {x: each for x, each in survey.heeded(survey.columns).items() if x not in survey.money}
    shifted, headers = stray_figures(worded, is_unread)
    if shifted.sum() > MATERIAL * rows["amount"].abs().sum():
        text = (
            f"{register.place(rows[shifted > 0])}: the amount or the date is missing, and "
            f"{shifted.sum():,.2f} stands under {listing(map(repr, headers))}. If that is money, "
            f"the losses are {rows['amount'].sum() + shifted.sum():,.2f}: move the cells to their "
            f"columns. If not, set {survey.ignoring(headers)}."
        )
        answers = (Answer("it is not money", {IGNORE: headers}),)
        amount = register.in_money(shifted.sum())
        reader.note(
            Question(
                code="rows_shifted", text=text, subject=survey.place, amount=amount, answers=answers
            )
        )
    return shifted


def _limit_undated(register: Register, rows: pd.DataFrame, survey: Survey, counts: Flags) -> None:
    """Stop if too many of the losses, over all the sheets, have no date. Void rows do not count."""
    sizes = rows["amount"].abs().where(counts, 0.0).fillna(0.0)
    undated = (sizes > 0) & (rows["occurred"] == BLANK)
    share = undated.sum() / ((sizes > 0).sum() or 1)
    money = sizes[undated].sum() / (sizes.sum() or 1)
    if max(share, money) <= survey.settings.most_undated:
        return
    [header] = survey.roles["date"]
    cells = pd.unique(survey.columns[header].cells[undated])
    held = f"holds {examples(cells)}, which is not a date or a year" if any(cells) else "is blank"
    limit = min(math.ceil(100 * max(share, money) + 1e-9) / 100, 1.0)
    kept = f"set them aside and keep {sizes[~undated].sum():,.2f} of {sizes.sum():,.2f}"
    fuller = [x for x in survey.dates if np.mean(survey.columns[x].dates[undated] != BLANK) > 0.75]
    instead = f" Or name {listing(map(repr, fuller))} in losses.columns.date." if fuller else ""
    question = Question(
        code="too_many_undated",
        text=f"{register.place(rows[undated])}: {header!r} {held}. That is {share:.0%} of the rows "
        f"and {money:.0%} of the money. Give dates, or raise losses.most_undated to {limit:g} to "
        f"{kept}.{instead}",
        answers=(
            Answer(kept, {"losses.most_undated": limit}),
            *(Answer(f"date the losses by {x!r}", {DATE: x}) for x in fuller),
        ),
    )
    raise InputError.asking(question, "losses.most_undated")
