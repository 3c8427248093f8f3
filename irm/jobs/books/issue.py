"""Turn a draft into numbered bills, with their terms, postings, journal and statements."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date

from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import counted, label_key
from irm.jobs.analyse import last_year, programme_notices
from irm.jobs.books.entries import paper_entries
from irm.jobs.recorded import RecordedRun, sent_out
from irm.ledger.books import Books
from irm.ledger.contract import Contract
from irm.ledger.drawing_up import contract_of
from irm.ledger.issue import (
    bill_postings,
    opening_postings,
    require_continuity,
    returning_units,
    sequence_notices,
)
from irm.ledger.journal import Journal
from irm.ledger.postings import Posting
from irm.store import books as stored_books
from irm.store import invoices, letters, run_list, runs, transactions
from irm.store.database import Session, Store, stamp
from irm.store.encoding import encoded
from irm.store.invoices import Revision
from irm.store.transactions import Transaction


@dataclass(frozen=True, kw_only=True)
class RecordedIssue:
    """What issuing a run has recorded, and the warnings about it."""

    transaction: Transaction
    revision: Revision
    notices: Sequence[Notice]
    corrected_run: int | None
    """The run whose bills or terms it replaces."""


def issue(store: Store, run: RecordedRun, correction: str | None) -> RecordedIssue:
    """Issue a run's bills, and store their contract, postings, journal and letters.

    A `correction` gives the reason for replacing the year's terms, and those bills that differ.
    """
    programme = run.stored.summary.programme
    if run.stored.summary.year is None:
        raise InputError(
            f"run {run.number} has no billed year. Set year in the model and run it again."
        )
    terms = contract_of(run.model, run.results)
    year = terms.year
    with store.writing(existing=True) as session:
        books = stored_books.load(session, programme)
        _require_issuable(session, books, run.stored, terms, correction)
        corrected = run_list.issued_run(session, programme, year)
        notices = [
            *programme_notices(session, books, year),
            *sequence_notices(books, year),
            *returning_units(books, year, terms.units),
            *_revaluation_due(books, year),
        ]
        revision = invoices.revise(
            session,
            programme=programme,
            year=year,
            run=run.number,
            bills=run.stored.bills,
            reason=correction or "",
        )
        papers = counted(len(revision.made), "document") if revision.made else "new terms alone"
        description = f"Run {run.number} of {programme}, {year}: {papers}."
        transaction = transactions.begin(
            session,
            programme=programme,
            kind="issue",
            action="correct" if correction else "issue",
            description=f"{description} {revision.reason}".strip(),
            year=year,
            issue_id=revision.id,
        )
        opening = opening_postings(books, terms.opening_balance, year)
        book_revision(
            session, transaction, revision, run=run, books=books, terms=terms, opening=opening
        )
    notices += run.reason_notices(revision)
    return RecordedIssue(
        transaction=transaction, revision=revision, notices=notices, corrected_run=corrected
    )


def book_revision(
    session: Session,
    transaction: Transaction,
    revision: Revision,
    *,
    run: RecordedRun,
    books: Books,
    terms: Contract,
    opening: Sequence[Posting],
) -> None:
    """Keep all that follows from new papers. `opening` is any change to the opening balance."""
    transactions.attach(session, transaction, {stored_books.TERMS: encoded(Contract, terms)})
    billed = bill_postings((paper.bill for paper in revision.made), terms.year)
    journal = Journal(books, terms.accounts, date.today())
    journal.post(opening)
    entries = [*paper_entries(session, revision), *journal.entries(transaction.number)]
    transactions.post(session, transaction, [*billed, *opening], entries)
    with closing(run.new_letters(revision, sent_out(revision))) as written:  # ends its workers
        for letter in written:
            letters.keep(session, letter)


def _require_issuable(
    session: Session, books: Books, run: runs.StoredRun, terms: Contract, correction: str | None
) -> None:
    number = run.summary.number
    year = terms.year
    if run_list.find(session, number).status in ("issued", "corrected"):
        raise InputError(
            f"run {number} has already been issued. `irm runs {number}` shows its bills."
        )
    earlier = run_list.issued_run(session, books.programme, year)
    if earlier and not correction:
        raise InputError(
            f"bills for {books.programme}, {year} have already been issued, from run {earlier}. "
            'To replace them by credit notes and new bills, add --correct "the reason".'
        )
    if correction and not earlier:
        raise InputError(
            f"no bills for {books.programme}, {year} are issued, so leave out --correct."
        )
    if runs.is_altered(session, run):
        raise InputError(f"the record of run {number} has been altered. Run the model again.")
    _require_second_person(books, run.summary, terms)
    require_continuity(books, terms)
    if last_year(session, books, year) != run.last_year:
        raise InputError(
            f"the bills of {year - 1} or the true-ups have changed since run {number} was made, so "
            "its limits and true-ups may be wrong. Run the model again and issue that run."
        )
    standing = invoices.standing_bills(session, books.programme, year)
    if not invoices.changed_units(standing, run.bills) and terms == books.terms.get(year):
        raise InputError(
            f"run {number} gives the same bills and terms as those issued: nothing to correct."
        )


def _require_second_person(books: Books, run: run_list.RunSummary, terms: Contract) -> None:
    """The last bills' rule holds too, or the maker of a run could lift it alone."""
    is_required = terms.second_approval or (books.terms and books.latest.second_approval)
    if is_required and label_key(stamp()["created_by"]) == label_key(run.created_by):
        raise InputError.at(
            "billing.second_approval",
            f"{run.created_by} made run {run.number}, and so cannot issue it. Ask a colleague to.",
        )


def _revaluation_due(books: Books, year: int) -> list[Notice]:
    if year not in books.valued:
        return []
    text = f"{year} was settled on the terms that these replace. Run `irm settle` to revalue it."
    return [Notice(code="revaluation_due", severity="alert", text=text, subject=str(year))]
