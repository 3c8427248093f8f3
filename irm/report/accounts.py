"""Finance's papers: the journal, and the year-end settlement."""

from collections.abc import Sequence

from irm.report.document import Column, Section, Table, Text, summed
from irm.report.sections.common import unit_column
from irm.results.accounts import JournalEntry, Paper, Settlement


def documents(title: str, papers: Sequence[Paper]) -> Table:
    """Bills and credit notes by number."""
    columns = (
        unit_column(paper.unit for paper in papers),
        Column("Number", (paper.number for paper in papers)),
        summed("Amount", (paper.amount for paper in papers)),
    )
    return Table(title, columns)


def journal(entries: Sequence[JournalEntry]) -> Table:
    columns = [
        (summed if key in ("debit", "credit") else Column)(
            key.replace("_", " ").capitalize(), [getattr(entry, key) for entry in entries]
        )
        for key in JournalEntry._fields
    ]
    return Table("Journal", columns, sheet="Journal")


def settlement(settled: Settlement) -> Section:
    accounts, balance, passed = settled.accounts, settled.balance, settled.total("true_up")
    titles = {
        "billed": "Billed",
        "gross": "Actual losses",
        "insured": "Paid by insurers",
        "kept": "Kept",
        "reimbursed": "Reimbursed",
        "true_up": "True-up",
    }
    columns = [
        summed(title, (getattr(each, key) for each in accounts)) for key, title in titles.items()
    ]
    columns.insert(1, Column("Retention", (each.retention for each in accounts)))
    steps = {
        "Brought forward": settled.opening,
        "Bills, less premiums, overhead and true-ups": settled.total("to_pool"),
        "Reimbursed": 0 - settled.total("reimbursed"),
        "Assessed" if passed > 0 else "Refunded": passed,
    }
    fate = "carried forward"
    if passed:
        fate = (
            f"{'assessed' if passed > 0 else 'refunded'} on the next bills, "
            "by what each unit paid in"
        )
    return Section(
        "Settlement",
        Text(
            f"The pool ends {settled.year} with a {'deficit' if balance < 0 else 'surplus'} "
            f"of {abs(balance):,}, which is {fate}."
        ),
        Table("Each unit's account", [unit_column(each.unit for each in accounts), *columns]),
        Table(
            "The pool's account",
            (Column("Line", steps, total="Carried forward"), summed("Amount", steps.values())),
            ordered=True,
        ),
    )
