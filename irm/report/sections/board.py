"""The group report's second page: the figures on which a board decides."""

from dataclasses import dataclass
from decimal import Decimal

from irm.base.text import counted
from irm.report.document import Column, Section, Table, summed
from irm.report.figures import ESTIMATE, GROWTH, PERCENT
from irm.report.sections import bills, mitigations, risk
from irm.report.sections.common import ratio, unit_column
from irm.results.run import RunResults
from irm.results.units import UnitResult

_MOST_ROWS = 8
_MOST_PAYERS = 9


def for_decision(results: RunResults) -> Section:
    """The largest bills, why they changed, the tightest tolerances and the best mitigations."""
    tightest = sorted(results.tolerances, key=lambda each: -each.usage)[:_MOST_ROWS]
    return Section(
        "For decision",
        _bills(results),
        bills.bridge_chart(results),
        risk.tolerances(tightest),
        mitigations.ranking(results, _MOST_ROWS),
        estimates=True,
    )


def _bills(results: RunResults) -> Table:
    rows = payers(results)
    billed = results.billing.total
    columns = [
        unit_column(row.title for row in rows),
        summed("Bill", (row.bill for row in rows)),
        Column("Share", (ratio(row.bill, billed) for row in rows), PERCENT),
    ]
    if previous := results.billing.previous_total:
        overall = ratio(billed - previous, abs(previous))
        columns.append(Column("On last year", (row.change for row in rows), GROWTH, total=overall))
    note = ""
    if any(row.interval for row in rows):
        for side, title in enumerate(("From", "To")):
            ends = (row.interval and row.interval[side] for row in rows)
            columns.append(Column(title, ends, ESTIMATE))
        note = "From and To put the risk charge at each end of a 90% interval, limits aside."
    return Table("The bills", columns, note)


@dataclass(frozen=True, kw_only=True)
class Payer:
    """One unit, or several small ones together, in a short list of the bills."""

    title: str
    bill: Decimal
    change: float | None
    """On last year."""
    interval: tuple[float, float] | None
    """The bill with its risk charge at each end of the 90% interval."""


def payers(results: RunResults) -> list[Payer]:
    """The units with the largest bills, in their own order, and then the rest as one."""
    units = results.units
    by_size = sorted(units, key=lambda name: -units[name].bill)
    rest = set(by_size[_MOST_PAYERS - 1 :] if len(units) > _MOST_PAYERS else ())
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
