"""Which of the rows that repeat an earlier one may be double entries."""

import pandas as pd

from irm.base.dates import RecordedDates

_FEWEST_IN_PILE = 5
_FEWEST_DATES = 3
_MOST_REPEATS_ELSEWHERE = 0.25
"""With a larger share of repeats among the other rows, the register may hold a copy of itself."""


def possible_double_entries(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each of a register's rows repeats an earlier one, and no pile explains that.

    Losses pile at one amount where there is a cap, a limit or a tariff. Their rows then agree by
    chance, unless they have an event id or some other column that tells them apart.
    """
    repeats = rows["repeat"]
    if not repeats.any():
        return repeats
    in_pile = rows["amount"].isin(_piles(rows))
    if repeats[~in_pile].mean() > _MOST_REPEATS_ELSEWHERE:
        return repeats
    if "event_id" in rows:
        in_pile &= rows["claim"] == ""
    return repeats & ~in_pile


def _piles(rows: pd.DataFrame) -> pd.Index:
    """The amounts that occur on many dates, and whose rows can be expected to repeat."""
    rows = rows[rows["amount"].isin(rows.loc[rows["repeat"], "amount"])]
    by_amount = rows.assign(
        alike=rows.duplicated(["unit", "event_type", "occurred", "amount"]),
        has_no_day=RecordedDates(rows["occurred"]).day == 0,
        date_of_repeat=rows["occurred"].where(rows["repeat"]),
    ).groupby("amount")
    is_pile = (by_amount.size() >= _FEWEST_IN_PILE) & (
        by_amount["occurred"].nunique() >= _FEWEST_DATES
    )
    # Losses often share a year or a month. They share a day by chance only if many days show it.
    share_dates = by_amount["has_no_day"].all()
    share_dates |= by_amount["date_of_repeat"].nunique() >= _FEWEST_DATES
    told_apart = by_amount["repeat"].sum() < by_amount["alike"].sum() / 2
    return is_pile.index[is_pile & share_dates & ~told_apart]
