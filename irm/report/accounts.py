"""Finance's papers: lists of bills, the journal, and the fund's account."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from irm.base.text import listing
from irm.report.document import Column, Document, Row, Section, Table, Text, Tile, Tiles, summed
from irm.report.figures import CHANGE, Shown
from irm.report.sections.common import unit_column
from irm.results.accounts import FundAccount, JournalEntry, Paper

_MOST_VALUATIONS = 8


def documents(title: str, papers: Sequence[Paper]) -> Table:
    """A table of bills and credit notes, with their numbers."""
    columns = (
        unit_column(paper.unit for paper in papers),
        Column("Number", (paper.number for paper in papers)),
        summed("Amount", (paper.amount for paper in papers)),
    )
    return Table(title, columns)


def before_and_after(
    first: str, before: Mapping[str, Decimal], second: str, after: Mapping[str, Decimal]
) -> Table:
    """Two sets of bills under their titles, and the change in each unit's."""
    units = list({**before, **after})
    changes = (after.get(unit, Decimal(0)) - before.get(unit, Decimal(0)) for unit in units)
    columns = (
        unit_column(units),
        summed(first, map(before.get, units)),
        summed(second, map(after.get, units)),
        summed("Change", changes, CHANGE),
    )
    return Table("", columns)


def journal(entries: Sequence[JournalEntry]) -> Table:
    """A table of journal entries, with debits and credits added up."""
    columns = []
    for key in JournalEntry._fields:
        column = summed if key in ("debit", "credit") else Column
        columns.append(
            column(key.replace("_", " ").capitalize(), [getattr(e, key) for e in entries])
        )
    return Table("Journal", columns, sheet="Journal")


def fund(account: FundAccount) -> Document:
    """The report of `irm account`: the balance sheet, the years, the units and the transactions."""
    subtitle = "The fund's account"
    if account.currency:
        subtitle += f" · Amounts in {account.currency}"
    tiles = [
        Tile("Equity", Shown(account.equity), tone="alert" if account.equity < 0 else "plain"),
        Tile("Outstanding claims", Shown(account.outstanding), "case reserves and IBNR"),
        Tile(
            "True-ups not yet billed", Shown(account.true_up_due), "owed by the units, if positive"
        ),
    ]
    return Document(
        account.programme,
        subtitle,
        Section(
            "Balance sheet",
            Tiles(tiles),
            _on_unearned(account),
            _on_leavers(account),
            Row(_balance_sheet(account), _equity(account)),
            sheet="Account",
        ),
        Section(
            "Years",
            _years(account),
            _lines(account),
            _development(account),
            sheet="Account",
        ),
        Section("Units", _units(account), sheet="Account"),
        Section("Transactions", _transactions(account)),
    )


def _on_unearned(account: FundAccount) -> Text | None:
    if not account.unearned:
        return None
    years = listing(year for year, each in account.years.items() if each.status == "issued")
    return Text(
        f"Equity includes {account.unearned:,} paid in for {years}, with losses not yet valued."
    )


def _on_leavers(account: FundAccount) -> Text | None:
    balances = [
        f"{name} ({'owes' if unit.true_up_due > 0 else 'is owed'} {abs(unit.true_up_due):,})"
        for name, unit in account.units.items()
        if unit.true_up_due and not unit.billed
    ]
    if not balances:
        return None
    return Text(f"No bill can carry the balance of {listing(balances)}. See irm leave.", "alert")


def _balance_sheet(account: FundAccount) -> Table:
    lines = {
        "Funds": account.funds,
        "True-ups not yet billed": account.true_up_due,
        "Outstanding claims": 0 - account.outstanding,
    }
    if account.unearned_liability:
        lines["Contributions not yet earned"] = 0 - account.unearned_liability
    columns = Column("Line", lines, total="Equity"), summed("Amount", lines.values())
    return Table("What the pool has and owes", columns, ordered=True)


