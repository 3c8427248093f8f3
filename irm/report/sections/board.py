"""The group report's second page: the figures on which a board decides."""

from irm.report.document import Column, Section, Table, summed
from irm.report.figures import ESTIMATE, GROWTH, PERCENT
from irm.report.sections import bills, mitigations, risk
from irm.report.sections.common import ratio, unit_column
from irm.report.sections.payers import payers
from irm.results.run import RunResults

_MOST_ROWS = 8


def for_decision(results: RunResults) -> Section:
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
        note = "From and To are the bill with its risk charge at each end of a 90% interval."
    return Table("The bills", columns, note)
