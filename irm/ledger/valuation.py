"""One year's losses through the terms that were issued for it: paid, incurred and at ultimate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, sums_by
from irm.cover.actual_year import bear_year, in_pools_layer
from irm.ledger import claims, insurers
from irm.ledger.contract import Contract
from irm.ledger.insurers import ByClaim, StatedPayments
from irm.results.accounts import LineCost

_GUARD_DIGITS = 3  # beyond the minor unit, so that rounding errors never decide a half


@dataclass(frozen=True, kw_only=True)
class UnitValue:
    """A unit's losses of one year."""

    gross: Decimal
    """Paid to date, as are the next two."""
    insured: Decimal
    reimbursed: Decimal
    outstanding: Decimal
    """The pool's share at ultimate, less what it has reimbursed."""
    case_reserves: Decimal = Decimal(0)
    """The part of that which the claims' own reserves call for. The rest is IBNR."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Valuation:
    """One year's losses as at a settlement, and who bears them."""

    units: Mapping[str, UnitValue]
    """Every unit billed in the year."""
    losses: pd.DataFrame | None
    """With the columns of `claims.COLUMNS`. None for a settlement that kept no list of them."""
    as_of: date | None = None
    """None for a settlement that had no date."""
    lines: Mapping[str, LineCost] = field(default_factory=dict)
    stated_payments: StatedPayments = field(default_factory=StatedPayments)
    insurer_payments: ByClaim = field(default_factory=dict)
    """All that stood in place of what insurers owed."""
    decided: pd.DataFrame | None = None
    """For a closed year, all the losses that a decision has been taken on, declined ones too."""
    event_types: Mapping[str, bool] = field(default_factory=dict)
    """Those that were never priced, and whether it was decided to cover each."""
    credited: Mapping[str, Mapping[str, Decimal]] = field(default_factory=dict)
    """For a unit that has split, what has been reimbursed straight to each of its parts."""
    years_interest: Decimal | None = None
    """What the whole year earns. None if it was all booked at once."""

    def reimbursements(self) -> dict[str, Decimal]:
        """What has been reimbursed, by the unit that it went to."""
        amounts = {unit: each.reimbursed for unit, each in self.units.items()}
        for unit, parts in self.credited.items():
            for part, amount in parts.items():
                amounts[unit] = amounts.get(unit, 0) - amount
                amounts[part] = amounts.get(part, 0) + amount
        return amounts


@dataclass(frozen=True, kw_only=True)
class _Shares:
    """One measure of a year's losses by unit, and the pool's share of it by line too."""

    gross: Mapping[str, Decimal]
    net: Mapping[str, Decimal]
    pooled: Mapping[str, Decimal]
    pooled_by_line: Mapping[str, Decimal]


def value(
    losses: pd.DataFrame, ultimate: pd.DataFrame, terms: Contract, payments: ByClaim
) -> Valuation:
    """Run a year's losses through its contract. `ultimate` is as `reserving` gives it."""
    incurred = paid = final = _shares(losses, "amount", terms, payments)
    if not np.array_equal(losses["paid"], losses["amount"]):
        paid = _shares(losses, "paid", terms, insurers.to_date(payments, losses, terms))
    if (ultimate["multiple"] != 1).any() or not np.array_equal(
        ultimate["amount"], losses["amount"]
    ):
        final = _shares(ultimate, "amount", terms, payments)
    units = {
        unit: UnitValue(
            gross=paid.gross[unit],
            insured=paid.gross[unit] - paid.net[unit],
            reimbursed=paid.pooled[unit],
            case_reserves=incurred.pooled[unit] - paid.pooled[unit],
            outstanding=final.pooled[unit] - paid.pooled[unit],
        )
        for unit in terms.units
    }
    lines = {}
    for line in final.pooled_by_line:
        to_date, reported, in_all = (
            each.pooled_by_line.get(line, terms.money.zero) for each in (paid, incurred, final)
        )
        lines[line] = LineCost(
            paid=to_date, case_reserves=reported - to_date, ibnr=in_all - reported
        )
    return Valuation(units=units, losses=losses, lines=lines, insurer_payments=payments)


