"""The bills, line by line, and why they changed."""

from irm.analysis import Analysis
from irm.billing.bills import Kind, method_title
from irm.billing.bridge import STEPS
from irm.report.document import Bars, Column, Row, Section, Table, Text, summed
from irm.report.figures import CHANGE, SIGNIFICANT
from irm.report.sections.common import Record, in_money, unit_column

KINDS: dict[Kind, str] = {
    "risk": "Risk charge",
    "transfer": "Expected transfer",
    "insurance": "Insurance",
    "overhead": "Overhead",
    "rule": "Limits and overrides",
    "adjustment": "Adjustments",
    "true_up": "True-up",
}


def bills(run: Analysis, record: Record) -> Section:
    return Section(
        "Bills",
        Text(
            f"The risk charge is the {method_title(run.model.billing)}. "
            "Every column adds up exactly."
        ),
        _lines(run, record),
        Row(_instalments(run), _decisions(run)),
        *_changes(run),
        sheet="Billing",
    )


def _lines(run: Analysis, record: Record) -> Table:
    found = list(run.bills.values())
    used = {line.kind for bill in found for line in bill.lines}
    columns = [unit_column(run.units)]
    if record.invoices:
        columns.append(Column("Number", map(record.invoices.get, run.units)))
    if len(used) > 1:
        columns += [summed(KINDS[k], (bill.part(k) for bill in found)) for k in KINDS if k in used]
    columns.append(summed("Bill", (bill.total for bill in found)))
    if run.last_year:
        earlier = map(run.last_year.bills.get, run.units)
        columns.append(summed("Last year", (bill.total if bill else None for bill in earlier)))
    if any(bill.rate is not None for bill in found):
        columns.append(Column("Per unit of exposure", (bill.rate for bill in found), SIGNIFICANT))
    return Table("Every bill", columns, sheet="Bills")


def _instalments(run: Analysis) -> Table | None:
    by_date = list(zip(*(bill.instalments for bill in run.bills.values())))
    if len(by_date) < 2:
        return None
    columns = (
        Column(
            "Due",
            (each[0][0] or f"Instalment {n}" for n, each in enumerate(by_date, 1)),
            total="Total",
        ),
        summed("Amount", (sum(amount for _, amount in each) for each in by_date)),
    )
    return Table("Instalments", columns, ordered=True)


def _decisions(run: Analysis) -> Table:
    rows = [
        (unit, line)
        for unit, bill in run.bills.items()
        for line in bill.lines
        if line.kind in ("rule", "adjustment")
    ]
    columns = (
        Column("Unit", (unit for unit, _ in rows)),
        Column("Reason", (line.label for _, line in rows)),
        Column("Amount", (line.amount for _, line in rows), CHANGE),
    )
    return Table("Rules and decisions", columns)


def _changes(run: Analysis) -> tuple[Table, Bars] | tuple[()]:
    if not run.bridges:
        return ()
    steps = {"Last year": [each.last for each in run.bridges.values()]}
    steps |= {
        title: [each.steps[key] for each in run.bridges.values()] for key, title in STEPS.items()
    }
    steps["This year"] = [run.bills[unit].total for unit in run.bridges]
    totals = {"Bills": [float(sum(amounts)) for amounts in steps.values()]}
    return (
        Table(
            "Why each bill changed",
            [unit_column(run.bridges), *(summed(*s) for s in steps.items())],
        ),
        Bars(
            "Why did the total change?",
            in_money(run, "Bills of today's units"),
            list(steps),
            totals,
            True,
        ),
    )
