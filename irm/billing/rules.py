"""Minimum bills, limits on change and overrides, with the total held."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.money import Money
from irm.base.text import listing
from irm.model.billing import Billing

_LARGEST_FACTOR = 1e9
_HALVINGS = 100
FOR_OTHERS = "Share of other units' limits"


class RulesConflict(InputError):
    """The minimum, limits and overrides cannot all hold. Its text may give the group's total."""


@dataclass(frozen=True)
class RuledBill:
    amount: Decimal
    reason: str
    """The rule that fixed it, as its line of the bill is labelled."""


def is_for_others(label: str, change: Decimal) -> bool:
    """Whether a rule's line is a share of what the rules do to other units' bills.

    A limit on a rise never adds to a bill, and a floor never takes from one. If such a line does,
    the limit has only capped that share.
    """
    if label.startswith("Rise"):
        return change > 0
    return change < 0 if label.startswith(("Fall", "Raised")) else label == FOR_OTHERS


def apply_rules(
    charged: Mapping[str, Decimal], settings: Billing, previous: Mapping[str, Decimal], money: Money
) -> dict[str, RuledBill]:
    """Scale all bills by one factor, each held within its bounds, until the total is as before.

    `previous` holds last year's bills before their one-off lines. A negative bill is not scaled.
    """
    floors, ceilings = _bounds(charged, settings, previous, money)
    units = list(charged)
    total = sum(charged.values(), Decimal(0))
    base = np.array([float(charged[unit]) for unit in units])
    low = np.array([float(floors[unit].amount) if unit in floors else -math.inf for unit in units])
    high = np.array([float(ceilings[u].amount) if u in ceilings else math.inf for u in units])
    if ((low <= base) & (base <= high)).all():
        return {unit: RuledBill(amount, FOR_OTHERS) for unit, amount in charged.items()}

    bound = {}
    free = {}
    for unit, amount, floor, ceiling in zip(
        units, _scaled(base, low, high, total, money, settings), low, high
    ):
        if amount <= floor:
            bound[unit] = floors[unit]
        elif amount >= ceiling:
            bound[unit] = ceilings[unit]
        else:
            free[unit] = float(amount)
    rest = money.apportion(free, total - sum(each.amount for each in bound.values()))
    ruled = {unit: RuledBill(amount, FOR_OTHERS) for unit, amount in rest.items()}
    for unit, held in bound.items():
        is_share = is_for_others(held.reason, held.amount - charged[unit])
        ruled[unit] = RuledBill(held.amount, FOR_OTHERS) if is_share else held
    return {unit: ruled[unit] for unit in units}


def _scaled(
    base: Floats, low: Floats, high: Floats, total: Decimal, money: Money, settings: Billing
) -> Floats:
    """`base` times the factor at which, once held to their bounds, the bills make `total`."""

    def times(factor: float) -> Floats:
        return np.where(base > 0, base * factor, base)

    def billed(factor: float) -> float:
        return math.fsum(np.clip(times(factor), low, high))

    def impossible(bound: str, amount: float, remedy: str, *rules: str) -> InputError:
        stated = [x for x in (*rules, "overrides") if getattr(settings, x) not in (None, ())]
        return RulesConflict.at(
            ("billing", *stated) if len(stated) == 1 else "billing",
            f"the rules cannot all hold. The bills must add up to {total:,}, but the "
            f"minimum, limits and overrides allow {bound} than {amount:,.{money.decimals}f}. "
            f"{remedy}",
            place="billing",
        )

    wanted = float(total)
    slack = 0.4 * float(money.minor_unit)
    least = 0.0
    most = _LARGEST_FACTOR
    if billed(least) > wanted + slack:
        remedy = "Lower the minimum or an override, widen max_decrease, or set total_max_change."
        raise impossible("no less", billed(least), remedy, "minimum", "max_decrease")
    if billed(most) < wanted - slack:
        remedy = "Widen max_increase, raise an override, or set total_max_change."
        raise impossible("no more", billed(most), remedy, "max_increase")
    for _ in range(_HALVINGS):
        middle = (least + most) / 2
        if billed(middle) < wanted:
            least = middle
        else:
            most = middle
    return times(most)


def _bounds(
    charged: Mapping[str, Decimal], settings: Billing, previous: Mapping[str, Decimal], money: Money
) -> tuple[dict[str, RuledBill], dict[str, RuledBill]]:
    """The floor and the ceiling of each unit that has one."""
    fall = settings.max_decrease
    rise = settings.max_increase
    limited = " in rate" if settings.limits_on == "rate" else ""
    floors = {}
    ceilings = {}
    for unit in charged:
        last = previous.get(unit, Decimal(0))
        candidates = []
        if settings.minimum is not None:
            candidates.append(
                RuledBill(money.exact(settings.minimum), "Raised to the minimum bill")
            )
        if last > 0 and fall is not None:
            amount = money.exact(last * (1 - Decimal(str(fall))))
            reason = f"Fall{limited} from last year limited to {100 * fall:g}%"
            candidates.append(RuledBill(amount, reason))
        if candidates:
            floors[unit] = max(candidates, key=lambda floor: floor.amount)
        if last > 0 and rise is not None:
            amount = money.exact(last * (1 + Decimal(str(rise))))
            reason = f"Rise{limited} from last year limited to {100 * rise:g}%"
            ceilings[unit] = RuledBill(amount, reason)
    for override in settings.overrides:
        fixed = RuledBill(money.exact(override.amount), f"Set by decision: {override.reason}")
        floors[override.unit] = fixed
        ceilings[override.unit] = fixed
    clashes = [
        unit
        for unit, floor in floors.items()
        if unit in ceilings and floor.amount > ceilings[unit].amount
    ]
    if clashes:
        raise RulesConflict.at(
            "billing.minimum",
            f"the rules cannot all hold. For {listing(clashes)} the minimum is more than "
            "max_increase allows. Relax one, or give an override.",
            place="billing",
        )
    return floors, ceilings
