"""A programme's books, read from its transactions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import chain

from sqlmodel import Session

from irm.ledger.books import Books, ClaimPayment, LastDay
from irm.ledger.contract import Contract
from irm.results.accounts import LineCost
from irm.store import run_list, transactions
from irm.store.tables import Issue
from irm.store.transactions import Document, Transaction, standing

TERMS = "terms"
"""The name under which an issue keeps its contract."""
DECISION = "decision"
"""That under which a last day or an insurer's payment keeps its facts."""
LINES = "lines"
"""That under which a settlement keeps its `ValuedLines`."""


@dataclass(frozen=True, kw_only=True)
class ValuedLines:
    """What `irm account` needs of a settlement, kept apart so that it is quick to read."""

    as_of: date
    years: Mapping[int, Mapping[str, LineCost]]


def programmes(session: Session) -> list[str]:
    """The names of the programmes that have transactions; failing those, that have runs."""
    names = {each.programme for each in transactions.listed(session)}
    return sorted(names or {run.programme for run in run_list.summaries(session)})


def load(session: Session, programme: str) -> Books:
    """Read a programme's books: its contracts, its postings and the state of its years."""
    history = transactions.listed(session, programme)
    issues = {issue.year: issue for issue in standing(history, "issue") if issue.year}
    settlements = standing(history, "settlement")
    # A settlement values every year up to its own that had bills by then.
    issued_from = {issue.year: issue.id for issue in reversed(standing(history, "issue"))}
    valued = frozenset(
        year
        for year in issues
        if any((each.year or 0) >= year and each.id > issued_from[year] for each in settlements)
    )
    postings = transactions.postings(session, programme)
    leavings = [
        each for each in standing(history, "leaving") if each.year == max(issues, default=0)
    ]
    payments = _decided(session, standing(history, "insurer payment"), ClaimPayment)
    books = Books(
        programme=programme,
        terms={year: contract_issued_by(session, issues[year]) for year in sorted(issues)},
        postings=list(chain.from_iterable(postings.values())),
        departed=frozenset(postings[each.id][0].unit for each in leavings),
        valued=valued,
        closed=frozenset(each.year for each in standing(history, "closing") if each.year),
        true_ups_are_firm=_acted_on(history, max(valued, default=None)),
        accrued=sum((each.accrued for each in history), Decimal(0)),
        claim_payments=sorted(payments, key=lambda payment: payment.paid_on),
        last_transaction=history[-1].id if history else None,
    )
    for last_day in _decided(session, standing(history, "last day"), LastDay):
        books = books.with_last_day(last_day)
    return books


def _decided(session: Session, made: Sequence[Transaction], kind: type[Document]) -> list[Document]:
    found = (transactions.parsed(session, each, DECISION, kind) for each in made)
    return [each for each in found if each is not None]


def last_transaction(session: Session, programme: str) -> int | None:
    """The id of a programme's latest transaction, which shows whether some `Books` are stale."""
    return max((each.id for each in transactions.listed(session, programme)), default=None)


def _acted_on(history: Sequence[Transaction], year: int | None) -> bool:
    """Whether later bills or a leaver's decision have followed the year's first settlement."""
    first = next((each for each in standing(history, "settlement") if each.year == year), None)
    if first is None or year is None:
        return False
    later_bills = [each for each in standing(history, "issue") if (each.year or 0) > year]
    return any(each.id > first.id for each in (*later_bills, *standing(history, "leaving")))


def contract_of_revision(session: Session, issue_id: int) -> Contract:
    """The contract under which one revision of a year's bills was issued."""
    history = transactions.listed(session)
    return contract_issued_by(session, next(each for each in history if each.issue_id == issue_id))


def contract_issued_by(session: Session, transaction: Transaction) -> Contract:
    """The contract that a transaction issued.

    The first release kept none, so for its bills one is drawn up from their run.
    """
    terms = transactions.parsed(session, transaction, TERMS, Contract)
    if terms is not None:
        return terms
    from irm.ledger.drawing_up import contract_of  # these load the whole model
    from irm.store import runs

    run = session.get_one(Issue, transaction.issue_id).run_id
    return contract_of(runs.stored_model(session, run), runs.fetch(session, run).results)
