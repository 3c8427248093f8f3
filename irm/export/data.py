"""The account of the loss register."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from irm.history.account import RegisterAccount
from irm.history.history import History
from irm.history.inputs import Inputs
from irm.intake.exposures import EVERY_TYPE
from irm.results.data import (
    Adjustment,
    Data,
    LineLevelling,
    LossGroup,
    LossYear,
    RatingException,
    RowConcerned,
    SetAside,
)
from irm.results.record import finite

_MOST_CAUSES = 15  # causes are often free text
_NO_LABEL = "Not given"


def loss_data(inputs: Inputs, most_rows: int | None = None) -> Data:
    """Account for every row and amount of the register. It needs no simulation.

    `most_rows` cuts short the list of rows that need a look.
    """
    account = inputs.account
    history = inputs.history
    if account is None or history is None:
        return Data()
    patterns = account.development
    return Data.of(
        account,
        losses_read=account.rows_read,
        losses_used=account.rows_used,
        set_aside=[
            SetAside(reason=x.reason, rows=len(x.rows), amount=x.amount, elsewhere=sum(x.elsewhere))
            for x in account.set_aside
        ],
        observed_years={str(year): share for year, share in history.observed.items()},
        development_factors={name: list(each.factors) for name, each in patterns.items()},
        triangle_reserves={
            name: each.ibnr for name, each in patterns.items() if each.ibnr is not None
        },
        reserve=account.ibnr,
        reserve_by_line={line: ibnr for line, ibnr in account.ibnr_by_line.items() if line},
        as_of=account.as_of,
        case_reserves=account.case_reserves,
        exceptions=[RatingException(**vars(each)) for each in account.exceptions],
        development_first_ages={},
        development_first_months={name: each.ages[0] for name, each in patterns.items()},
        development_tails={name: each.tail for name, each in patterns.items()},
        adjustments=[
            Adjustment(title=title, amount=amount) for title, amount in account.adjustments
        ],
        printed_totals=account.totals,
        rows_concerned=list(islice(_rows_concerned(account), most_rows)),
        rows_concerned_count=_count_concerned(account),
        by_year=_by_year(history),
        by_line=_by_line(inputs, history),
        by_event_type=_by_label(history.losses, "event_type"),
        by_unit=_by_label(history.losses, "unit"),
        by_cause=_by_label(history.losses, "cause", _MOST_CAUSES),
        by_consequence=_by_label(history.losses, "consequence", _MOST_CAUSES),
    )


def _rows_concerned(account: RegisterAccount) -> Iterator[RowConcerned]:
    for place, text in account.other_rows:
        yield RowConcerned("not_data", text, place, row=None, amount=None)
    for group in sorted(account.set_aside, key=lambda group: len(group.rows)):
        for (file, row, amount), elsewhere in zip(group.rows, group.elsewhere):
            yield RowConcerned("set_aside", group.reason, file, row, finite(amount), elsewhere)
    for file, row, amount in account.repeats.rows:
        yield RowConcerned("repeat", "", file, row, finite(amount))


def _count_concerned(account: RegisterAccount) -> int:
    set_aside = sum(len(group.rows) for group in account.set_aside)
    return len(account.other_rows) + set_aside + len(account.repeats.rows)


def _by_year(history: History) -> list[LossYear]:
    amounts = history.losses.groupby("year")["amount"]
    counts = amounts.size().to_dict()
    sums = amounts.sum().to_dict()
    programme = history.levelling_of(EVERY_TYPE)
    exposures = {}
    past = history.exposures[~history.exposures["billed"]]
    if history.measured and (past["event_type"] == EVERY_TYPE).all():
        exposures = past.groupby("year")["exposure"].sum().to_dict()
    return [
        LossYear(
            year=year,
            losses=counts.get(year, 0),
            amount=sums.get(year, 0.0),
            exposure=exposures.get(year),
            reported=programme.reported[year],
            trend=programme.trend[year],
        )
        for year in history.observed
    ]


def _by_line(inputs: Inputs, history: History) -> dict[str, LineLevelling]:
    """Empty if every line has the programme's."""
    found = {}
    for event_type in history.event_types if len(history.levelling) > 1 else ():
        own = history.levelling_of(event_type)
        found[inputs.lines.of(event_type).name or "All the rest"] = LineLevelling(
            reported={str(year): share for year, share in own.reported.items()},
            trend={str(year): factor for year, factor in own.trend.items()},
        )
    return found


def _by_label(losses: pd.DataFrame, column: str, most: int | None = None) -> list[LossGroup]:
    """Largest first. Beyond the `most` largest, the rest are one group."""
    if column not in losses:
        return []
    # Grouping by codes passes over a million strings only once.
    codes, distinct = pd.factorize(losses[column])
    if len(distinct) < 2:
        return []
    spellings = [str(label) or _NO_LABEL for label in distinct]
    spellings.append(_NO_LABEL)  # for a missing label, whose code is -1
    places, labels = pd.factorize(np.array(spellings, dtype=object), sort=True)
    found = losses["amount"].groupby(places[codes]).agg(["size", "sum", "max"])
    found = found.sort_values("sum", ascending=False)

    listed = len(found)
    if most and listed > most + 1:
        listed = most
    groups = [
        LossGroup(label=labels[place], losses=count, amount=amount, largest=largest)
        for place, count, amount, largest in found.iloc[:listed].itertuples()
    ]
    rest = found.iloc[listed:]
    if len(rest):
        others = LossGroup(
            label=f"{len(rest):,} others",
            losses=int(rest["size"].sum()),
            amount=rest["sum"].sum(),
            largest=rest["max"].max(),
        )
        groups.append(others)
    return groups
