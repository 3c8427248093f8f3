"""The books and a settlement as the results that are printed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from irm.base.dates import RecordedDate
from irm.base.money import Money
from irm.base.notices import Notice
from irm.ledger.books import Books
from irm.ledger.postings import Account, Posting
from irm.ledger.revaluation import Revaluation
from irm.ledger.settlement import ProposedSettlement
from irm.results.accounts import (
    FundAccount,
    LossChange,
    Movement,
    Settlement,
    TransactionLine,
    UnitAccount,
    UnitYear,
    UnpricedLoss,
    YearAccount,
)


def settlement_results(
    name: str, before: Books, settled: ProposedSettlement, notices: Sequence[Notice]
) -> Settlement:
    """The figures that a settlement prints, from the books before it and after it."""
    after = settled.books
    money = after.money

    def moved(account: Account) -> Decimal:
        return after.balance(account) - before.balance(account)

    def moved_by_unit(account: Account) -> dict[str, Decimal]:
        earlier = before.carried(account)
        changes = {unit: now - earlier.get(unit, 0) for unit, now in after.carried(account).items()}
        return {unit: change for unit, change in changes.items() if change}

    due = after.carried(Account.TRUE_UP_DUE)
    return Settlement(
        name=name,
        currency=after.latest.currency,
        year=settled.years[-1].terms.year,
        accounts=[row for year in settled.years for row in _unit_years(year, before, after)],
        changes=[change for year in settled.years for change in _changes(year, money)],
        unpriced=[loss for year in settled.years for loss in _unpriced(year, money)],
        movement=Movement(
            brought_forward=before.earned_equity,
            opening_balance=-moved(Account.OPENING),
            contributions=-after.balance(Account.CONTRIBUTIONS, after.valued - before.valued),
            interest=-moved(Account.INTEREST),
            reimbursed=moved(Account.REIMBURSED),
            reserved=moved(Account.RESERVED),
            true_ups=-moved(Account.TRUE_UPS),
        ),
        reimbursed_now=moved_by_unit(Account.REIMBURSED),
        due={unit: amount for unit, amount in due.items() if amount},
        true_ups_now=moved_by_unit(Account.TRUE_UP_DUE),
        notices=list(notices),
    )


def _unit_years(revalued: Revaluation, before: Books, after: Books) -> Iterator[UnitYear]:
    terms = revalued.terms
    year = terms.year
    zero = terms.money.zero
    paid_before = before.by_unit(Account.REIMBURSED, year)
    reserved = after.by_unit(Account.RESERVED, year)
    reserved_before = before.by_unit(Account.RESERVED, year)
    true_ups = after.by_unit(Account.TRUE_UPS, year)
    # A correction of the year's bills may have dropped a unit that was reimbursed.
    for name in {**revalued.after.units, **paid_before}:
        unit = terms.units.get(name)
        losses = revalued.after.units.get(name)
        reimbursed = losses.reimbursed if losses else zero
        retention = unit.retention if unit else None
        yield UnitYear(
            year=year,
            unit=name,
            billed=unit.billed if unit else zero,
            retention=None if retention is None else terms.money.exact(retention),
            gross=losses.gross if losses else zero,
            insured=losses.insured if losses else zero,
            reimbursed=reimbursed,
            paid_now=reimbursed - paid_before.get(name, zero),
            outstanding=reserved.get(name, zero),
            true_up=zero - true_ups.get(name, zero),
            reserved_now=reserved.get(name, zero) - reserved_before.get(name, zero),
            heirs=tuple(after.heirs(name, year)),
        )


def _shown(amount: float, money: Money) -> Decimal:
    """Quicker than `Money.exact`, for lists of losses in which no amount is a payment."""
    return Decimal(f"{amount:.{money.decimals}f}")


def _changes(revalued: Revaluation, money: Money) -> Iterator[LossChange]:
    columns = ["unit", "event_type", "reference", "occurred", "before", "after"]
    rows = zip(*(revalued.changes[column].tolist() for column in columns))
    for unit, event_type, reference, day, before, after in rows:
        yield LossChange(
            year=revalued.terms.year,
            unit=unit,
            event_type=event_type,
            reference=reference,
            date=str(RecordedDate.from_key(day)),
            before=None if math.isnan(before) else _shown(before, money),
            after=None if math.isnan(after) else _shown(after, money),
            counts=revalued.changes_count,
        )


def _unpriced(revalued: Revaluation, money: Money) -> Iterator[UnpricedLoss]:
    columns = ["unit", "event_type", "reference", "occurred", "amount", "reason"]
    rows = zip(*(revalued.unpriced[column].tolist() for column in columns))
    for unit, event_type, reference, day, amount, reason in rows:
        yield UnpricedLoss(
            year=revalued.terms.year,
            unit=unit,
            event_type=event_type,
            reference=reference,
            date=str(RecordedDate.from_key(day)),
            amount=_shown(amount, money),
            reason=reason,
        )


def fund_account(
    books: Books,
    transactions: Sequence[TransactionLine],
    valuing: Mapping[str, tuple[int, Sequence[Posting]]],
) -> FundAccount:
    """The fund's account to date: its balances, each year's development, and each unit's part.

    `valuing` has each standing settlement and closing by number: its year and its postings.
    """
    zero = books.money.zero
    true_ups = [-books.balance(Account.TRUE_UPS, [year]) for year in books.years]
    return FundAccount(
        programme=books.programme,
        currency=books.latest.currency if books.terms else "",
        equity=books.equity,
        outstanding=zero - books.balance(Account.OUTSTANDING),
        funds=books.balance(Account.FUNDS),
        true_up_due=books.balance(Account.TRUE_UP_DUE),
        unearned=books.equity - books.earned_equity,
        opening_balance=zero - books.balance(Account.OPENING),
        paid_in=zero - books.balance(Account.CONTRIBUTIONS),
        interest=zero - books.balance(Account.INTEREST),
        assessments=sum((amount for amount in true_ups if amount > 0), zero),
        refunds=sum((-amount for amount in true_ups if amount < 0), zero),
        reimbursed=books.balance(Account.REIMBURSED),
        write_offs=books.balance(Account.WRITE_OFFS),
        years={str(year): _year_account(books, year, valuing) for year in books.terms},
        units=_unit_accounts(books),
        transactions=transactions,
    )


def _year_account(
    books: Books, year: int, valuing: Mapping[str, tuple[int, Sequence[Posting]]]
) -> YearAccount:
    incurred = books.money.zero
    development = {}
    for number, (latest_year, postings) in valuing.items():
        costs = [
            posting.amount
            for posting in postings
            if posting.year == year and posting.account in (Account.REIMBURSED, Account.RESERVED)
        ]
        incurred += sum(costs)
        if latest_year >= year:
            development[number] = incurred
    return YearAccount(
        status=books.status(year),
        paid_in=books.money.zero - books.balance(Account.CONTRIBUTIONS, [year]),
        reimbursed=books.balance(Account.REIMBURSED, [year]),
        outstanding=books.balance(Account.RESERVED, [year]),
        development=development,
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
