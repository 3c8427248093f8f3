"""Why a bill changed: steps that lead exactly from last year's total to this year's."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from irm.base.money import Money
from irm.billing.bills import RISK, Bill

STEPS = {
    "exposure": "Exposure",
    "own_losses": "Own losses",
    "other_units": "Other units",
    "assumptions": "Assumptions",
    "billing_rules": "Billing rules",
}


@dataclass(frozen=True)
class Bridge:
    last: Decimal
    steps: Mapping[str, Decimal]
    """By the keys of `STEPS`."""


def bridge(last: Bill | None, now: Bill, effects: Mapping[str, float], money: Money) -> Bridge:
    """`effects` are the first three steps. The rest of the change in the risk charge is put down
    to assumptions, and the change in all other lines to billing rules."""
    zero = money.exact(0)
    before, risk_before = (last.total, last.part(*RISK)) if last else (zero, zero)
    risk_change = now.part(*RISK) - risk_before
    steps = {key: money.exact(effects[key]) for key in ("exposure", "own_losses", "other_units")}
    steps["assumptions"] = risk_change - sum(steps.values())
    steps["billing_rules"] = now.total - before - risk_change
    return Bridge(before, steps)
