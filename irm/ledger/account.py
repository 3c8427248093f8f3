"""The books as the account that is printed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from irm.ledger.books import Books
from irm.ledger.postings import Account, Posting
from irm.results.accounts import (
    Estimate,
    FundAccount,
    LineCost,
    TransactionLine,
    UnitAccount,
    YearAccount,
)

_UNDIVIDED = "All lines"


@dataclass(frozen=True, kw_only=True)
class Valuing:
    """A settlement or a closing that stands."""

    number: str
    year: int
    """The latest that it valued, or the one that it closed."""
    postings: Sequence[Posting]
    is_closing: bool = False
    as_of: date | None = None
    lines: Mapping[int, Mapping[str, LineCost]] = field(default_factory=dict)
    """By year."""


def fund_account(
    books: Books, transactions: Sequence[TransactionLine], valuing: Sequence[Valuing]
) -> FundAccount:
    """The fund's account to date: its balances, each year's development, and each unit's part."""
    zero = books.money.zero
    true_ups = [-books.balance(Account.TRUE_UPS, [year]) for year in books.years]
    years = {str(year): _year_account(books, year, valuing) for year in books.terms}
    outstanding = zero - books.balance(Account.OUTSTANDING)
    case_reserves = sum((year.case_reserves for year in years.values()), zero)
    return FundAccount(
        programme=books.programme,
        currency=books.latest.currency if books.terms else "",
        equity=books.equity,
        outstanding=outstanding,
        case_reserves=case_reserves,
        ibnr=outstanding - case_reserves,
        funds=books.balance(Account.FUNDS),
        true_up_due=books.balance(Account.TRUE_UP_DUE),
        unearned=books.equity - books.earned_equity,
        unearned_liability=books.balance(Account.DEFERRED),
        opening_balance=zero - books.balance(Account.OPENING),
        paid_in=zero - books.balance(Account.CONTRIBUTIONS),
        interest=zero - books.balance(Account.INTEREST),
        assessments=sum((amount for amount in true_ups if amount > 0), zero),
        refunds=sum((-amount for amount in true_ups if amount < 0), zero),
        reimbursed=books.balance(Account.REIMBURSED),
        write_offs=books.balance(Account.WRITE_OFFS),
        years=years,
        units=_unit_accounts(books),
        transactions=transactions,
    )


def _year_account(books: Books, year: int, valuing: Sequence[Valuing]) -> YearAccount:
    zero = books.money.zero
    estimates = list(_estimates(year, valuing, zero))
    lines = estimates[-1].lines if estimates else {}
    paid_in = zero - books.balance(Account.CONTRIBUTIONS, [year])
    outstanding = books.balance(Account.RESERVED, [year])
    case_reserves = sum((line.case_reserves for line in lines.values()), zero)
    return YearAccount(
        status=books.status(year),
        paid_in=paid_in,
        reimbursed=books.balance(Account.REIMBURSED, [year]),
        outstanding=outstanding,
        case_reserves=case_reserves,
        ibnr=outstanding - case_reserves,
        unearned=books.balance(Account.DEFERRED, [year]) if year in books.valued else paid_in,
        as_of=max((each.as_of for each in estimates if each.as_of), default=None),
        lines=lines,
        development={each.transaction: each.ultimate for each in estimates},
        estimates=estimates,
    )


def _estimates(year: int, valuing: Sequence[Valuing], zero: Decimal) -> Iterator[Estimate]:
    paid = reserved = zero
    lines: Mapping[str, LineCost] = {}
    is_closed = False
    for each in valuing:
        own = [posting for posting in each.postings if posting.year == year]
        paid += sum(x.amount for x in own if x.account == Account.REIMBURSED)
        reserved += sum(x.amount for x in own if x.account == Account.RESERVED)
        is_closed |= each.is_closing and each.year == year
        lines = each.lines.get(year, lines)
        if is_closed:
            lines = {name: line.released() for name, line in lines.items()}
        if sum(line.ultimate for line in lines.values()) != paid + reserved:
            # Earlier releases kept no lines and no case reserves.
            lines = {_UNDIVIDED: LineCost(paid=paid, case_reserves=zero, ibnr=reserved)}
        if each.year >= year:
            ultimate = paid + reserved
            yield Estimate(
                transaction=each.number, as_of=each.as_of, ultimate=ultimate, lines=lines
            )


def _unit_accounts(books: Books) -> dict[str, UnitAccount]:
    zero = books.money.zero
    billed = books.latest.units if books.terms else {}
    contributions = books.carried(Account.CONTRIBUTIONS)
    reimbursed = books.carried(Account.REIMBURSED)
    reserved = books.carried(Account.RESERVED)
    due = books.carried(Account.TRUE_UP_DUE)
    with_balances = [
        unit
        for balances in (contributions, reimbursed, reserved, due)
        for unit, amount in balances.items()
        if amount
    ]
    return {
        unit: UnitAccount(
            paid_in=zero - contributions.get(unit, zero),
            reimbursed=zero + reimbursed.get(unit, zero),
            outstanding=zero + reserved.get(unit, zero),
            true_up_due=zero + due.get(unit, zero),
            billed=unit in billed,
        )
        for unit in dict.fromkeys([*billed, *with_balances])
    }
