"""The papers of the books: letters, journal entries, a settlement, and the fund's account.

They are stored, so a new field needs a default.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from irm.base.notices import Notice


class Paper(NamedTuple):
    """A bill or a credit note."""

    unit: str
    number: str
    amount: Decimal


@dataclass(frozen=True, kw_only=True)
class Letter:
    """An e-mail with its statement, finished but for the addresses."""

    number: str
    """Of the bill, credit note or transaction; empty for a draft."""
    unit: str
    subject: str
    body: str
    stem: str
    """Of its file names."""
    workbook: bytes
    page: bytes


class JournalEntry(NamedTuple):
    """One line of a journal, in finance's own accounts and cost centres."""

    reference: str
    due: date | None
    account: str
    cost_centre: str
    unit: str
    description: str
    debit: Decimal
    credit: Decimal


class LossChange(NamedTuple):
    """A loss that differs from the last valuation of its year."""

    year: int
    unit: str
    event_type: str
    reference: str
    date: str
    before: Decimal | None
    """None if it is new."""
    after: Decimal | None
    """None if it is withdrawn."""
    counts: bool
    """False if its year is closed, and it is declined or awaits a decision."""

    @property
    def kind(self) -> Literal["new", "revised", "withdrawn"]:
        """How the loss has changed."""
        if self.before is None:
            return "new"
        return "withdrawn" if self.after is None else "revised"

    @property
    def change(self) -> Decimal:
        return (self.after or Decimal(0)) - (self.before or Decimal(0))


class UnpricedLoss(NamedTuple):
    """A loss that the year's contract does not cover, and so is not reimbursed."""

    year: int
    unit: str
    event_type: str
    reference: str
    date: str
    amount: Decimal
    reason: str


class UnitYear(NamedTuple):
    """A unit's account for one year of cover, under the name that it had then."""

    year: int
    unit: str
    billed: Decimal
    retention: Decimal | None
    gross: Decimal
    insured: Decimal
    reimbursed: Decimal
    """To date."""
    paid_now: Decimal
    """The part of that which this settlement adds."""
    outstanding: Decimal
    true_up: Decimal
    """Decided on this year's valuation: positive is an assessment, negative a refund."""
    heirs: tuple[str, ...]
    """The units that it is now."""
    reserved_now: Decimal = Decimal(0)
    """The rise in `outstanding` at this settlement."""

    @property
    def kept(self) -> Decimal:
        return self.gross - self.insured - self.reimbursed


@dataclass(frozen=True, kw_only=True)
class Movement:
    """From equity before a settlement to equity after it. Years not yet valued are left out."""

    brought_forward: Decimal
    opening_balance: Decimal
    contributions: Decimal
    interest: Decimal
    reimbursed: Decimal
    reserved: Decimal
    """The rise in outstanding claims."""
    true_ups: Decimal

    @property
    def balance(self) -> Decimal:
        """The surplus, or if negative the deficit, before this settlement's true-ups."""
        income = self.opening_balance + self.contributions + self.interest
        return self.brought_forward + income - self.reimbursed - self.reserved


@dataclass(frozen=True, kw_only=True)
class Settlement:
    """All that the report and the letters of one settlement print."""

    name: str
    currency: str
    year: int
    """The latest that was valued."""
    accounts: Sequence[UnitYear]
    """For that year, and for every earlier one that is open or has changed."""
    changes: Sequence[LossChange]
    unpriced: Sequence[UnpricedLoss]
    movement: Movement
    reimbursed_now: Mapping[str, Decimal]
    """This and the two below are by today's units."""
    due: Mapping[str, Decimal]
    """The true-ups that no bill has carried yet."""
    true_ups_now: Mapping[str, Decimal]
    """The part of those that this settlement decides."""
    notices: Sequence[Notice]


@dataclass(frozen=True, kw_only=True)
class YearAccount:
    """One year of cover in the fund's account, over all units."""

    status: Literal["issued", "open", "closed"]
    paid_in: Decimal
    reimbursed: Decimal
    outstanding: Decimal
    development: Mapping[str, Decimal]
    """Reimbursed plus outstanding after each transaction that valued it, by that one's number."""


@dataclass(frozen=True, kw_only=True)
class UnitAccount:
    """One unit in the fund's account, over all years."""

    paid_in: Decimal
    reimbursed: Decimal
    outstanding: Decimal
    true_up_due: Decimal
    """Decided, and on no issued bill yet; positive if the unit owes it."""
    billed: bool
    """False if it has no bill in the latest year."""


@dataclass(frozen=True, kw_only=True)
class TransactionLine:
    """A transaction as the fund's account lists it."""

    number: str
    made_at: str
    made_by: str
    kind: str
    description: str
    reversed_by: str | None


@dataclass(frozen=True, kw_only=True)
class FundAccount:
    """What `irm account --json` prints. Amounts are summed over all years to date."""

    programme: str
    currency: str
    equity: Decimal
    outstanding: Decimal
    funds: Decimal
    true_up_due: Decimal
    unearned: Decimal
    """The part of equity that was paid in for years not yet valued."""
    opening_balance: Decimal
    paid_in: Decimal
    interest: Decimal
    assessments: Decimal
    refunds: Decimal
    reimbursed: Decimal
    write_offs: Decimal
    years: Mapping[str, YearAccount]
    units: Mapping[str, UnitAccount]
    """Under today's names."""
    transactions: Sequence[TransactionLine]