def _equity(account: FundAccount) -> Table:
    lines = {
        "Opening balance": account.opening_balance,
        "Contributions": account.paid_in,
        "Of which not yet earned": 0 - account.unearned_liability,
        "Interest": account.interest,
        "Assessments": account.assessments,
        "Refunds": 0 - account.refunds,
        "Reimbursed": 0 - account.reimbursed,
        "Outstanding claims": 0 - account.outstanding,
        "Write-offs": 0 - account.write_offs,
    }
    if not account.unearned_liability:
        del lines["Of which not yet earned"]
    columns = Column("Line", lines, total="Equity"), summed("Amount", lines.values())
    return Table("Where the equity came from", columns, ordered=True)


def _years(account: FundAccount) -> Table:
    years = account.years.values()
    columns = (
        Column("Year", account.years, total="Total"),
        Column("Status", (year.status for year in years)),
        Column("Valued at", (str(year.as_of or "") for year in years)),
        summed("Paid in", (year.paid_in for year in years)),
        summed("Not yet earned", (year.unearned for year in years)),
        summed("Reimbursed", (year.reimbursed for year in years)),
        summed("Case reserves", (year.case_reserves for year in years)),
        summed("IBNR", (year.ibnr for year in years)),
        summed("Outstanding", (year.outstanding for year in years)),
    )
    return Table("Each year", columns, ordered=True)


def _lines(account: FundAccount) -> Table:
    rows = [(name, *line) for name, year in account.years.items() for line in year.lines.items()]
    costs = [cost for _, _, cost in rows]
    columns = (
        Column("Year", (year for year, _, _ in rows), total="Total"),
        Column("Line", (line for _, line, _ in rows)),
        summed("Paid", (cost.paid for cost in costs)),
        summed("Case reserves", (cost.case_reserves for cost in costs)),
        summed("IBNR", (cost.ibnr for cost in costs)),
        summed("Ultimate", (cost.ultimate for cost in costs)),
    )
    note = (
        "The pool's share of the claims. Case reserves are for the estimates on open claims. IBNR "
        "is for their further growth, and for claims not yet reported."
    )
    return Table("Each year by line", columns, note, ordered=True)


def _development(account: FundAccount) -> Table:
    rows: dict[tuple[str, str], dict[str, Decimal]] = {}
    dates = {}
    for name, year in account.years.items():
        lines = sorted({line for each in year.estimates for line in each.lines})
        for each in year.estimates:
            dates[each.transaction] = each.as_of
            rows.setdefault((name, "All lines"), {})[each.transaction] = each.ultimate
            for line in lines if len(lines) > 1 else ():
                if line in each.lines:
                    rows.setdefault((name, line), {})[each.transaction] = each.lines[line].ultimate
    shown = [each for each in account.transactions if each.number in dates][-_MOST_VALUATIONS:]
    columns = [Column("Year", (year for year, _ in rows)), Column("Line", (x for _, x in rows))]
    for transaction in shown:
        as_of = dates[transaction.number]
        day = f"{as_of.day} {as_of:%b %Y}" if as_of else transaction.made_at[:10]
        costs = (estimates.get(transaction.number) for estimates in rows.values())
        columns.append(Column(f"{transaction.number}, {day}", costs))
    note = (
        "The pool's cost of each year, reimbursed plus outstanding, at each valuation. A year that "
        "was not over has the cost of its days until then."
    )
    if len(dates) > len(shown):
        note += " `irm account --json` has the earlier valuations."
    return Table("How each year's ultimate has moved", columns, note, ordered=True)


def _units(account: FundAccount) -> Table:
    units = account.units.values()
    columns = (
        unit_column(account.units),
        summed("Paid in", (unit.paid_in for unit in units)),
        summed("Reimbursed", (unit.reimbursed for unit in units)),
        summed("Outstanding", (unit.outstanding for unit in units)),
        summed("True-up due", (unit.true_up_due for unit in units)),
    )
    return Table("Each unit's account", columns, "Over all years, under today's names.")


def _transactions(account: FundAccount) -> Table:
    lines = account.transactions
    columns = (
        Column("Number", (line.number for line in lines)),
        Column("Made (UTC)", (line.made_at[:16].replace("T", " ") for line in lines)),
        Column("By", (line.made_by for line in lines)),
        Column("Kind", (line.kind for line in lines)),
        Column("What", (line.description for line in lines)),
        Column("Reversed by", (line.reversed_by or "" for line in lines)),
    )
    return Table("", columns, ordered=True)
