"""Rates per unit of exposure: last year's lines and exposures, and each unit's growth since."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from irm.base.contract_parts import Exposure
from irm.base.text import label_key
from irm.billing.lines import BilledLine
from irm.billing.succession import Succession
from irm.history.history import is_restated
from irm.history.inputs import Inputs
from irm.intake.exposures import EVERY_TYPE

ByLineAndUnit = Mapping[str, Mapping[str, float]]
ByUnitAndLine = Mapping[str, Mapping[str, Decimal]]


def rate_of(charge: Decimal | None, exposure: float | None) -> float | None:
    """A charge for each unit of exposure; None if either is unknown."""
    return float(charge) / exposure if charge is not None and exposure else None


def renamed_lines(inputs: Inputs, last_lines: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """What last year's lines are called now. A renamed one is known by its event types."""
    key = inputs.lines.event_types.key
    found = {}
    for name, event_types in last_lines.items():
        types = set(map(key, event_types))
        alike = [x.name for x in inputs.lines.named if set(map(key, x.event_types)) == types]
        found[name] = inputs.lines.called(name).name or (alike[0] if len(alike) == 1 else name)
    return found


def last_exposures_of(
    inputs: Inputs,
    lines: Sequence[BilledLine],
    as_issued: Mapping[str, Exposure],
    succession: Succession,
    since: int,
) -> dict[str, Mapping[str, float]]:
    """By line, those that last year's bills were issued on; failing that, the table's.

    The table may since have been revised, but that does not change the rate that a unit paid.
    If it now has another base, or other units, only its own figures can be compared.
    """
    event_types = {"": [EVERY_TYPE]} | {line.name: line.event_types for line in lines}
    found: dict[str, Mapping[str, float]] = {}
    for line, own in event_types.items():
        now = inputs.exposure_of(own)
        issued = as_issued.get(line)
        tabled = inputs.last_exposure_of(own)
        if issued and tabled and is_restated(*_in_common(issued, tabled)):
            issued = None
        if now and issued and label_key(issued.base) == label_key(now.base):
            carried: dict[str, float] = {}
            for unit, amount in issued.amounts.items():
                for heir, share in succession.heirs(unit, since).items():
                    carried[heir] = carried.get(heir, 0.0) + share * amount
            found[line] = carried
        elif tabled:
            found[line] = tabled.amounts
    return found


def _in_common(first: Exposure, second: Exposure) -> tuple[float, float]:
    """Each one's total over the units that both have."""
    units = sorted(first.amounts.keys() & second.amounts.keys())
    return sum(first.amounts[x] for x in units), sum(second.amounts[x] for x in units)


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
    billed_before = {line for own in last_charges.values() for line, x in own.items() if x}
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
