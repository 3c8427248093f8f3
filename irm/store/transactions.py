"""Transactions: each has postings and documents, and can be reversed but never changed."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal, TypeVar

from sqlmodel import Session, col, func, insert, select

from irm.base.errors import InputError
from irm.ledger.postings import Account, Posting
from irm.results.accounts import JournalEntry
from irm.store import content
from irm.store.database import audit, stamp
from irm.store.encoding import decoded, encoded
from irm.store.tables import Attachment, Booking, PostingRow

Kind = Literal[
    "import",
    "issue",
    "settlement",
    "closing",
    "leaving",
    "last day",
    "insurer payment",
    "basis",
    "reversal",
]
Document = TypeVar("Document")

JOURNAL = "journal"


@dataclass(frozen=True, kw_only=True)
class Transaction:
    """One recorded act on the books, such as an import, an issue or a settlement."""

    id: int
    created_at: str
    created_by: str
    programme: str
    kind: str
    year: int | None
    description: str
    accrued: Decimal
    issue_id: int | None
    extract_id: int | None
    reverses_id: int | None
    reversed_by: int | None = None

    @property
    def number(self) -> str:
        """What the user calls it, such as 'T7'."""
        return f"T{self.id}"

    @property
    def stands(self) -> bool:
        return self.reversed_by is None


def is_number(reference: str) -> bool:
    """Whether a reference is a transaction's, and not a run's."""
    return re.fullmatch(r"[Tt]\d+", reference.strip()) is not None


def begin(
    session: Session,
    *,
    programme: str,
    kind: Kind,
    description: str,
    action: str,
    year: int | None = None,
    accrued: Decimal = Decimal(0),
    issue_id: int | None = None,
    extract_id: int | None = None,
    reverses_id: int | None = None,
) -> Transaction:
    """Add a transaction, and its line in the audit log under `action`."""
    last = session.exec(select(func.max(Booking.id))).one()
    row = Booking(
        id=(last or 0) + 1,  # a sequence would leave a gap after each failure
        programme=programme,
        kind=kind,
        year=year,
        description=description,
        accrued=str(accrued),
        issue_id=issue_id,
        extract_id=extract_id,
        reverses_id=reverses_id,
        **stamp(),
    )
    session.add(row)
    session.flush()
    transaction = _from_row(row, None)
    audit(session, action, f"{description} ({transaction.number})")
    return transaction


def _from_row(row: Booking, reversed_by: int | None) -> Transaction:
    fields: dict[str, Any] = row.model_dump() | {"accrued": Decimal(row.accrued)}
    return Transaction(**fields, reversed_by=reversed_by)


def listed(session: Session, programme: str | None = None) -> list[Transaction]:
    """The transactions of one programme, or else of all, oldest first."""
    query = select(Booking).order_by(col(Booking.id))
    if programme is not None:
        query = query.where(Booking.programme == programme)
    rows = session.exec(query).all()
    reversals = {row.reverses_id: row.id for row in rows}
    return [_from_row(row, reversals.get(row.id)) for row in rows]


def standing(transactions: Iterable[Transaction], *kinds: Kind) -> list[Transaction]:
    """The transactions of these kinds that have not been reversed."""
    return [each for each in transactions if each.kind in kinds and each.stands]


def find(session: Session, reference: str) -> Transaction:
    """Look a transaction up by its number, such as 'T3'."""
    wanted = reference.strip().upper()
    for transaction in listed(session):
        if transaction.number == wanted:
            return transaction
    raise InputError(
        f"there is no transaction {reference!r}. Give its number from `irm account`, such as T3."
    )


def post(
    session: Session,
    transaction: Transaction,
    postings: Sequence[Posting],
    journal: list[JournalEntry],
) -> None:
    """Keep a transaction's postings to the books, and its journal for finance."""
    assert sum(posting.amount for posting in postings) == 0
    rows = [
        {
            "booking_id": transaction.id,
            "account": account.value,
            "year": year,
            "unit": unit,
            "amount": str(amount),
        }
        for account, year, unit, amount in postings
    ]
    if rows:
        session.connection().execute(insert(PostingRow), rows)
    attach(session, transaction, {JOURNAL: encoded(list[JournalEntry], journal)})


def postings(session: Session, programme: str) -> dict[int, list[Posting]]:
    """All of a programme's postings, by the id of their transaction."""
    table = PostingRow.__table__  # type: ignore[attr-defined]
    query = table.select().join(Booking).where(Booking.programme == programme).order_by(table.c.id)
    accounts = {account.value: account for account in Account}
    found = defaultdict(list)
    for _, booking_id, account, year, unit, amount in session.connection().execute(query):
        found[booking_id].append(Posting(accounts[account], year, unit, Decimal(amount)))
    return found


def attach(session: Session, transaction: Transaction, documents: Mapping[str, bytes]) -> None:
    """Keep some documents with a transaction, by name."""
    for name, document in documents.items():
        sha256 = content.keep(session, document)
        session.add(Attachment(booking_id=transaction.id, name=name, sha256=sha256))
    session.flush()


def attached(session: Session, transaction: Transaction) -> dict[str, str]:
    """The hash of each of its documents, by name."""
    query = select(Attachment).where(Attachment.booking_id == transaction.id)
    return {each.name: each.sha256 for each in session.exec(query)}


def document(session: Session, transaction: Transaction, name: str) -> bytes | None:
    """Read one of a transaction's documents; None if it has none of that name."""
    sha256 = attached(session, transaction).get(name)
    if sha256 is None:
        return None
    return content.fetch(session, sha256, f"{transaction.number}: the stored {name}")


def parsed(
    session: Session, transaction: Transaction, name: str, kind: type[Document]
) -> Document | None:
    """Read back an `encoded` document; None if the transaction has none of that name."""
    text = document(session, transaction, name)
    return None if text is None else decoded(kind, text)
