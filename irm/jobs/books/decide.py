"""Record a decision: on a closing, a leaver, an insurer's payment or the reserving basis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.jobs.books.account import programme_in
from irm.jobs.books.approval import recording, require_approval
from irm.jobs.books.settle import SettlementRequest, propose
from irm.ledger.books import Books, ClaimPayment, LastDay
from irm.ledger.decisions import Leaving, claim_payment, closing_postings, leaver, leaving_postings
from irm.ledger.journal import Journal
from irm.ledger.postings import Account
from irm.ledger.reserving import Basis
from irm.model import Model
from irm.report.doubts import reason_notices
from irm.report.letters import final_bill
from irm.report.look import read_look
from irm.report.privacy import Privacy
from irm.results.accounts import Paper
from irm.store import books as stored_books
from irm.store import letters, runs, transactions, valuations
from irm.store.books import DECISION
from irm.store.database import Session, Store
from irm.store.encoding import encoded
from irm.store.transactions import Kind, Transaction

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
    """The reserves that a closing released, or those that a new basis adds."""


def close(store: Store, programme: str | None, year: int, reason: str) -> RecordedDecision | None:
    """Close a settled year and release its reserves. None if it is closed already."""
    with recording(store) as session:
        books = stored_books.load(session, programme_in(session, programme))
        if year in books.closed:
            return None
        postings = closing_postings(books, year)
        released = books.balance(Account.RESERVED, [year])
        journal = Journal(books, books.latest.accounts, date.today())
        journal.post(postings)
        description = f"{books.programme}, {year}: closed, releasing {released}."
        require_approval(session, books, f"closing {year}, which releases {released:,}", postings)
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


@dataclass(frozen=True, kw_only=True)
class Departure:
    """What `irm leave` has recorded. Each transaction is None if it would have changed nothing."""

    last_day: Transaction | None
    balance: Transaction | None
    later_bills: Sequence[int]
    """The years that begin after the last day, and for which the unit has a bill."""
    covered_until: date | None
    """The last day of the unit's cover, if nobody has ended it before the latest year's end."""
    notices: Sequence[Notice]


def leave(
    store: Store,
    programme: str | None,
    unit: str,
    *,
    last_day: date | None,
    decision: Leaving | None,
    reason: str,
) -> Departure:
    """Record a unit's last day of cover, what becomes of its balance, or both."""
    with recording(store) as session:
        books = _issued_books(session, programme)
        gone = leaver(books, unit)
        steps = []
        ends = last_day is not None and _ends_cover(books, gone.unit, last_day)
        if ends:
            steps.append(f"cover ends on {last_day}")
        postings = leaving_postings(books, gone, decision) if decision and gone.due else []
        if decision and postings:
            steps.append(f"balance of {gone.due}: {_DECISIONS[decision]}")
        if steps:
            require_approval(session, books, f"{gone.unit}, {'; '.join(steps)}", postings)
        dated = cleared = None
        notices = []
        if last_day and ends:
            last = LastDay(unit=gone.unit, day=last_day, year=books.latest.year)
            description = f"{gone.unit}, {steps[0]}. {reason}"
            dated = _keep(
                session, books, "last day", description, {DECISION: encoded(LastDay, last)}
            )
        if decision and postings:
            journal = Journal(books, books.latest.accounts, date.today())
            journal.post(postings, decision)
            cleared = transactions.begin(
                session,
                programme=books.programme,
                kind="leaving",
                action="leave",
                description=f"{gone.unit}, {steps[-1]}. {reason}",
                year=books.latest.year,
                accrued=journal.accrued,
            )
            transactions.post(session, cleared, postings, journal.entries(cleared.number))
            if decision == "final_bill":
                paper = Paper(gone.unit, cleared.number, gone.due)
                notices = _keep_final_bill(session, books, paper, reason)
    terms = books.latest.units.get(gone.unit)
    stays = terms is not None and not (terms.left or last_day)
    until = books.latest.period.last_day if stays else None
    later = [
        year
        for year, each in books.terms.items()
        if last_day and each.period.start > last_day and gone.unit in each.units
    ]
    return Departure(
        last_day=dated, balance=cleared, later_bills=later, covered_until=until, notices=notices
    )


