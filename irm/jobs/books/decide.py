"""Record a decision: to close a year, or on a leaver's balance."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from irm.base.errors import InputError
from irm.jobs.books.account import programme_in
from irm.ledger.books import Books
from irm.ledger.decisions import Leaving, closing_postings, leaver, leaving_postings
from irm.ledger.journal import Journal
from irm.ledger.postings import Account
from irm.report.letters import final_bill
from irm.report.look import read_look
from irm.report.privacy import Privacy
from irm.results.accounts import Paper
from irm.store import books as stored_books
from irm.store import letters, transactions
from irm.store.database import Session, Store
from irm.store.transactions import Transaction

_DECISIONS = {
    "final_bill": "a final bill",
    "reallocate": "reallocated to the other units",
    "write_off": "written off",
}


@dataclass(frozen=True)
class RecordedDecision:
    """A decision that has just been recorded."""

    transaction: Transaction
    amount: Decimal
    """The reserves that a closing released, or the balance that a leaver had."""


def close(store: Store, programme: str | None, year: int, reason: str) -> RecordedDecision | None:
    """Close a settled year and release its reserves. None if it is closed already."""
    with store.writing(existing=True) as session:
        books = stored_books.load(session, programme_in(session, programme))
        if year in books.closed:
            return None
        postings = closing_postings(books, year)
        released = books.balance(Account.RESERVED, [year])
        journal = Journal(books, books.latest.accounts, date.today())
        journal.post(postings)
        description = f"{books.programme}, {year}: closed, releasing {released}."
        transaction = transactions.begin(
            session,
            programme=books.programme,
            kind="closing",
            action="close",
            description=f"{description} {reason}".strip(),
            year=year,
        )
        transactions.post(session, transaction, postings, journal.entries(transaction.number))
    return RecordedDecision(transaction, released)


def leave(
    store: Store, programme: str | None, unit: str, decision: Leaving, reason: str
) -> RecordedDecision | None:
    """Record what becomes of a leaver's balance. None if the unit has no balance."""
    with store.writing(existing=True) as session:
        books = stored_books.load(session, programme_in(session, programme))
        if not books.terms:
            raise InputError(
                f"no bills of {books.programme!r} are issued, so no unit has a balance."
            )
        gone = leaver(books, unit)
        if not gone.due:
            return None
        postings = leaving_postings(books, gone, decision)
        journal = Journal(books, books.latest.accounts, date.today())
        journal.post(postings, decision)
        transaction = transactions.begin(
            session,
            programme=books.programme,
            kind="leaving",
            action="leave",
            description=f"{gone.unit}, balance of {gone.due}: {_DECISIONS[decision]}. {reason}",
            year=books.latest.year,
            accrued=journal.accrued,
        )
        transactions.post(session, transaction, postings, journal.entries(transaction.number))
        if decision == "final_bill":
            _keep_final_bill(session, books, Paper(gone.unit, transaction.number, gone.due), reason)
    return RecordedDecision(transaction, gone.due)


def _keep_final_bill(session: Session, books: Books, paper: Paper, reason: str) -> None:
    model = stored_books.latest_model(session, books)
    letter = final_bill(
        paper,
        programme=model.name,
        currency=books.latest.currency,
        reason=reason,
        privacy=Privacy(books.known_as.values(), books.known_as),
        look=read_look(model.report, model.files()),
    )
    letters.keep(session, letter)
