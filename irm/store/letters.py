"""The statements that were issued, just as they were, and who has been sent what."""

from dataclasses import dataclass
from typing import Any

from sqlmodel import Session, select

from irm.results.accounts import Letter
from irm.store import content
from irm.store.database import audit, stamp
from irm.store.tables import Audit, Delivery, Dispatch, LetterRow

_FILES = ("workbook", "page")
"""The fields of a letter that its row holds as hashes of stored content."""


def keep(session: Session, letter: Letter) -> None:
    """Store a letter as it was issued, so that it can be sent again unchanged."""
    hashes = {name: content.keep(session, getattr(letter, name)) for name in _FILES}
    session.add(LetterRow(**(vars(letter) | hashes)))


def fetch(session: Session, number: str) -> Letter | None:
    """Read a stored letter. None for a bill that was issued before letters were kept."""
    row = session.get(LetterRow, number)
    if row is None:
        return None
    what = f"the stored statement of {number}"
    files = {name: content.fetch(session, getattr(row, name), what) for name in _FILES}
    fields: dict[str, Any] = row.model_dump() | files
    return Letter(**fields)


@dataclass(frozen=True, kw_only=True)
class MailItem:
    """What is delivered: a bill, a credit note, or a unit's part of a transaction."""

    unit: str
    title: str
    invoice_id: int | None = None
    transaction_id: int | None = None


def delivered(session: Session, item: MailItem) -> set[str]:
    """The addresses that an item has already been sent to."""
    if item.invoice_id is not None:
        return set(session.exec(select(Delivery.recipient).filter_by(invoice_id=item.invoice_id)))
    query = select(Dispatch.recipient).filter_by(booking_id=item.transaction_id, unit=item.unit)
    return set(session.exec(query))


def record_delivery(session: Session, item: MailItem, recipient: str) -> None:
    """Record that an item has gone to one address, so that it does not go twice."""
    if item.invoice_id is not None:
        session.add(Delivery(invoice_id=item.invoice_id, recipient=recipient, **stamp()))
    else:
        assert item.transaction_id is not None
        sent = Dispatch(
            booking_id=item.transaction_id, unit=item.unit, recipient=recipient, **stamp()
        )
        session.add(sent)
    audit(session, "deliver", f"{item.title} to {recipient}")


def record_unconfirmed(session: Session, item: MailItem, recipient: str) -> None:
    """Record that an item may have gone to one address, so that a repeat can be pointed out."""
    audit(session, "unconfirmed", _attempt(item, recipient))


def was_unconfirmed(session: Session, item: MailItem, recipient: str) -> bool:
    """Whether an earlier try may already have taken an item to this address."""
    query = select(Audit.id).filter_by(action="unconfirmed", detail=_attempt(item, recipient))
    return session.exec(query).first() is not None


def _attempt(item: MailItem, recipient: str) -> str:
    return f"{item.title} of {item.unit} to {recipient}"
