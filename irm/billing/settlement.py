"""Year end: reimburse actual losses above each retention, and close the pool's account."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from irm.aggregate.books import Book, Recoveries
from irm.aggregate.portfolio import Portfolio
from irm.arrays import Floats
from irm.billing.bills import Bill
from irm.model.billing import Billing
from irm.money import Money


@dataclass(frozen=True)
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
        return sum((getattr(account, column) for account in self.accounts), self.opening * 0)

    @property
    def balance(self) -> Decimal:
        """The surplus, or if negative the deficit, before anything is refunded or assessed."""
        return self.opening + self.total("to_pool") - self.total("reimbursed")

    @property
    def carried(self) -> Decimal:
        return self.balance + self.total("true_up")


def settle(
    year: int,
    losses: Iterable[tuple[str, str, Floats]],
    bills: Mapping[str, Bill],
    retentions: Mapping[str, float | None],
    cover: Portfolio,
    opening: Decimal,
    keys: Billing,
    money: Money,
) -> Settlement:
    """`losses` gives the events of each unit and event type; `cover` has the year's terms."""
    books = []
    for unit, event_type, events in losses:
        policies = (p for p in cover.policies if p.per_event and p.scope.covers(unit, event_type))
        claims = {policy.name: policy.claim(events).sum(keepdims=True) for policy in policies}
        first = np.minimum(events, cover.event_retentions.get(unit, np.inf)).sum(keepdims=True)
        books.append(Book(unit, event_type, events.sum(keepdims=True), claims, first))
    recoveries, figures = Recoveries(books, cover, [slice(0, 1)]), {}
    for unit in bills:
        own = [
            np.concatenate([b.gross, recoveries.net(b), b.gross if b.first is None else b.first])
            for b in books
            if b.unit == unit
        ]
        gross, net, first = map(money.exact, sum(own, np.zeros(3)).tolist())
        retention = None if (amount := retentions[unit]) is None else money.exact(amount)
        kept = min(net, first, net if retention is None else retention)
        figures[unit] = retention, gross, gross - net, net - kept
    balance = opening + sum(bills[unit].to_pool - figures[unit][-1] for unit in bills)
    passed_on = keys.surplus == "refund" if balance > 0 else keys.deficit == "assess"
    paid_in = {unit: float(bill.to_pool) for unit, bill in bills.items()}
    true_ups = money.share(money.exact(-balance * passed_on), paid_in)
    accounts = (
        UnitAccount(u, b.total, b.to_pool, *figures[u], true_ups[u]) for u, b in bills.items()
    )
    return Settlement(year, opening, tuple(accounts))
