"""Last year's bills and true-ups, under this year's names."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal

from irm.base.notices import Notice
from irm.base.text import listing
from irm.billing.bills import Bill, LastYear, Line
from irm.intake.inputs import Inputs


def last_year_for(inputs: Inputs, stored: LastYear | None) -> tuple[LastYear | None, list[Notice]]:
    """From the store if it has last year's bills, or else from the model's table."""
    stored = stored or LastYear({})
    unit_labels, _ = inputs.labels
    lines: dict[str, tuple[Line, ...]] = defaultdict(tuple)
    for unit, bill in stored.bills.items():
        lines[unit_labels.name(unit)] += bill.lines
    if not lines:
        for unit, total in (inputs.previous_bills or {}).items():
            lines[unit] = (Line("risk", "Bill", inputs.model.money.exact(total)),)
    bills = {unit: Bill(unit, own, instalments=()) for unit, own in lines.items()}

    true_ups: dict[str, Decimal] = defaultdict(Decimal)
    for unit, amount in stored.true_ups.items():
        true_ups[unit_labels.name(unit)] += amount

    last_year = LastYear(bills, dict(true_ups)) if bills or true_ups else None
    return last_year, list(_notices(inputs, bills, true_ups))


def _notices(
    inputs: Inputs, bills: Mapping[str, Bill], true_ups: Mapping[str, Decimal]
) -> Iterator[Notice]:
    stranded = {
        unit: amount for unit, amount in true_ups.items() if amount and unit not in inputs.units
    }
    if stranded:
        names = listing(f"{unit} ({amount:,})" for unit, amount in stranded.items())
        yield Notice(
            code="true_up_without_bill",
            severity="alert",
            text=f"Last year's true-up has no bill to go on for {names}.",
            subject=listing(stranded),
            amount=float(sum(map(abs, stranded.values()))),
        )
    settings = inputs.model.billing
    has_limits = settings.max_increase is not None or settings.max_decrease is not None
    if has_limits and not bills:
        yield Notice(
            code="limits_without_last_year",
            text="The limits on change had nothing to act on: no bills are issued for last year. "
            "Give them in billing.previous.",
            subject="billing.previous",
        )
