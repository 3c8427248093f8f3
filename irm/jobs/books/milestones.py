"""How far a programme has come in one year."""

from collections.abc import Sequence
from dataclasses import dataclass

from irm.jobs.books.approval import Request, waiting_requests
from irm.results.accounts import Paper
from irm.store import invoices, run_list, transactions
from irm.store.database import Store
from irm.store.transactions import Transaction, standing


@dataclass(frozen=True, kw_only=True)
class Milestones:
    """What the record holds of a year. By default, nothing."""

    last_run: int | None = None
    issued_run: int | None = None
    issued_papers: Sequence[Paper] = ()
    """The bills in force."""
    issues: Sequence[Transaction] = ()
    """The year's issue and its corrections."""
    settlements: Sequence[Transaction] = ()
    """Of every year."""
    is_settled: bool = False
    has_books: bool = False
    """Whether any year's bills are issued."""
    waiting: Sequence[Request] = ()
    """The requests for approval that name the programme, since its books last changed."""


def milestones(store: Store, programme: str, year: int | None) -> Milestones:
    """Read them from the store, which need not exist."""
    if not store.exists():
        return Milestones()
    with store.reading() as session:
        history = transactions.listed(session, programme)
        own = [x for x in run_list.summaries(session) if (x.programme, x.year) == (programme, year)]
        issued = next((each.number for each in own if each.status == "issued"), None)
        bills = invoices.standing(invoices.of_year(session, programme, year or 0))
        waiting = waiting_requests(session)
    last_made = history[-1].created_at if history else ""
    issues = standing(history, "issue")
    settlements = standing(history, "settlement")
    return Milestones(
        last_run=own[-1].number if own else None,
        issued_run=issued,
        issued_papers=[each.paper for each in bills.values()],
        issues=[each for each in issues if each.year == year],
        settlements=settlements,
        is_settled=bool(year and issued and any((x.year or 0) >= year for x in settlements)),
        has_books=bool(issues),
        waiting=[x for x in waiting if x.when >= last_made and programme in x.what],
    )


def transactions_made(store: Store) -> int:
    """A number that grows whenever the books change."""
    if not store.exists():
        return 0
    with store.reading() as session:
        return len(transactions.listed(session))
