"""The accounts, and the postings that move money between them."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

POOL = ""
"""Stands for the unit in a posting that concerns none."""


class Account(StrEnum):
    """An account of the pool's books. The names are stored, so they never change."""

    # The balance sheet
    FUNDS = "funds"
    TRUE_UP_DUE = "true_up_due"
    """Decided and not yet billed; a debit if the unit owes it."""
    OUTSTANDING = "outstanding"
    UNEARNED = "unearned"
    """Paid in for the days of a valued year that are still to come."""
    # Equity
    OPENING = "opening"
    CONTRIBUTIONS = "contributions"
    DEFERRED = "deferred"
    """The part of those that is not yet earned."""
    INTEREST = "interest"
    TRUE_UPS = "true_ups"
    """Assessments less refunds."""
    REIMBURSED = "reimbursed"
    RESERVED = "reserved"
    """The cost of the outstanding claims."""
    WRITE_OFFS = "write_offs"


BALANCE_SHEET = (Account.FUNDS, Account.TRUE_UP_DUE, Account.OUTSTANDING, Account.UNEARNED)


class Posting(NamedTuple):
    """A debit or a credit to one account, for one unit and year."""

    account: Account
    year: int
    """The year of cover that it belongs to, whenever it was posted."""
    unit: str
    """As it was called in that year."""
    amount: Decimal
    """A debit; if negative, a credit."""


def transfer(
    amounts: Mapping[str, Decimal], *, debit: Account, credit: Account, year: int
) -> list[Posting]:
    """A debit and its credit for each unit's amount. Every posting is made here, so all balance."""
    postings = []
    for unit, amount in amounts.items():
        if amount:
            postings += [Posting(debit, year, unit, amount), Posting(credit, year, unit, -amount)]
    return postings


def reversed_postings(postings: Iterable[Posting]) -> list[Posting]:
    """The postings that undo these."""
    return [posting._replace(amount=-posting.amount) for posting in postings]