def _issued_books(session: Session, programme: str | None) -> Books:
    books = stored_books.load(session, programme_in(session, programme))
    if not books.terms:
        raise InputError(f"no bills of {books.programme!r} are issued. Issue a run first.")
    return books


def _ends_cover(books: Books, unit: str, day: date) -> bool:
    first = books.terms[min(books.terms)].period.start
    if day < first - timedelta(1):
        raise InputError(f"--on: the books begin on {first}, after {day}. Check the date.")
    left = books.unit_terms(unit).left
    if left and left < day:
        raise InputError(
            f"--on: the cover of {unit} ends on {left} already. For a later day, reverse that "
            "entry; or, if its bill gave that day, correct the bills."
        )
    return books.is_covered_after(unit, day)


def _keep(
    session: Session, books: Books, kind: Kind, description: str, documents: Mapping[str, bytes]
) -> Transaction:
    """Record a decision that moves no money until the next settlement."""
    transaction = transactions.begin(
        session,
        programme=books.programme,
        kind=kind,
        action=kind,
        description=description.strip(),
        year=books.latest.year,
    )
    transactions.attach(session, transaction, documents)
    return transaction


def insurer_paid(
    store: Store,
    programme: str | None,
    event_id: str,
    amount: Decimal,
    *,
    policy: str | None,
    day: date | None,
    reason: str,
) -> Transaction | None:
    """Record all that an insurer has paid on a settled claim. None if that is recorded already.

    With no `day` it counts from the books' own valuation date.
    """
    with recording(store) as session:
        books = _issued_books(session, programme)
        valued = valuations.latest(session, books.programme)
        payment, spelt = claim_payment(
            books,
            valued.valuations,
            event_id,
            amount,
            policy=policy,
            day=day or valued.as_of or books.terms[min(books.terms)].period.start,
        )
        alike = [
            x
            for x in books.claim_payments
            if (x.claim, x.policy) == (payment.claim, payment.policy)
        ]
        if alike and alike[-1] == (payment if day else replace(payment, paid_on=alike[-1].paid_on)):
            return None
        what = f"{payment.policy} has paid {payment.amount} on {spelt}, as at {payment.paid_on}"
        require_approval(session, books, what)
        document = {DECISION: encoded(ClaimPayment, payment)}
        return _keep(session, books, "insurer payment", f"{what}. {reason}", document)


def change_basis(model: Model, store: Store, reason: str) -> RecordedDecision | None:
    """Make a model's way of reserving that of the books. None if it is theirs already.

    The amount is what that adds to the reserves, on today's claims.
    """
    with store.reading() as session:
        books = stored_books.load(session, model.programme)
        valued = valuations.latest(session, model.programme)
    if not books.valued:
        raise InputError(
            "no year is settled yet, and the first settlement takes its model's basis."
        )
    request = SettlementRequest(
        year=max(books.valued), dry_run=True, changes_basis=True, out=Path()
    )
    settled, found = propose(model, store, books, valued, request)
    if valued.basis and valued.basis.choices == found.basis.choices:
        return None
    rise = settled.books.balance(Account.RESERVED) - books.balance(Account.RESERVED)
    what = (
        f"{books.programme}: reserving basis of {model.origin.name}, by which the reserves as at "
        f"{settled.as_of} change by {rise:+}"
    )
    with recording(store) as session:
        if stored_books.last_transaction(session, books.programme) != books.last_transaction:
            raise InputError("the books have just changed, so nothing was recorded. Try again.")
        is_required = model.billing.second_approval
        require_approval(session, books, what, facts=found.basis.choices, is_required=is_required)
        document = {valuations.BASIS: encoded(Basis, found.basis)}
        return RecordedDecision(_keep(session, books, "basis", f"{what}. {reason}", document), rise)


def _keep_final_bill(session: Session, books: Books, paper: Paper, reason: str) -> list[Notice]:
    """Store the letter, and return any warning about its reason."""
    model = runs.latest_model(session, books)
    privacy = Privacy(books.known_as.values(), books.known_as, model.report.rulings)
    letter = final_bill(
        paper,
        programme=model.name,
        currency=books.latest.currency,
        reason=reason,
        privacy=privacy,
        look=read_look(model.report, model.files()),
    )
    letters.keep(session, letter)
    return reason_notices(reason, [paper.unit], privacy)
