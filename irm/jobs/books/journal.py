"""The journal of a run or of a transaction."""

from dataclasses import dataclass

from irm.base.errors import InputError
from irm.report import accounts
from irm.report.document import Document, Section
from irm.report.look import Look
from irm.report.render import delimited, workbook
from irm.results.accounts import JournalEntry
from irm.store import run_list, transactions
from irm.store.database import Session, Store
from irm.store.transactions import Transaction


@dataclass(frozen=True)
class JournalBatch:
    """The entries that finance posts together."""

    entries: list[JournalEntry]
    caution: str | None = None
    """Why finance should think before posting it."""

    def files(self) -> list[tuple[str, bytes]]:
        """The journal as CSV and as a workbook, each with its name."""
        table = accounts.journal(self.entries)
        book = workbook.render(Document("Journal", "", Section("Journal", table)), Look())
        return [("journal.csv", delimited.render(table)), ("journal.xlsx", book)]


def journal_of(store: Store, reference: str) -> JournalBatch:
    """The journal of a transaction or a run. A run that is not issued gives a draft."""
    with store.reading() as session:
        if transactions.is_number(reference):
            transaction = transactions.find(session, reference)
            found = _of_transaction(session, transaction)
            nothing = f"{transaction.number} moved no money"
        else:
            number = run_list.find(session, reference).number
            issue = run_list.issue_of(session, number)
            found = _of_transaction(session, issue) if issue else _of_draft(session, number)
            nothing = f"every bill of run {number} is zero"
    if not found.entries:
        raise InputError(f"{nothing}, so there is nothing to post.")
    return found


def _of_transaction(session: Session, transaction: Transaction) -> JournalBatch:
    caution = None
    if not transaction.stands:
        reversal = f"T{transaction.reversed_by}"
        caution = f"{transaction.number} is reversed by {reversal}: post both, or neither."
    return JournalBatch(entries_of(session, transaction), caution)


def _of_draft(session: Session, number: int) -> JournalBatch:
    from irm.jobs.books.entries import draft_entries  # it loads the whole model

    return JournalBatch(
        draft_entries(session, number), f"Run {number} is a draft: do not post this."
    )


def entries_of(session: Session, transaction: Transaction) -> list[JournalEntry]:
    """A transaction's stored journal. The first release kept none, so its entries are derived."""
    kept = transactions.parsed(session, transaction, transactions.JOURNAL, list[JournalEntry])
    if kept is not None:
        return kept
    from irm.jobs.books.entries import derived_entries  # it loads the whole model

    return derived_entries(session, transaction)