def _shares(losses: pd.DataFrame, column: str, terms: Contract, payments: ByClaim) -> _Shares:
    money = terms.money
    nothing = dict.fromkeys(terms.units, money.zero)
    if losses.empty:
        return _Shares(gross=nothing, net=nothing, pooled=nothing, pooled_by_line={})
    where = claims.incidence(losses)
    borne = bear_year(
        terms.cover,
        where,
        losses[column].to_numpy(),
        terms.retentions,
        multiples=losses["multiple"].to_numpy() if "multiple" in losses else 1.0,
        payments=insurers.on_losses(payments, losses),
    )

    def by_unit(amounts: Floats) -> dict[str, Decimal]:
        totals = sums_by(where.unit, amounts).round(money.decimals + _GUARD_DIGITS)
        return nothing | dict(zip(where.units, map(money.exact, totals.tolist())))

    # What the unit keeps is rounded, so that it is its retention to the cent.
    net = by_unit(borne.net)
    kept = by_unit(borne.net - borne.pooled)
    pooled = {unit: net[unit] - kept[unit] for unit in terms.units}
    lines = [_line_of(terms, *cell) for cell in where.cells]
    by_line = pd.Series(sums_by(where.cell, borne.pooled)).groupby(np.array(lines, object)).sum()
    return _Shares(
        gross=by_unit(borne.gross),
        net=net,
        pooled=pooled,
        pooled_by_line=money.apportion(
            {str(line): round(x, money.decimals + _GUARD_DIGITS) for line, x in by_line.items()},
            sum(pooled.values(), money.zero),
        ),
    )


def _line_of(terms: Contract, unit: str, event_type: str) -> str:
    """Its line of coverage; or, if the contract has none, its event type."""
    return terms.cover.line_of(unit, event_type) if terms.coverages else event_type


def credited(
    before: Valuation | None, after: Valuation, terms: Contract
) -> Mapping[str, Mapping[str, Decimal]]:
    """Give each part of a unit that has split what the claims in its name add to the payment.

    Where an annual retention takes some of what all the unit's claims add, each bears its share.
    """
    so_far = before.credited if before else {}
    now = after.losses
    earlier = claims.no_losses() if before is None or before.losses is None else before.losses
    assert now is not None
    if not (now["bearer"].any() or earlier["bearer"].any()):
        return so_far
    # What was paid on a claim before the register named its part stays as it was shared.
    bearers = now[["claim", "unit", "bearer"]].drop_duplicates(["claim", "unit"])
    named = earlier[["claim", "unit"]].merge(bearers, how="left")["bearer"].fillna("")
    earlier = earlier.assign(bearer=np.where(earlier["bearer"] == "", named, earlier["bearer"]))
    parts = [_paid_in_layer(now, terms), -_paid_in_layer(earlier, terms)]
    added: dict[Any, float] = pd.concat(parts).groupby(level=["unit", "bearer"]).sum().to_dict()
    found = {unit: dict(amounts) for unit, amounts in so_far.items() if unit in after.units}
    for unit, figures in after.units.items():
        by_part = {part: amount for (whose, part), amount in added.items() if whose == unit}
        was = before.units[unit].reimbursed if before and unit in before.units else 0
        rise = float(figures.reimbursed - was)
        whole = sum(by_part.values())
        share = np.clip(rise / whole, 0, 1) if abs(whole) > 1e-6 else float(figures.reimbursed > 0)
        for part, amount in by_part.items():
            if part and (more := terms.money.exact(round(amount * share, 6))):
                own = found.setdefault(unit, {})
                own[part] = own.get(part, 0) + more
    return found


def _paid_in_layer(losses: pd.DataFrame, terms: Contract) -> "pd.Series[float]":
    paid = losses["paid"].to_numpy()
    borne = in_pools_layer(terms.cover, claims.incidence(losses), paid) if len(paid) else paid
    return pd.Series(borne, pd.MultiIndex.from_frame(losses[["unit", "bearer"]]))
