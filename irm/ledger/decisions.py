"""Decisions that a person takes: to close a year, and what becomes of a leaver's balance."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from irm.base.errors import InputError
from irm.base.text import label_key, suggestion
from irm.ledger.books import Books
from irm.ledger.contract import Contract
from irm.ledger.postings import Account, Posting, transfer

Leaving = Literal["final_bill", "reallocate", "write_off"]


def closing_postings(books: Books, year: int) -> list[Posting]:
    """Close a year: what is held for its outstanding claims goes back to equity."""
    if year not in books.valued:
        raise InputError(f"{year} has not been settled, so it cannot be closed. Settle it first.")
    reserved = books.by_unit(Account.RESERVED, year)
    return transfer(reserved, debit=Account.OUTSTANDING, credit=Account.RESERVED, year=year)


@dataclass(frozen=True)
class Leaver:
    """A unit that will get no more bills, with its balance of true-ups."""

    unit: str
    due: Decimal
    """Positive if it owes the pool."""


def leaver(books: Books, label: str) -> Leaver:
    """The unit that a label means, with its balance."""
    due = books.carried(Account.TRUE_UP_DUE)
    names = {label_key(name): latest for name, latest in books.known_as.items()}
    unit = names.get(label_key(label))
    if unit is None:
        hint = suggestion(label, sorted(set(names.values())))
        raise InputError(f"the books of {books.programme!r} have no unit {label!r}. {hint}")
    return Leaver(unit, due.get(unit, books.money.zero))


def leaving_postings(books: Books, gone: Leaver, decision: Leaving) -> list[Posting]:
    """Clear a leaver's balance as decided. Only a write-off changes equity.

    The first posting is the leaver's, which is how the books know it.
    """
    year = books.latest.year

    def cleared_to(account: Account) -> list[Posting]:
        balance = {gone.unit: gone.due}
        return transfer(balance, debit=account, credit=Account.TRUE_UP_DUE, year=year)

    if decision == "final_bill":
        return cleared_to(Account.FUNDS)
    if decision == "write_off":
        return cleared_to(Account.WRITE_OFFS)
    paid_in = books.paid_in(year)
    others = books.still_billed(_staying(books.latest), year)
    weights = {unit: float(paid_in[unit]) for unit in others if unit != gone.unit}
    if not weights:
        raise InputError(f"no other unit stays on after {year}, so there is none to reallocate to.")
    shares = books.money.share(gone.due, weights)
    taken_on = transfer(shares, debit=Account.TRUE_UP_DUE, credit=Account.FUNDS, year=year)
    return [*cleared_to(Account.FUNDS), *taken_on]


def _staying(terms: Contract) -> list[str]:
    """The units that will have a next bill to carry a balance."""
    end = terms.period.end
    return [name for name, unit in terms.units.items() if unit.left is None or unit.left >= end]
