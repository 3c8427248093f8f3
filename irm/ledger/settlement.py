"""Year end: reimburse actual losses above each retention, and close the pool's account."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from irm.base.arrays import Floats, sums_by
from irm.base.money import Money
from irm.billing.bills import Bill
from irm.cover.loss_list import LossList, bear
from irm.cover.scope import CellKey
from irm.cover.terms import Cover
from irm.model.billing import Billing
from irm.results.accounts import Settlement, UnitAccount

_GUARD_DIGITS = 3  # beyond the minor unit, so that rounding errors never decide a half


class Loss(NamedTuple):
    unit: str
    event_type: str
    amount: float
    event: str
    """Losses that share this are one event to a policy and to an event retention."""


def settle(
    *,
    year: int,
    losses: Sequence[Loss],
    bills: Mapping[str, Bill],
    cover: Cover,
    retentions: Mapping[str, float],
    opening: Decimal,
    settings: Billing,
    money: Money,
) -> Settlement:
    """`retentions` are annual, and infinite for a unit that has none. Insurers are taken to pay."""
    listed = _listed(losses)
    borne = bear(listed, cover, retentions)

    def by_unit(amounts: Floats) -> dict[str, Decimal]:
        totals = sums_by(listed.unit, amounts).round(money.decimals + _GUARD_DIGITS)
        exact = {unit: money.exact(total) for unit, total in zip(listed.units, totals.tolist())}
        return dict.fromkeys(bills, money.zero) | exact

    gross = by_unit(borne.gross)
    net = by_unit(borne.net)
    kept = by_unit(borne.net - borne.pooled)
    accounts = tuple(
        UnitAccount(
            unit=unit,
            billed=bill.total,
            to_pool=bill.to_pool,
            retention=money.exact(retentions[unit]) if math.isfinite(retentions[unit]) else None,
            gross=gross[unit],
            insured=gross[unit] - net[unit],
            reimbursed=net[unit] - kept[unit],
            true_up=money.zero,
        )
        for unit, bill in bills.items()
    )
    return _with_true_ups(Settlement(year, money.exact(opening), accounts), settings, money)


def _listed(losses: Sequence[Loss]) -> LossList:
    cells: dict[CellKey, int] = {}
    events: dict[str, int] = {}
    cell = [cells.setdefault((loss.unit, loss.event_type), len(cells)) for loss in losses]
    event = [events.setdefault(loss.event, len(events)) for loss in losses]
    return LossList(
        cells=list(cells),
        cell=np.array(cell, dtype=np.intp),
        event=np.array(event, dtype=np.intp),
        amount=np.array([loss.amount for loss in losses], dtype=float),
        year=np.zeros(len(losses), dtype=np.intp),
    )


def _with_true_ups(settled: Settlement, settings: Billing, money: Money) -> Settlement:
    """Refund a surplus or assess a deficit, if the model says so, by what each unit paid in."""
    if settled.balance > 0:
        is_passed_on = settings.surplus == "refund"
    else:
        is_passed_on = settings.deficit == "assess"
    if not is_passed_on:
        return settled
    paid_in = {account.unit: float(account.to_pool) for account in settled.accounts}
    true_ups = money.share(-settled.balance, weights=paid_in)
    accounts = (replace(account, true_up=true_ups[account.unit]) for account in settled.accounts)
    return replace(settled, accounts=tuple(accounts))
