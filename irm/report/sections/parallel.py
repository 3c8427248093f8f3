"""Who subsidises whom under existing bills, and how to move from them to risk-based ones."""

from itertools import pairwise

from irm.base.text import counted, listing, rounded
from irm.report.document import Column, Section, Table, Text, summed
from irm.report.figures import CHANGE, GROWTH
from irm.report.sections.common import largest, ratio, unit_column
from irm.results.bills import ParallelRun


def parallel_run(run: ParallelRun | None, existing: str = "The formula") -> Section | None:
    """`existing` is what the existing bills are called."""
    if run is None:
        return None
    units = run.units.values()
    columns = (
        unit_column(run.units),
        summed(existing, (unit.existing for unit in units)),
        summed("Risk-based", (unit.risk_based for unit in units)),
        summed("Pays for others", (unit.subsidy for unit in units), CHANGE),
        Column("In percent", (ratio(unit.subsidy, unit.risk_based) for unit in units), GROWTH),
    )
    note = (
        f"The risk-based charges add up to {rounded(run.risk_based_total)}. Here they are scaled "
        "to the same total, so that only the shares differ."
    )
    series = {
        existing: [float(unit.existing) for unit in units],
        "Risk-based": [float(unit.risk_based) for unit in units],
    }
    chart = largest("Two ways to share one total", "Charge", list(run.units), series)
    table = Table("Who subsidises whom", columns, note)
    return Section("Parallel run", Text(_finding(run)), chart, detail=[table, _path(run)])


def _finding(run: ParallelRun) -> str:
    ranked = sorted(run.units, key=lambda name: -run.units[name].subsidy)
    payers = [name for name in ranked if run.units[name].subsidy > 0]
    helped = [name for name in reversed(ranked) if run.units[name].subsidy < 0]
    if not payers:
        return "Both ways share the total alike."
    moved = sum(run.units[name].subsidy for name in payers)
    total = sum(unit.existing for unit in run.units.values())
    return (
        f"{rounded(float(moved))} a year, or {moved / total:.0%} of the total, is paid by "
        f"{listing(payers, 3)} for the risk of {listing(helped, 3)}."
    )


def _path(run: ParallelRun) -> Table:
    units = run.units.values()
    by_year = list(zip(*(unit.path for unit in units)))
    columns = [unit_column(run.units), summed("Today", (unit.existing for unit in units))]
    columns += [summed(f"Year {year}", bills) for year, bills in enumerate(by_year, 1)]
    steps = [
        max(
            (ratio(new - old, old) or 0 for old, new in pairwise([unit.existing, *unit.path])),
            key=abs,
        )
        for unit in units
    ]
    columns.append(Column("Largest yearly change", steps, GROWTH))
    note = "Equal steps at today's total and risk. billing.blend takes them, a weight at a time."
    return Table(f"A path over {counted(len(by_year), 'year')}", columns, note)
