"""Journal entries that are worked out from bills and postings, where none are stored."""

from datetime import date
from functools import cache, partial

from irm.ledger.drawing_up import contract_of
from irm.ledger.journal import Journal, bill_entries, credit_note_entries
from irm.ledger.postings import Account
from irm.results.accounts import JournalEntry
from irm.store import books as stored_books
from irm.store import invoices, runs, transactions
from irm.store.database import Session
from irm.store.invoices import Revision
from irm.store.transactions import Transaction


def draft_entries(session: Session, number: int) -> list[JournalEntry]:
    """The entries that a run's bills would have if they were issued."""
    run = runs.fetch(session, number)
    # Its entries depend on no date, so a run without a billed year can do with any.
    results = run.results.model_copy(update={"year": run.results.year or date.today().year})
    terms = contract_of(runs.stored_model(session, number), results)
    return [
        entry
        for bill in run.bills.values()
        for entry in bill_entries(f"Draft {number}", bill, terms)
    ]


def derived_entries(session: Session, transaction: Transaction) -> list[JournalEntry]:
    """The entries of a transaction that kept no journal, as none of the first release's did."""
    if transaction.kind == "issue":
        return _as_first_released(session, invoices.revision(session, transaction.issue_id))
    if transaction.kind != "settlement":
        return []
    books = stored_books.load(session, transaction.programme)
    terms = books.terms.get(transaction.year or 0)
    if terms is None:
        return []
    postings = transactions.postings(session, transaction.programme)[transaction.id]
    journal = Journal(books, terms.accounts, date.fromisoformat(transaction.created_at[:10]))
    # Its true-ups were never accrued; they reach finance on the bills that carry them.
    journal.post([each for each in postings if each.account == Account.REIMBURSED])
    return journal.entries(transaction.number)


def _as_first_released(session: Session, revision: Revision) -> list[JournalEntry]:
    """A credit note's own amounts are split afresh, as in the journals that finance has had."""
    origins = {note.id: bill.issue_id for note, bill in revision.credits}
    entries: list[JournalEntry] = []
    terms_by_issue = cache(partial(stored_books.contract_of_revision, session))
    for paper in revision.made:
        terms = terms_by_issue(origins.get(paper.id, revision.id))
        entries += bill_entries(paper.number, paper.bill, terms)
    return entries


def paper_entries(session: Session, revision: Revision) -> list[JournalEntry]:
    """The journal entries of the bills and credit notes that a revision made.

    A credit note goes to the accounts and the cost centre of the bill that it cancels.
    """
    terms_by_issue = cache(partial(stored_books.contract_of_revision, session))
    entries = []
    for note, bill in revision.credits:
        entries += credit_note_entries(note.number, bill.bill, terms_by_issue(bill.issue_id))
    for paper in revision.made:
        if not paper.reverses_id:
            entries += bill_entries(paper.number, paper.bill, terms_by_issue(revision.id))
    return entries
