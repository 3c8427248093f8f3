"""A settlement as the results that are printed."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal

from irm.base.dates import RecordedDate
from irm.base.money import Money
from irm.base.notices import Notice
from irm.ledger.books import Books
from irm.ledger.postings import Account
from irm.ledger.revaluation import Revaluation
from irm.ledger.settlement import ProposedSettlement
from irm.results.accounts import (
    LossChange,
    Movement,
    Settlement,
    UnitYear,
    UnpricedLoss,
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
    newly_valued = after.balance(Account.CONTRIBUTIONS, after.valued - before.valued)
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
            contributions=money.zero - newly_valued - moved(Account.DEFERRED),
            interest=-moved(Account.INTEREST),
            reimbursed=moved(Account.REIMBURSED),
            reserved=moved(Account.RESERVED),
            true_ups=-moved(Account.TRUE_UPS),
        ),
        reimbursed_now=moved_by_unit(Account.REIMBURSED),
        due={unit: amount for unit, amount in due.items() if amount},
        true_ups_now=moved_by_unit(Account.TRUE_UP_DUE),
        notices=list(notices),
        as_of=settled.as_of,
        unearned=after.balance(Account.DEFERRED),
    )


def _unit_years(revalued: Revaluation, before: Books, after: Books) -> Iterator[UnitYear]:
    terms = revalued.terms
    year = terms.year
    zero = terms.money.zero
    paid_before = before.by_unit(Account.REIMBURSED, year)
    for whole, parts in revalued.before.credited.items() if revalued.before else ():
        for part, amount in parts.items():
            paid_before[whole] = paid_before.get(whole, zero) + amount
            paid_before[part] = paid_before.get(part, zero) - amount
    paid_before = {name: amount for name, amount in paid_before.items() if amount}
    reserved = after.by_unit(Account.RESERVED, year)
    reserved_before = before.by_unit(Account.RESERVED, year)
    true_ups = after.by_unit(Account.TRUE_UPS, year)
    is_open = year not in after.closed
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
            case_reserves=losses.case_reserves + zero if losses and is_open else zero,
            heirs=tuple(after.heirs(name, year)),
        )


def _shown(amount: float, money: Money) -> Decimal:
    """Quicker than `Money.exact`, for lists of losses in which no amount is a payment."""
    return Decimal(f"{amount:.{money.decimals}f}")


def _changes(revalued: Revaluation, money: Money) -> Iterator[LossChange]:
    def shown(amount: float) -> Decimal | None:
        return None if math.isnan(amount) else _shown(amount, money)

    columns = ["unit", "event_type", "reference", "occurred"]
    columns += ["amount_before", "amount", "paid_before", "paid"]
    rows = zip(*(revalued.changes[column].tolist() for column in columns))
    dates = {key: str(RecordedDate.from_key(key)) for key in revalued.changes["occurred"].unique()}
    for unit, event_type, reference, day, before, after, paid_before, paid in rows:
        yield LossChange(
            year=revalued.terms.year,
            unit=unit,
            event_type=event_type,
            reference=reference,
            date=dates[day],
            before=shown(before),
            after=shown(after),
            counts=revalued.changes_count,
            paid_before=None if paid_before == before else shown(paid_before),
            paid_after=None if paid == after else shown(paid),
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
