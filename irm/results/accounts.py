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
    paid_before: Decimal | None = None
    """This and the next are None where they are the amounts above, which are incurred."""
    paid_after: Decimal | None = None

    @property
    def paid(self) -> tuple[Decimal | None, Decimal | None]:
        """What had been paid on it, and what has been now."""
        was = self.before if self.paid_before is None else self.paid_before
        return was, self.after if self.paid_after is None else self.paid_after

    @property
    def kind(self) -> Literal["new", "revised", "withdrawn"]:
        """How the loss has changed."""
        if self.before is None:
            return "new"
        return "withdrawn" if self.after is None else "revised"

    @property
    def change(self) -> Decimal:
        return (self.after or Decimal(0)) - (self.before or Decimal(0))

    @property
    def size(self) -> Decimal:
        """The larger of its changes, in what is incurred and in what is paid."""
        was, now = self.paid
        return max(abs(self.change), abs((now or Decimal(0)) - (was or Decimal(0))))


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
    """Paid on its losses to date."""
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
    case_reserves: Decimal = Decimal(0)
    """The part of `outstanding` that the claims' own reserves call for."""

    @property
    def ibnr(self) -> Decimal:
        return self.outstanding - self.case_reserves

    @property
    def kept(self) -> Decimal:
        return self.gross - self.insured - self.reimbursed


@dataclass(frozen=True, kw_only=True)
class Movement:
    """From equity before a settlement to equity after it. Years not yet valued are left out."""

    brought_forward: Decimal
    opening_balance: Decimal
    contributions: Decimal
    """Earned since the last settlement."""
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
    as_of: date | None = None
    """The valuation date. Earlier releases had none."""
    unearned: Decimal = Decimal(0)
    """Paid in for days after that."""


@dataclass(frozen=True, kw_only=True)
class LineCost:
    """The pool's cost of one year's claims on one line."""

    paid: Decimal
    case_reserves: Decimal
    ibnr: Decimal

    @property
    def ultimate(self) -> Decimal:
        return self.paid + self.case_reserves + self.ibnr

    def released(self) -> "LineCost":
        """With its reserves released, as when its year is closed."""
        zero = self.paid - self.paid
        return LineCost(paid=self.paid, case_reserves=zero, ibnr=zero)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One year's cost to the pool, as one transaction left it."""

    transaction: str
    as_of: date | None
    """None for a closing, and for a settlement of an earlier release."""
    ultimate: Decimal
    lines: Mapping[str, LineCost]


@dataclass(frozen=True, kw_only=True)
class YearAccount:
    """One year of cover in the fund's account, over all units."""

    status: Literal["issued", "open", "closed"]
    paid_in: Decimal
    reimbursed: Decimal
    outstanding: Decimal
    """The sum of the next two."""
    case_reserves: Decimal
    ibnr: Decimal
    unearned: Decimal
    """Paid in for the days after its last valuation; all that is paid in, if it has had none."""
    as_of: date | None
    """The date of that valuation."""
    lines: Mapping[str, LineCost]
    development: Mapping[str, Decimal]
    """Reimbursed plus outstanding after each transaction that valued it, by that one's number."""
    estimates: Sequence[Estimate]
    """The same with their dates, and by line."""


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
    case_reserves: Decimal
    ibnr: Decimal
    funds: Decimal
    true_up_due: Decimal
    unearned: Decimal
    """The part of equity that was paid in for years not yet valued."""
    unearned_liability: Decimal
    """Paid in for the rest of a year that is valued in part. It is not in equity."""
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
