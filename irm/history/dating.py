"""The date by which a register was drawn up, told by how the values of each date begin and end.

A list of the payments since 2022 has the slow claims of 2020 and not its quick ones. By date of
loss its first years are thin, and by date of payment it starts at once at its full rate.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.dates import BLANK, RecordedDates
from irm.base.errors import InputError
from irm.base.notices import Answer, Question
from irm.history.window import TOO_MANY_TO_MISS, likeliest_years
from irm.intake.register import OTHER_DATE, Register
from irm.intake.survey.columns import DATE, IGNORE, lines, says
from irm.model.data import Losses

_SAMPLE = 5000
_LEAST_FILLED = 0.75
_FEWEST_TO_BE_SURE = 15  # losses
_MATERIAL = 1.04  # the ratio of two annual losses
_MATERIAL_BY_SHAPE_ALONE = 1.15
_SURELY_MATERIAL = 1.25


@dataclass(frozen=True, eq=False)
class _Dating:
    """The register's rows, dated by one of its columns."""

    header: str
    rows: pd.DataFrame
    """With occurred, date_is_certain, year and booked."""
    settings: Losses

    @cached_property
    def years(self) -> dict[int, float]:
        return likeliest_years(self.rows, self.settings)

    @cached_property
    def annual_loss(self) -> float:
        counted = self.rows.loc[self.rows["year"].isin(self.years.keys()), "booked"]
        return float(counted.sum()) / sum(self.years.values())

    @property
    def has_months(self) -> bool:
        return bool(RecordedDates(self.rows["occurred"]).has_month().any())

    def __str__(self) -> str:
        span = f"{min(self.years)} to {max(self.years)}" if len(self.years) > 1 else min(self.years)
        return f"{self.annual_loss:,.0f} a year by {self.header!r}, {span}"


def drawn_up_by(rows: pd.DataFrame, register: Register, settings: Losses) -> Iterator[Question]:
    """Ask if another date may be the one that chose the rows, and the annual loss turns on it.

    It stops instead if the years are not stated, much turns on it, and the header is of payment.
    """
    facts = rows[["occurred", "date_is_certain", "year", "booked"]]
    own = _Dating(register.columns.get("date", ""), facts, settings)
    unbounded = settings.model_copy(update={"years": None, "period": None})
    others = []
    doubts = []
    for column in (name for name in rows.columns if name.startswith(OTHER_DATE)):
        keys = rows[column].fillna(BLANK).astype(int)
        is_dated = keys != BLANK
        if is_dated.mean() < _LEAST_FILLED:
            continue
        years = RecordedDates(keys).fiscal_year(settings.fiscal_year_start)
        dated = facts.assign(occurred=keys, year=years)[is_dated]
        others.append(_Dating(column.removeprefix(OTHER_DATE), dated, unbounded))
        if _may_have_chosen(others[-1], own):
            doubts.append(others[-1])
    if not doubts:
        return
    likeliest = max(
        doubts, key=lambda each: ("payment" in says(each.header), each.annual_loss, each.has_months)
    )
    ignored = [each.header for each in doubts]
    answers = [Answer(str(own), {IGNORE: ignored})]
    offered = {round(own.annual_loss)}
    for each in sorted(others, key=lambda x: (x is not likeliest, not x.has_months)):
        is_far = each not in doubts and each.annual_loss < own.annual_loss / 3  # as of birth
        if is_far or round(each.annual_loss) in offered:  # such as a date, and then its year
            continue
        offered.add(round(each.annual_loss))
        rest = [x.header for x in (own, *doubts) if x is not each]
        answers.append(Answer(str(each), {DATE: each.header, IGNORE: rest}))
    question = Question(
        code="drawn_up_by_payment",
        text=f"{register.subject(rows)}: the register may have been drawn up by "
        f"{likeliest.header!r}, and so hold only some of the claims of each year by "
        f"{own.header!r}. Losses are {'; '.join(each.text for each in answers)}. Name the date "
        f"that chose the rows in losses.columns.date. If it is {own.header!r}, set "
        f"{lines({IGNORE: [*settings.ignore_columns, *ignored]})}.",
        subject=DATE,
        amount=abs(likeliest.annual_loss - own.annual_loss),
        answers=tuple(answers),
    )
    delays = _times(likeliest.rows) - _times(facts.loc[likeliest.rows.index])
    is_later = len(delays) >= _FEWEST_TO_BE_SURE and np.mean(delays > -1) >= 0.95
    is_sure = is_later and "payment" in says(likeliest.header)
    is_large = likeliest.annual_loss > _SURELY_MATERIAL * own.annual_loss
    if is_sure and is_large and not (settings.years or settings.period):
        raise InputError.asking(question, DATE)
    yield question


def _may_have_chosen(other: _Dating, own: _Dating) -> bool:
    """Whether the `other` date has the sharp ends of the one that a register was drawn up by."""
    rows = other.rows.iloc[:: len(other.rows) // _SAMPLE + 1]
    times = _times(rows)
    own_times = _times(own.rows.loc[rows.index])
    is_a_stamp = other.has_months and (np.ptp(times) < 0.2 or rows["occurred"].nunique() < 3)
    if is_a_stamp and "payment" not in says(other.header):  # the day of the extract
        return False
    is_cut_off = _is_cut_off(own_times, times)
    is_much_shorter = len(times) >= 10 and np.ptp(own_times) > 1.4 * np.ptp(times)
    is_sharper = is_much_shorter or _unevenness(times) < _unevenness(own_times)
    # A later date, such as that of the last update, may instead have been taken for the loss's.
    is_own_cut_off = _is_cut_off(times, own_times) and own_times.max() < times.max() + 1.5
    is_even = _unevenness(times) < min(1 / len(times) ** 0.5 + 0.02, 0.12)
    is_earlier = np.mean(times < own_times) > 0.25 and np.mean(times <= own_times + 0.5) > 0.95
    if not (is_cut_off or is_sharper or is_earlier):
        return False
    ratio = other.annual_loss / own.annual_loss if own.annual_loss else 1.0
    if ratio < 1:
        return is_own_cut_off and is_even and ratio < 1 / _MATERIAL_BY_SHAPE_ALONE
    return ((is_cut_off or is_earlier) and ratio > _MATERIAL) or (
        is_sharper and ratio > _MATERIAL_BY_SHAPE_ALONE
    )


def _times(rows: pd.DataFrame) -> Floats:
    """In years, to the month. A bare year is spread over its months."""
    dates = RecordedDates(rows["occurred"])
    months = np.where(dates.has_month(), dates.month - 1, np.arange(len(rows)) * 5 % 12)
    return np.asarray(dates.year + months / 12)


def _unevenness(times: Floats) -> float:
    """Kolmogorov's distance from dates that are spread evenly between the first and the last."""
    passed = (np.sort(times) - times.min() + 1 / 24) / (np.ptp(times) + 1 / 12)
    return float(np.abs(passed - (np.arange(len(times)) + 0.5) / len(times)).max())


def _is_cut_off(arose: Floats, ended: Floats) -> bool:
    """Whether, at the usual delays, many claims would have ended before the first that did."""
    delays = np.sort(ended - arose)
    if np.mean(delays > -1) < 0.95:
        return False
    start = np.quantile(ended, 0.005, method="lower")  # so that a stray date does not hide it
    expected = np.searchsorted(delays, start - arose - 1e-9).sum() / len(delays)
    return bool(expected > TOO_MANY_TO_MISS + 2 * np.sum(ended < start))
