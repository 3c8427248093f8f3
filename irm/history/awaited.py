"""Whether a model that has moved on a year still reads last year's register.

A year without a loss looks just like a year that has not been brought. So `irm next-year` notes
where the register ended, in losses.awaited_after, and irm asks until it holds something later.
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import pandas as pd

from irm.base.dates import BLANK, RecordedDate, RecordedDates
from irm.base.notices import Answer, Question
from irm.history.claims import Claims, stated_date
from irm.model import Model

AWAITED = "losses_awaited"

_NEAR_THE_END = timedelta(14)


def awaited_after(claims: Claims, model: Model, rolled: Model) -> date | None:
    """Where the register ends; None if it already reaches as far as `rolled` needs."""
    last = _last_news(claims, rolled)
    return max(last, _due(model)) if last < _due(rolled) - _NEAR_THE_END else None


def still_awaited(
    claims: Claims, model: Model, others: Sequence[pd.DataFrame] = ()
) -> Iterator[Question]:
    """The alert, while neither the register nor these `others` tables have anything later."""
    day = model.losses.awaited_after if model.losses else None
    if day and _last_news(claims, model, others) <= day < _due(model):
        yield Question(
            code=AWAITED,
            text=f"The register has no loss or valuation after {day}, so it seems to be last "
            f"year's, and this model needs it up to {_due(model)}. Bring the new losses. If there "
            "have been none, and the amounts are up to date, remove losses.awaited_after.",
            subject="losses.awaited_after",
            answers=(Answer("the register is up to date", {"losses.awaited_after": None}),),
        )


def _due(model: Model) -> date:
    """The day up to which the model takes its register to be complete."""
    losses = model.losses
    assert losses is not None
    days = [
        stated_date(model),
        losses.period and losses.period[1],
        losses.years and model.fiscal_year(losses.years[1]).last_day,
    ]
    unstated = model.fiscal_year(model.year - 1).last_day if model.year else date.max
    return max(filter(None, days), default=unstated)


def _last_news(claims: Claims, model: Model, others: Sequence[pd.DataFrame] = ()) -> date:
    """The latest valuation or loss. A row dated after the day that is due may be a slip."""
    days = [each.as_of for each in claims.extracts if each.as_of]
    for rows in (*(each.rows for each in claims.extracts), *others):
        for column in rows.columns.intersection(["occurred", "valued"]):
            keys = rows[column].to_numpy()
            latest = keys[~RecordedDates(keys).is_after(_due(model))].max(initial=BLANK)
            if latest != BLANK:
                days.append(RecordedDate.from_key(latest).last_possible_day(model.first_month))
    return max(days, default=date.min)
