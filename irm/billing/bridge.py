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
    "shared_tail": "Shared tail",
    "controls": "Credit for controls",
    "assumptions": "Assumptions",
    "billing_rules": "Billing rules",
}


@dataclass(frozen=True, kw_only=True)
class Effects:
    """The changes in a unit's billed charge that come from re-pricing, in this order."""

    exposure: float
    own_losses: float
    other_units: float
    shared_tail: float = 0.0
    controls: float = 0.0


@dataclass(frozen=True)
class Bridge:
    last: Decimal
    steps: Mapping[str, Decimal]
    """By the keys of `STEPS`."""


def bridge(last: Bill | None, now: Bill, effects: Effects, money: Money) -> Bridge:
    """Explain one unit's change of bill, from the `effects` that were measured.

    The rest of the change in the billed charge is put down to assumptions.

    The change in all other lines is put down to billing rules.
    """
    last_total = last.total if last else money.zero
    last_charge = last.part(*RISK) if last else money.zero
    change_in_charge = now.part(*RISK) - last_charge
    steps = {
        "exposure": money.exact(effects.exposure),
        "own_losses": money.exact(effects.own_losses),
        "other_units": money.exact(effects.other_units),
        "shared_tail": money.exact(effects.shared_tail),
        "controls": money.exact(effects.controls),
    }
    steps["assumptions"] = change_in_charge - sum(steps.values())
    steps["billing_rules"] = now.total - last_total - change_in_charge
    return Bridge(last_total, steps)
