"""Each unit's bill, line by line."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Literal

from irm.allocate.charges import METHODS
from irm.allocate.precision import Priced, blended
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.money import Money
from irm.base.text import listing
from irm.billing.rules import apply_rules
from irm.model.billing import Billing

Kind = Literal["risk", "transfer", "insurance", "overhead", "rule", "adjustment", "true_up"]
RISK: tuple[Kind, ...] = ("risk", "transfer")
PASSED_ON: tuple[Kind, ...] = ("insurance", "overhead")
ONE_OFF: tuple[Kind, ...] = ("adjustment", "true_up")


@dataclass(frozen=True)
class Line:
    kind: Kind
    label: str
    amount: Decimal


@dataclass(frozen=True)
class Bill:
    unit: str
    lines: tuple[Line, ...]
    instalments: tuple[tuple[date | None, Decimal], ...]
    """Due dates are unknown without a billed year."""
    exposure: float | None = None

    @property
    def total(self) -> Decimal:
        return sum((line.amount for line in self.lines[1:]), self.lines[0].amount)

    def part(self, *kinds: Kind) -> Decimal:
        return sum((line.amount for line in self.lines if line.kind in kinds), self.total * 0) + 0

    @property
    def to_pool(self) -> Decimal:
        """What is left for the year's losses after premiums, overhead and last year's account."""
        return self.total - self.part(*PASSED_ON, "true_up")

    @property
    def rate(self) -> float | None:
        return float(self.total) / self.exposure if self.exposure else None


@dataclass(frozen=True)
class LastYear:
    bills: Mapping[str, Bill]
    true_ups: Mapping[str, Decimal] = field(default_factory=dict)
    """From its settlement: positive is owed to the pool."""


def cost_lines(priced: Priced, keys: Billing) -> dict[Kind, Floats]:
    """What each unit owes before rounding and before any rule."""
    charges, outcomes = priced.charges, priced.charges.outcomes
    risk = blended(charges, keys.weights)
    transfer = charges.transfer * keys.weights.get("xray", 0) * keys.add_expected_transfer
    basis = {"risk_charge": risk, "expected_loss": outcomes.means, "equal": risk * 0}.get(
        keys.overhead_basis
    )
    if basis is None:
        if missing := [unit for unit in outcomes.units if unit not in priced.terms.exposures]:
            raise InputError(
                f"billing.overhead_basis: there is no single exposure for {listing(missing)}. Give "
                "each of [[units]] an exposure, or choose another basis."
            )
        basis = risk * 0 + [priced.terms.exposures[unit] for unit in outcomes.units]
    shares = basis.clip(0) if basis.max() > 0 else basis * 0 + 1
    overhead = keys.overhead * shares / shares.sum()
    return {
        "risk": risk,
        "transfer": transfer,
        "insurance": priced.played.premiums,
        "overhead": overhead,
    }


def method_title(keys: Billing) -> str:
    if len(keys.weights) == 1:
        return METHODS[next(iter(keys.weights))]
    return "Blend of " + listing(f"{100 * w:g}% {METHODS[m]}" for m, w in keys.weights.items())


def make_bills(
    priced: Priced, keys: Billing, money: Money, start: date | None, last_year: LastYear | None
) -> dict[str, Bill]:
    """`start` is the first day of the billed year."""
    units = priced.charges.outcomes.units
    labels = {
        "risk": method_title(keys),
        "transfer": "Expected loss passed to the pool",
        "insurance": "Share of insurance premiums",
        "overhead": "Share of overhead",
    }
    lines: dict[str, list[Line]] = {unit: [] for unit in units}
    for kind, amounts in cost_lines(priced, keys).items():
        total = money.exact(keys.overhead) if kind == "overhead" else None
        for unit, amount in money.apportion(dict(zip(units, amounts.tolist())), total).items():
            if amount or kind == "risk":
                lines[unit].append(Line(kind, labels[kind], amount))

    charged = {unit: sum((line.amount for line in own), Decimal(0)) for unit, own in lines.items()}
    earlier = last_year.bills if last_year else {}
    previous = {unit: bill.total - bill.part(*ONE_OFF) for unit, bill in earlier.items()}
    for unit, ruled in apply_rules(charged, keys, previous, money).items():
        if change := ruled.amount - charged[unit]:
            lines[unit].append(Line("rule", ruled.reason or "Share of other units' limits", change))
    for each in keys.adjustments:
        lines[each.unit].append(
            Line("adjustment", f"Adjustment: {each.reason}", money.exact(each.amount))
        )
    for unit, amount in (last_year.true_ups if last_year else {}).items():
        if amount and unit in lines:
            label = (
                "Share of last year's deficit" if amount > 0 else "Refund of last year's surplus"
            )
            lines[unit].append(Line("true_up", label, money.exact(amount)))

    bills = {}
    for unit, own in lines.items():
        total = sum((line.amount for line in own), Decimal(0))
        parts = money.share(total, dict.fromkeys(range(keys.instalments), 1.0))
        due = tuple(
            (_months_on(start, 12 * n // keys.instalments), part) for n, part in parts.items()
        )
        bills[unit] = Bill(unit, tuple(own), due, priced.terms.exposures.get(unit))
    return bills


def _months_on(start: date | None, months: int) -> date | None:
    if start is None:
        return None
    years, month = divmod(start.month - 1 + months, 12)
    return date(start.year + years, month + 1, 1)
