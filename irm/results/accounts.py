"""Finance's papers: entries of the journal, and a year's settlement."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple


class Paper(NamedTuple):
    """A bill or a credit note."""

    unit: str
    number: str
    amount: Decimal


class JournalEntry(NamedTuple):
    reference: str
    due: date | None
    account: str
    cost_centre: str
    unit: str
    description: str
    debit: Decimal
    credit: Decimal


@dataclass(frozen=True, kw_only=True)
class UnitAccount:
    unit: str
    billed: Decimal
    to_pool: Decimal
    retention: Decimal | None
    gross: Decimal
    insured: Decimal
    reimbursed: Decimal
    true_up: Decimal
    """For next year's bill: positive is an assessment, negative a refund."""

    @property
    def kept(self) -> Decimal:
        return self.gross - self.insured - self.reimbursed


@dataclass(frozen=True)
class Settlement:
    year: int
    opening: Decimal
    accounts: tuple[UnitAccount, ...]

    def total(self, column: str) -> Decimal:
        """Of one of the fields of the units' accounts."""
        return sum((getattr(account, column) for account in self.accounts), Decimal(0))

    @property
    def balance(self) -> Decimal:
        """The surplus, or if negative the deficit, before anything is refunded or assessed."""
        return self.opening + self.total("to_pool") - self.total("reimbursed")

    @property
    def carried(self) -> Decimal:
        return self.balance + self.total("true_up")
