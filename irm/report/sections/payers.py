"""The largest bills, and the rest as one."""

from dataclasses import dataclass
from decimal import Decimal

from irm.base.text import counted
from irm.report.sections.common import ratio
from irm.results.run import RunResults
from irm.results.units import UnitResult

_MOST_ROWS = 9


@dataclass(frozen=True, kw_only=True)
class Payer:
    title: str
    bill: Decimal
    change: float | None
    """On last year."""
    interval: tuple[float, float] | None
    """The bill with its risk charge at each end of the 90% interval."""


def payers(results: RunResults) -> list[Payer]:
    units = results.units
    by_size = sorted(units, key=lambda name: -units[name].bill)
    rest = set(by_size[_MOST_ROWS - 1 :] if len(units) > _MOST_ROWS else ())
    found = [_payer(name, [unit]) for name, unit in units.items() if name not in rest]
    if rest:
        found.append(_payer(counted(len(rest), "other unit"), [units[name] for name in rest]))
    return found


def _payer(title: str, units: list[UnitResult]) -> Payer:
    bill = sum((unit.bill for unit in units), Decimal(0))
    previous = sum((unit.previous_bill or Decimal(0) for unit in units), Decimal(0))
    interval = None
    if len(units) == 1 and (ranges := units[0].interval):
        low, high = ranges.billed_charge
        other_lines = float(bill) - units[0].billed_charge
        interval = (
            (max(low + other_lines, min(float(bill), 0)), high + other_lines)
            if low < high
            else None
        )
    change = ratio(bill - previous, abs(previous))
    return Payer(title=title, bill=bill, change=change, interval=interval)
