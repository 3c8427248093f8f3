"""Refunds and assessments. They act on equity, and so never pay out what open claims will need."""

from decimal import Decimal

from irm.base.money import Money
from irm.ledger.books import Books
from irm.ledger.postings import Account, Posting, transfer
from irm.model.billing import Billing


def true_up_postings(books: Books, settings: Billing) -> list[Posting]:
    """Bring the true-ups of the latest valued year to those that its equity calls for.

    Valuing that year again therefore revises its true-ups, and does not add to them.
    """
    year = max(books.valued)
    money = books.money
    decided = {unit: -credit for unit, credit in books.by_unit(Account.TRUE_UPS, year).items()}
    already = sum(decided.values(), money.zero)
    wanted = to_recover(books.earned_equity - already, settings, money)
    units = list(books.terms[year].units)
    if books.true_ups_are_firm:
        # What was billed stands. Any more is a new refund or assessment, on those who remain.
        more = _outside_band(wanted - already, books, settings)
        allowed = settings.assesses if more > 0 else settings.refunds
        units = books.still_billed(units, year)
        changes = _shared(more, units, books, settings) if allowed and units else {}
    else:
        shares = _shared(wanted, units, books, settings)
        changes = {
            unit: shares.get(unit, 0) - decided.get(unit, money.zero) for unit in decided | shares
        }
    return transfer(changes, debit=Account.TRUE_UP_DUE, credit=Account.TRUE_UPS, year=year)


def _outside_band(amount: Decimal, books: Books, settings: Billing) -> Decimal:
    """As much of an assessment as equity lacks of its band, or of a refund as it is above."""
    money = books.money
    least, most = map(money.exact, settings.equity_band or (0, 0))
    lacking = max(least - books.earned_equity, money.zero)
    excess = max(books.earned_equity - most, money.zero)
    return max(min(amount, lacking), -excess)


def to_recover(equity: Decimal, settings: Billing, money: Money) -> Decimal:
    """One year's assessment; or, if negative, its refund."""
    least, most = map(money.exact, settings.equity_band or (0, 0))
    if equity < least and settings.assesses:
        return money.exact((least - equity) / settings.spread_years)
    if equity > most and settings.refunds:
        return money.exact((most - equity) / settings.spread_years)
    return money.zero


def _shared(
    amount: Decimal, units: list[str], books: Books, settings: Billing
) -> dict[str, Decimal]:
    """By the latest valued year's contributions; a refund, if so asked, by those less losses."""
    year = max(books.valued)
    paid_in = books.paid_in(year)
    weights = {unit: float(paid_in[unit]) for unit in units}
    if amount < 0 and settings.dividends == "contribution_less_losses":
        reimbursed = books.by_unit(Account.REIMBURSED, year)
        reserved = books.by_unit(Account.RESERVED, year)
        left_over = {
            unit: float(paid_in[unit] - reimbursed.get(unit, 0) - reserved.get(unit, 0))
            for unit in units
        }
        if max(left_over.values()) > 0:
            weights = left_over
    return books.money.share(amount, weights)
