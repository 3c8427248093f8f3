"""Where a settlement may not be what its user meant."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from irm.base.dates import RecordedDates
from irm.base.notices import Notice
from irm.base.period import Period
from irm.base.text import counted, listing
from irm.ledger.books import Books
from irm.ledger.revaluation import Revaluation
from irm.model.billing import InsurerPayment


def between_years(payments: pd.DataFrame, books: Books, year: int) -> Iterator[Notice]:
    """Of the losses outside every year of cover, those after the first began and before `year`."""
    before = Period(books.terms[min(books.terms)].period.start, books.terms[year].period.start)
    lost = payments[RecordedDates(payments["occurred"]).starts_in(before)]
    if lost.empty:
        return
    years = listing(np.unique(RecordedDates(lost["occurred"]).year))
    amount = float(lost["amount"].sum())
    yield Notice(
        code="losses_between_years",
        severity="alert",
        text=f"No bills cover {years}, so losses of {amount:,.2f} in that time are not reimbursed.",
        amount=abs(amount),
    )


def payments_without_year(stated: Sequence[InsurerPayment], books: Books) -> Iterator[Notice]:
    """Warn of insurers' payments that are stated for a year with no bills."""
    if years := listing(sorted({each.year for each in stated} - books.terms.keys())):
        yield Notice(
            code="insurer_payment_without_year",
            severity="alert",
            text=f"billing.insurer_payments: no bills are issued for {years}, so what was paid "
            "for that is not booked. Check the year.",
            subject="billing.insurer_payments",
        )


def about_year(revalued: Revaluation, payments: pd.DataFrame) -> Iterator[Notice]:
    """Warn of what looks unintended in one year's valuation, given its rows of `Actuals`."""
    yield from _insurer_payments(revalued)
    year = revalued.terms.year
    changes = revalued.changes
    revised = changes[changes["before"].notna() & changes["after"].notna()]
    foreign = revised["reference"].isin(payments.loc[payments["foreign"], "event_id"])
    if foreign.any():
        yield Notice(
            code="foreign_loss_revised",
            text=f"{counted(int(foreign.sum()), 'revised loss', 'revised losses')} of {year} "
            "came in another currency. If only the rate has changed, give each year's rate in "
            "currencies.table.",
            subject=str(year),
        )
    losses = revalued.after.losses
    is_emptied = losses is not None and losses.empty and revalued.unpriced.empty
    if is_emptied and revalued.changes_count and len(changes):
        yield Notice(
            code="year_emptied",
            severity="alert",
            text=f"Every loss of {year} is withdrawn. If this model's register only lacks that "
            "year, settle again with one that has it.",
            subject=str(year),
            amount=float(changes["before"].sum()),
        )


def _insurer_payments(revalued: Revaluation) -> Iterator[Notice]:
    year = revalued.terms.year
    units = revalued.after.units.values()
    stated = sum(revalued.after.insurer_payments.values())
    booked = float(sum(unit.insured for unit in units))
    rounding = len(units) * float(revalued.terms.money.minor_unit)
    if stated - booked > rounding:
        yield Notice(
            code="insurer_payment_not_booked",
            severity="alert",
            text=f"billing.insurer_payments: {stated:,.2f} is stated for {year}, and only "
            f"{booked:,.2f} is booked, as its known losses claim no more. Check both.",
            subject="billing.insurer_payments",
            amount=stated - booked,
        )
    if revalued.after.insurer_payments and any(unit.outstanding for unit in units):
        yield Notice(
            code="insurer_payment_taken_as_final",
            text=f"billing.insurer_payments: what is stated for {year} is taken as final, so the "
            "pool holds reserves for all the growth of its open losses. If the insurer will pay "
            "more, state the total that you expect.",
            subject="billing.insurer_payments",
        )
