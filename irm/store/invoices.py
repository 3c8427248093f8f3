"""Numbered bills and credit notes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from sqlmodel import Session, col, func, select

from irm.billing.bills import Bill
from irm.results.accounts import Paper
from irm.store import run_list
from irm.store.database import stamp
from irm.store.encoding import decoded, encoded
from irm.store.tables import Invoice, Issue


@dataclass(frozen=True, kw_only=True)
class IssuedPaper:
    """A bill; or a credit note, whose amounts are those of the bill that it reverses, negated."""

    id: int
    number: str
    issue_id: int
    bill: Bill
    reverses_id: int | None

    @property
    def paper(self) -> Paper:
        return Paper(self.bill.unit, self.number, self.bill.total)


@dataclass(frozen=True, kw_only=True)
class Revision:
    """A year's first set of bills, or one change to them."""

    id: int
    run: int
    reason: str
    papers: Sequence[IssuedPaper]
    """The year's, up to and including its own."""

    @property
    def made(self) -> list[IssuedPaper]:
        """The bills and credit notes that this revision issued."""
        return [paper for paper in self.papers if paper.issue_id == self.id]

    @property
    def standing(self) -> dict[str, IssuedPaper]:
        """By unit, the bill that it left in force."""
        return standing(self.papers)

    @property
    def credits(self) -> list[tuple[IssuedPaper, IssuedPaper]]:
        """Each credit note that it made, with the bill that it cancels."""
        by_id = {paper.id: paper for paper in self.papers}
        return [(note, by_id[note.reverses_id]) for note in self.made if note.reverses_id]


def _revisions(session: Session, programme: str, year: int) -> list[Issue]:
    query = select(Issue).where(Issue.programme == programme, Issue.year == year)
    return list(session.exec(query.order_by(col(Issue.revision))))


def revision(session: Session, issue_id: int | None) -> Revision:
    """Read one revision of a year's bills, with all the papers issued up to then."""
    issue = session.get_one(Issue, issue_id)
    assert issue.id is not None
    papers = of_year(session, issue.programme, issue.year)
    return Revision(
        id=issue.id,
        run=issue.run_id,
        reason=issue.reason,
        papers=[paper for paper in papers if paper.issue_id <= issue.id],
    )


def latest_revision(session: Session, programme: str, year: int) -> Revision:
    """The last revision of a year's bills. The year must have been issued."""
    return revision(session, _revisions(session, programme, year)[-1].id)


def of_year(session: Session, programme: str, year: int) -> list[IssuedPaper]:
    """Every bill and credit note of a year, oldest first."""
    query = select(Invoice).join(Issue).where(Issue.programme == programme, Issue.year == year)
    return [_from_row(invoice) for invoice in session.exec(query.order_by(col(Invoice.id)))]


def _from_row(invoice: Invoice) -> IssuedPaper:
    assert invoice.id is not None
    return IssuedPaper(
        id=invoice.id,
        number=invoice.number,
        issue_id=invoice.issue_id,
        bill=decoded(Bill, invoice.bill),
        reverses_id=invoice.reverses_id,
    )


def standing(papers: Iterable[IssuedPaper]) -> dict[str, IssuedPaper]:
    """By unit, the bill among these that none of them credits."""
    papers = list(papers)
    credited = {paper.reverses_id for paper in papers}
    return {
        paper.bill.unit: paper
        for paper in papers
        if paper.reverses_id is None and paper.id not in credited
    }


def standing_bills(session: Session, programme: str, year: int) -> dict[str, Bill]:
    """Each unit's bill in force for a year; empty if none is issued."""
    papers = standing(of_year(session, programme, year))
    return {unit: paper.bill for unit, paper in papers.items()}


def changed_units(before: Mapping[str, Bill], after: Mapping[str, Bill]) -> list[str]:
    """The units whose bill is new, different or gone."""
    return [unit for unit in {**before, **after} if before.get(unit) != after.get(unit)]


def revise(
    session: Session, *, programme: str, year: int, run: int, bills: Mapping[str, Bill], reason: str
) -> Revision:
    """Make `bills` the year's. Each one that differs gets a credit note, a new bill, or both."""
    before = standing(of_year(session, programme, year))
    issue = Issue(
        programme=programme,
        year=year,
        revision=len(_revisions(session, programme, year)) + 1,
        run_id=run,
        reason=reason,
        **stamp(),
    )
    session.add(issue)
    session.flush()
    assert issue.id is not None
    changed = changed_units({unit: paper.bill for unit, paper in before.items()}, bills)
    credit_notes = [(_negated(before[u].bill), before[u].id) for u in changed if u in before]
    new_bills = [(bills[unit], None) for unit in changed if unit in bills]
    invoices = []
    for prefix, papers in ((f"C{year}-", credit_notes), (f"B{year}-", new_bills)):
        count = select(func.count()).where(col(Invoice.number).startswith(prefix))
        for serial, (bill, reverses_id) in enumerate(papers, session.exec(count).one() + 1):
            invoices.append(
                Invoice(
                    number=f"{prefix}{serial:04}",
                    issue_id=issue.id,
                    unit=bill.unit,
                    amount=str(bill.total),
                    bill=encoded(Bill, bill).decode(),
                    reverses_id=reverses_id,
                )
            )
    session.add_all(invoices)
    session.flush()
    return revision(session, issue.id)


def _negated(bill: Bill) -> Bill:
    lines = tuple(replace(line, amount=0 - line.amount) for line in bill.lines)
    return Bill(bill.unit, lines, tuple((due, 0 - amount) for due, amount in bill.instalments))


def revision_of(session: Session, run: run_list.RunSummary) -> Revision | None:
    """A run's revision of the bills: the latest if they still stand, and None for a draft."""
    issue = run_list.issue_of(session, run.number)
    if issue is None or run.year is None:
        return None
    if run.status == "issued":
        return latest_revision(session, run.programme, run.year)
    return revision(session, issue.issue_id)
