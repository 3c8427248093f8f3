"""Year end: reimburse actual losses above each retention, and close the pool's account."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from irm.aggregate.books import Book, Recoveries
from irm.aggregate.portfolio import Portfolio
from irm.base.arrays import Integers
from irm.base.money import Money
from irm.billing.bills import Bill
from irm.model.billing import Billing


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


class Loss(NamedTuple):
    unit: str
    event_type: str
    amount: float
    event: str
    """Losses that share this are one event to a policy and to a per-event retention."""


def _books(losses: Sequence[Loss], cover: Portfolio) -> list[Book]:
    """One for each unit and event type, with the year as its only outcome."""
    rows = pd.DataFrame(losses, columns=list(Loss._fields)).astype({"amount": float})
    amounts, cells = rows["amount"], rows.groupby(["unit", "event_type"]).indices
    claims, event = {}, pd.factorize(rows["event"])[0]
    for policy in (policy for policy in cover.policies if policy.per_event):
        covered = amounts * np.array([policy.scope.covers(*loss[:2]) for loss in losses], bool)
        claims[policy] = policy.shared_claims(covered.to_numpy(), event)
    left = (amounts - sum(policy.share * claimed for policy, claimed in claims.items())).clip(0)
    own = left.groupby([rows["event"], rows["unit"]]).transform("sum").to_numpy()
    limits = np.array([cover.event_retentions.get(loss.unit, np.inf) for loss in losses])
    gross = amounts.to_numpy()
    first = left.to_numpy() * np.minimum(limits, own) / np.maximum(own, 1e-300)
    return [
        Book(
            unit,
            kind,
            gross[at].sum(keepdims=True),
            {
                p.name: x[at].sum(keepdims=True)
                for p, x in claims.items()
                if p.scope.covers(unit, kind)
            },
            first[at].sum(keepdims=True),
        )
        for (unit, kind), at in cast(dict[tuple[str, str], Integers], cells).items()
    ]


def settle(
    year: int,
    losses: Sequence[Loss],
    bills: Mapping[str, Bill],
    retentions: Mapping[str, float | None],
    cover: Portfolio,
    opening: Decimal,
    keys: Billing,
    money: Money,
) -> Settlement:
    """`cover` has the year's policies and per-event retentions. Insurers are taken to pay."""
    cover = replace(
        cover, policies=tuple(replace(p, default_probability=0) for p in cover.policies)
    )
    books = _books(losses, cover)
    recoveries, figures = Recoveries(books, cover, [np.ones(1)]), {}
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
    return Settlement(year, money.exact(opening), tuple(accounts))
