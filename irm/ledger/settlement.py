"""Value a year, revalue the earlier ones, and decide the true-ups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import pandas as pd

from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import counted, listing
from irm.intake.actuals import Actuals
from irm.intake.dates import stamp
from irm.ledger import claims
from irm.ledger.books import Books
from irm.ledger.claims import Claims, Names
from irm.ledger.issue import opening_postings
from irm.ledger.postings import POOL, Account, Posting, transfer
from irm.ledger.revaluation import (
    LateLosses,
    Revaluation,
    revalue_closed,
    revalue_open,
    with_unlisted,
)
from irm.ledger.true_ups import true_up_postings
from irm.ledger.valuation import Valuation
from irm.model.billing import Billing


@dataclass(frozen=True, kw_only=True)
class Instructions:
    year: int
    """The latest to value."""
    settings: Billing
    as_of: int | None = None
    """The year in which the register was drawn up, if it is later than any that is valued."""
    register_from: int | None = None
    """The earliest date (yyyymmdd) that the register speaks for; None if there is no register."""
    confirms_no_losses: bool = False
    late_losses: LateLosses | None = None
    """The decision on changes to closed years."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Settled:
    """What a settlement would record."""

    years: Sequence[Revaluation]
    postings: Sequence[Posting]
    books: Books
    """As they will then stand."""
    notices: Sequence[Notice]


def settle(
    books: Books,
    valuations: Mapping[int, Valuation],
    actuals: Actuals,
    names: Names,
    instructions: Instructions,
) -> Settled:
    """`valuations` are the latest of each year that has one."""
    settings = instructions.settings
    money = books.money
    as_of = max(instructions.year, instructions.as_of or 0, *books.valued)
    year_of = claims.years_of(actuals.payments["stamp"], books.terms)
    stated_opening = settings.opening_balance
    opening = None if stated_opening is None else money.exact(stated_opening)
    postings = opening_postings(books, opening, instructions.year)
    first_valued: list[Posting] = list(postings)
    years = []
    notices = _between_years(actuals.payments[year_of == 0], books, instructions.year)
    for year, terms in books.terms.items():
        if year > instructions.year:
            break
        before = valuations.get(year)
        found, gaps = _claims(
            actuals.payments[year_of == year], books, year, names, before, instructions
        )
        if before and year in books.closed:
            revalued = revalue_closed(found, terms, before, instructions.late_losses)
        else:
            revalued = revalue_open(
                found,
                terms,
                before,
                development=actuals.development,
                age=as_of - year,
                payments=settings.insurer_payments,
            )
        is_frozen = year in books.closed and not (revalued.changes_count and len(revalued.changes))
        movements = [] if is_frozen else _movements(books, year, revalued.after)
        if before is None:
            movements += _interest(books.after(first_valued), year, settings.interest_rate)
            first_valued += movements
        postings += movements
        years.append(revalued)
        notices += [*gaps, *revalued.notices]

    valued = books.after(postings, valued=(each.terms.year for each in years))
    if max(valued.valued) not in books.valued:
        valued = valued.with_new_true_ups()
    true_ups = true_up_postings(valued, settings)
    return Settled(
        years=years,
        postings=[*postings, *true_ups],
        books=valued.after(true_ups),
        notices=notices,
    )


def _claims(
    payments: pd.DataFrame,
    books: Books,
    year: int,
    names: Names,
    before: Valuation | None,
    instructions: Instructions,
) -> tuple[Claims, list[Notice]]:
    """A register that does not reach back to a year says nothing of it, and withdraws nothing."""
    terms = books.terms[year]
    if before is None and payments.empty and not instructions.confirms_no_losses:
        raise InputError(
            f"no loss is dated in {year}. Give that year's losses with --losses or, if there were "
            "none, add --no-losses."
        )
    earlier = claims.no_losses() if before is None or before.losses is None else before.losses
    found = claims.claims_of(payments, terms, names, earlier)
    begins = instructions.register_from
    if begins is not None and _first_day(begins) < stamp(terms.period.end):
        return found, []
    found, kept = with_unlisted(found, before)
    if not kept:
        return found, []
    text = (
        f"The register does not reach back to {year}, so {counted(kept, 'loss', 'losses')} of "
        "that year stand as they were last valued."
    )
    return found, [Notice(code="year_not_in_register", text=text, subject=str(year))]


def _first_day(day: int) -> int:
    """Of a yyyymmdd stamp that may be a bare year or month, and so sorts before its own days."""
    year, month_and_day = divmod(day, 10_000)
    month, day_of_month = divmod(month_and_day, 100)
    return year * 10_000 + (month or 1) * 100 + (day_of_month or 1)


def _movements(books: Books, year: int, valuation: Valuation) -> list[Posting]:
    """The pool pays the difference from what it has paid, and holds the rest as outstanding."""

    def change(account: Account, figure: str) -> dict[str, Decimal]:
        posted = books.by_unit(account, year)
        now = {unit: getattr(each, figure) for unit, each in valuation.units.items()}
        return {unit: now.get(unit, 0) - posted.get(unit, Decimal(0)) for unit in now | posted}

    paid = change(Account.REIMBURSED, "reimbursed")
    reserved = change(Account.RESERVED, "outstanding")
    return [
        *transfer(paid, debit=Account.REIMBURSED, credit=Account.FUNDS, year=year),
        *transfer(reserved, debit=Account.RESERVED, credit=Account.OUTSTANDING, year=year),
    ]


def _interest(books: Books, year: int, rate: float) -> list[Posting]:
    """On what the pool brings into the year: its equity and the reserves that it holds."""
    earlier = [each for each in books.years if each < year]
    funds = books.balance(Account.FUNDS, earlier) + books.balance(Account.TRUE_UP_DUE, earlier)
    funds -= books.balance(Account.OPENING, [each for each in books.years if each >= year])
    earned = {POOL: books.money.exact(funds * Decimal(str(rate)))}
    return transfer(earned, debit=Account.FUNDS, credit=Account.INTEREST, year=year)


def _between_years(payments: pd.DataFrame, books: Books, year: int) -> list[Notice]:
    """Of the losses outside every year of cover, those after the first began and before `year`."""
    first = books.terms[min(books.terms)]
    begun = payments["stamp"] >= stamp(first.period.start)
    lost = payments[begun & (payments["stamp"] < stamp(books.terms[year].period.start))]
    if lost.empty:
        return []
    amount = float(lost["amount"].sum())
    notice = Notice(
        code="losses_between_years",
        severity="alert",
        text=f"No bills cover {listing(sorted(set(lost['stamp'] // 10_000)))}, so losses of "
        f"{amount:,.2f} in that time are not reimbursed.",
        amount=abs(amount),
    )
    return [notice]
