"""Minimum bills, limits on change and overrides, with the total held."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from irm.base.errors import InputError
from irm.base.money import Money
from irm.base.text import listing
from irm.model.billing import Billing


@dataclass(frozen=True)
class Ruled:
    amount: Decimal
    reason: str | None
    """The rule that fixed it; None if it only took its share of the others' difference."""


def apply_rules(
    charged: Mapping[str, Decimal], keys: Billing, previous: Mapping[str, Decimal], money: Money
) -> dict[str, Ruled]:
    """Scale all bills by one factor, each held within its bounds, until the total is as before."""
    lows, highs = _bounds(charged, keys, previous, money)
    units, total = list(charged), sum(charged.values(), Decimal(0))
    base = np.array([float(charged[unit]) for unit in units])
    low = np.array([float(lows[u].amount) if u in lows else -math.inf for u in units])
    high = np.array([float(highs[u].amount) if u in highs else math.inf for u in units])
    if ((low <= base) & (base <= high)).all():
        return {unit: Ruled(amount, None) for unit, amount in charged.items()}

    def scaled(factor: float) -> np.ndarray:
        return np.where(base > 0, base * factor, base)

    def billed(factor: float) -> float:
        return math.fsum(np.clip(scaled(factor), low, high))

    slack, least, most = 0.4 / 10**money.decimals, 0.0, 1e9
    if billed(least) > float(total) + slack or billed(most) < float(total) - slack:
        over = billed(least) > float(total)
        raise InputError(
            f"billing: the rules cannot all hold. The bills must add up to {total:,}, but the "
            f"minimum, limits and overrides allow {'no less' if over else 'no more'} than "
            f"{billed(least if over else most):,.{money.decimals}f}. "
            + (
                "Lower the minimum or an override, or widen max_decrease."
                if over
                else "Widen max_increase, or raise an override."
            )
        )
    for _ in range(100):
        middle = (least + most) / 2
        least, most = (middle, most) if billed(middle) < float(total) else (least, middle)
    ruled = {}
    for unit, amount, floor, ceiling in zip(units, scaled(most), low, high):
        if not floor < amount < ceiling:
            ruled[unit] = lows[unit] if amount <= floor else highs[unit]
    free = {unit: float(amount) for unit, amount in zip(units, scaled(most)) if unit not in ruled}
    rest = money.apportion(free, total - sum(each.amount for each in ruled.values()))
    return {unit: ruled.get(unit) or Ruled(rest[unit], None) for unit in units}


def _bounds(
    charged: Mapping[str, Decimal], keys: Billing, previous: Mapping[str, Decimal], money: Money
) -> tuple[dict[str, Ruled], dict[str, Ruled]]:
    lows, highs = {}, {}
    for unit in charged:
        floors = []
        if keys.minimum is not None:
            floors.append(Ruled(money.exact(keys.minimum), "Raised to the minimum bill"))
        if (last := previous.get(unit, Decimal(0))) > 0:
            if (fall := keys.max_decrease) is not None:
                amount = money.exact(last * (1 - Decimal(str(fall))))
                floors.append(Ruled(amount, f"Fall from last year limited to {100 * fall:g}%"))
            if (rise := keys.max_increase) is not None:
                amount = money.exact(last * (1 + Decimal(str(rise))))
                highs[unit] = Ruled(amount, f"Rise from last year limited to {100 * rise:g}%")
        if floors:
            lows[unit] = max(floors, key=lambda floor: floor.amount)
    for override in keys.overrides:
        fixed = Ruled(money.exact(override.amount), f"Set by decision: {override.reason}")
        lows[override.unit] = highs[override.unit] = fixed
    if clash := [unit for unit in lows if unit in highs and lows[unit].amount > highs[unit].amount]:
        raise InputError(
            f"billing: the rules cannot all hold. For {listing(clash)} the minimum is more than "
            "max_increase allows. Relax one, or give an override."
        )
    return lows, highs
