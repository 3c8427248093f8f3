"""Value a year, revalue the earlier ones, and decide the true-ups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import pandas as pd

from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.period import Period
from irm.base.text import counted
from irm.history.actuals import Actuals
from irm.ledger import claims, questions
from irm.ledger.books import Books
from irm.ledger.claims import Claims, Names
from irm.ledger.contract import Contract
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
    register_period: Period | None = None
    """The days that the register speaks for, or None if there is no register."""
    confirms_no_losses: bool = False
    late_losses: LateLosses | None = None
    """The decision on changes to closed years."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ProposedSettlement:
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
) -> ProposedSettlement:
    """Value every issued year up to the one asked for, and work out the postings and true-ups.

    Nothing is recorded here. `valuations` are the latest of each year that has one.
    """
    settings = instructions.settings
    money = books.money
    as_of = max(instructions.year, instructions.as_of or 0, *books.valued)
    year_of = claims.years_of(actuals.payments, books.terms)
    # An earlier year's model must not impose its rules on the pool as it is now.
    is_latest = instructions.year >= max(books.valued, default=0)
    stated_opening = settings.opening_balance if is_latest else None
    opening = None if stated_opening is None else money.exact(stated_opening)
    postings = opening_postings(books, opening, instructions.year)
    first_valued: list[Posting] = list(postings)
    years = []
    notices = [
        *questions.between_years(actuals.payments[year_of == 0], books, instructions.year),
        *questions.payments_without_year(settings.insurer_payments, books),
    ]
    unlisted: set[str] = set()
    for year, terms in books.terms.items():
        if year > instructions.year:
            break
        before = valuations.get(year)
        payments, strays = _without_events(actuals.payments[year_of == year], unlisted, year)
        found, kept = _claims(payments, terms, names, before, instructions)
        unlisted.update(kept["reference"])
        if before and year in books.closed:
            revalued = revalue_closed(
                found, terms, before, instructions.late_losses, payments=settings.insurer_payments
            )
        else:
            revalued = revalue_open(
                found,
                terms,
                before,
                development=actuals.development,
                age=as_of - year,
                payments=settings.insurer_payments,
            )
        is_frozen = year in books.closed and (
            not revalued.changes_count or revalued.after is before
        )
        movements = [] if is_frozen else _movements(books, year, revalued.after)
        if before is None:
            movements += _interest(books.after(first_valued), year, settings.interest_rate)
            first_valued += movements
        postings += movements
        years.append(revalued)
        notices += [*strays, *_on_unlisted(kept, year), *revalued.notices]
        notices += questions.about_year(revalued, payments)

    valued = books.after(postings, valued=(each.terms.year for each in years))
    if max(valued.valued) not in books.valued:
        valued = valued.with_new_true_ups()
    true_ups = true_up_postings(valued, settings) if is_latest else []
    if postings and not is_latest:
        text = f"No true-up is decided, as {max(books.valued)} is valued too. Settle that year."
        notices.append(Notice(code="true_ups_left", text=text))
    return ProposedSettlement(
        years=years,
        postings=[*postings, *true_ups],
        books=valued.after(true_ups),
        notices=notices,
    )


def _claims(
    payments: pd.DataFrame,
    terms: Contract,
    names: Names,
    before: Valuation | None,
    instructions: Instructions,
) -> tuple[Claims, pd.DataFrame]:
    """The year's losses; and those of them that are kept only from its last valuation."""
    if before is None and payments.empty and not instructions.confirms_no_losses:
        raise InputError(
            f"no loss is dated in {terms.year}. Give that year's losses with --losses or, if there "
            "were none, add --no-losses."
        )
    earlier = claims.no_losses() if before is None or before.losses is None else before.losses
    found = claims.claims_of(payments, terms, names, earlier)
    # A register that does not reach a year says nothing of it, and so withdraws nothing.
    reach = instructions.register_period
    if reach and reach.between(terms.period.start, terms.period.last_day).days:
        return found, claims.no_losses()
    return with_unlisted(found, before)


def _on_unlisted(kept: pd.DataFrame, year: int) -> list[Notice]:
    if kept.empty:
        return []
    text = (
        f"The register does not reach {year}, so the last valuation stands for "
        f"{counted(len(kept), 'loss', 'losses')} of that year."
    )
    return [Notice(code="year_not_in_register", text=text, subject=str(year))]


def _without_events(
    payments: pd.DataFrame, references: set[str], year: int
) -> tuple[pd.DataFrame, list[Notice]]:
    """Leave out later payments on losses whose first the register no longer has."""
    is_stray = payments["event_id"].isin(references)
    if not is_stray.any():
        return payments, []
    amount = float(payments.loc[is_stray, "amount"].sum())
    notice = Notice(
        code="payments_on_unlisted_losses",
        severity="alert",
        text=f"{amount:,.2f} paid in {year} belongs to earlier losses that the register no longer "
        "has in full, and is taken to be in their last valuation. If it is not, give all their "
        "payments with --losses.",
        subject=str(year),
        amount=abs(amount),
    )
    return payments[~is_stray], [notice]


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
    days = books.terms[year].period.days
    years = Decimal(1) if days in (365, 366) else Decimal(days) / 365
    earned = {POOL: books.money.exact(funds * Decimal(str(rate)) * years)}
    return transfer(earned, debit=Account.FUNDS, credit=Account.INTEREST, year=year)
