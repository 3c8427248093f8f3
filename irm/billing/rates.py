"""How much each unit has grown since last year's bill, for limits that act on the rate."""

from collections.abc import Mapping
from decimal import Decimal

ByLineAndUnit = Mapping[str, Mapping[str, float]]
ByUnitAndLine = Mapping[str, Mapping[str, Decimal]]


def growth_in_size(
    *,
    exposures: ByLineAndUnit,
    last_exposures: ByLineAndUnit,
    charges: ByUnitAndLine,
    last_charges: ByUnitAndLine,
) -> dict[str, float]:
    """By unit, what last year's rates would come to on this year's exposures, over what they did.

    A line that is new to the unit, or to the programme, counts at this year's charge.
    """
    billed_before = {line for own in last_charges.values() for line in own}
    are_known = bool(billed_before) and billed_before <= exposures.keys()
    found = {}
    for unit in charges.keys() & last_charges.keys():
        growth = {
            line: amounts.get(unit, 0.0) / before
            for line, amounts in exposures.items()
            if (before := last_exposures.get(line, {}).get(unit))
            and (line in billed_before or not are_known)
        }
        now = {line: max(float(charge), 0.0) for line, charge in charges[unit].items()}
        if are_known:
            weights = {line: max(float(last_charges[unit].get(line, 0)), 0.0) for line in growth}
        else:  # this year's rates stand in for last year's
            weights = {line: now.get(line, 0.0) / x if x else 0.0 for line, x in growth.items()}
        new = sum(charge for line, charge in now.items() if line not in growth)
        if not any(weights.values()):
            weights = dict.fromkeys(growth, 1.0)
            new = 0.0
        if growth:
            restated = new + sum(weights[line] * x for line, x in growth.items())
            found[unit] = restated / sum(weights.values())
    return found
