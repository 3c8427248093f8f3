"""The journal of a run or of a transaction."""

from dataclasses import dataclass
from datetime import date
from functools import cache, partial

from irm.base.errors import InputError
from irm.ledger.contract import contract_of
from irm.ledger.journal import Journal, bill_entries, credit_note_entries
from irm.ledger.postings import Account
from irm.results.accounts import JournalEntry
from irm.store import books as stored_books
from irm.store import invoices, run_list, runs, transactions
from irm.store.database import Session, Store
from irm.store.invoices import Revision
from irm.store.transactions import Transaction


@dataclass(frozen=True)
class JournalBatch:
    """The entries that finance posts together."""

    entries: list[JournalEntry]
    caution: str | None = None
    """Why finance should think before posting it."""


def journal_of(store: Store, reference: str) -> JournalBatch:
    """The journal of a transaction or a run. A run that is not issued gives a draft."""
    with store.reading() as session:
        if transactions.is_number(reference):
            transaction = transactions.find(session, reference)
            found = _of_transaction(session, transaction)
            nothing = f"{transaction.number} moved no money"
        else:
            run = runs.fetch(session, reference)
            issue = run_list.issue_of(session, run.summary.number)
            found = _of_transaction(session, issue) if issue else _of_draft(session, run)
            nothing = f"every bill of run {run.summary.number} is zero"
    if not found.entries:
        raise InputError(f"{nothing}, so there is nothing to post.")
    return found


def _of_transaction(session: Session, transaction: Transaction) -> JournalBatch:
    caution = None
    if not transaction.stands:
        reversal = f"T{transaction.reversed_by}"
        caution = f"{transaction.number} is reversed by {reversal}: post both, or neither."
    return JournalBatch(entries_of(session, transaction), caution)


def _of_draft(session: Session, run: runs.StoredRun) -> JournalBatch:
    number = run.summary.number
    # Its entries depend on no date, so a run without a billed year can do with any.
    results = run.results.model_copy(update={"year": run.results.year or date.today().year})
    terms = contract_of(runs.stored_model(session, number), results)
    entries = [
        entry
        for bill in run.bills.values()
        for entry in bill_entries(f"Draft {number}", bill, terms)
    ]
    return JournalBatch(entries, f"Run {number} is a draft: do not post this.")


def entries_of(session: Session, transaction: Transaction) -> list[JournalEntry]:
    """A transaction's stored journal. The first release kept none, so its entries are derived."""
    kept = transactions.parsed(session, transaction, transactions.JOURNAL, list[JournalEntry])
    if kept is not None:
        return kept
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
