"""What the pool earns as a year passes: its contributions and its interest, both by the day."""

from datetime import date
from decimal import Decimal

from irm.ledger.books import Books
from irm.ledger.postings import POOL, Account, Posting, transfer


def unearned_postings(books: Books, year: int, as_of: date) -> list[Posting]:
    """Hold back what each unit has paid in for its days of cover after a date."""
    terms = books.terms[year]
    held = books.by_unit(Account.DEFERRED, year)
    wanted = {}
    for name, paid_in in books.paid_in(year).items():
        unit = terms.units[name]
        covered = terms.period.between(unit.joined, unit.left)
        to_come = covered.days - covered.between(None, as_of).days
        wanted[name] = terms.money.exact(paid_in * to_come / (covered.days or 1))
    changes = {unit: wanted.get(unit, 0) - held.get(unit, Decimal(0)) for unit in wanted | held}
    return transfer(changes, debit=Account.DEFERRED, credit=Account.UNEARNED, year=year)


def years_interest(books: Books, year: int, rate: float) -> Decimal:
    """For a whole year, on what the pool brings into it: its equity and the reserves it holds."""
    earlier = [each for each in books.years if each < year]
    funds = books.balance(Account.FUNDS, earlier) + books.balance(Account.TRUE_UP_DUE, earlier)
    funds -= books.balance(Account.OPENING, [each for each in books.years if each >= year])
    days = books.terms[year].period.days
    years = Decimal(1) if days in (365, 366) else Decimal(days) / 365
    return books.money.exact(funds * Decimal(str(rate)) * years)


def interest_postings(books: Books, year: int, whole: Decimal, as_of: date) -> list[Posting]:
    """Book as much of a `whole` year's interest as has been earned by a date."""
    period = books.terms[year].period
    earned = books.money.exact(whole * period.between(None, as_of).days / period.days)
    more = {POOL: earned + books.balance(Account.INTEREST, [year])}
    return transfer(more, debit=Account.FUNDS, credit=Account.INTEREST, year=year)
