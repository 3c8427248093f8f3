"""The statements that were issued, just as they were, and who has been sent what."""

from dataclasses import dataclass

from sqlmodel import Session, select

from irm.results.accounts import Letter
from irm.store import content
from irm.store.database import audit, stamp
from irm.store.tables import Delivery, Dispatch, LetterRow


def keep(session: Session, letter: Letter) -> None:
    row = LetterRow(
        number=letter.number,
        unit=letter.unit,
        subject=letter.subject,
        body=letter.body,
        stem=letter.stem,
        workbook=content.keep(session, letter.workbook),
        page=content.keep(session, letter.page),
    )
    session.add(row)


def fetch(session: Session, number: str) -> Letter | None:
    """None for a bill that was issued before statements were kept."""
    row = session.get(LetterRow, number)
    if row is None:
        return None
    what = f"the stored statement of {number}"
    return Letter(
        number=row.number,
        unit=row.unit,
        subject=row.subject,
        body=row.body,
        stem=row.stem,
        workbook=content.fetch(session, row.workbook, what),
        page=content.fetch(session, row.page, what),
    )


@dataclass(frozen=True, kw_only=True)
class Sendable:
    """What is delivered: a bill, a credit note, or a unit's part of a transaction."""

    unit: str
    title: str
    invoice_id: int | None = None
    transaction_id: int | None = None


def delivered(session: Session, item: Sendable) -> set[str]:
    """Who has been sent it."""
    if item.invoice_id is not None:
        return set(session.exec(select(Delivery.recipient).filter_by(invoice_id=item.invoice_id)))
    query = select(Dispatch.recipient).filter_by(booking_id=item.transaction_id, unit=item.unit)
    return set(session.exec(query))


def record_delivery(session: Session, item: Sendable, recipient: str) -> None:
    if item.invoice_id is not None:
        session.add(Delivery(invoice_id=item.invoice_id, recipient=recipient, **stamp()))
    else:
        assert item.transaction_id is not None
        sent = Dispatch(
            booking_id=item.transaction_id, unit=item.unit, recipient=recipient, **stamp()
        )
        session.add(sent)
    audit(session, "deliver", f"{item.title} to {recipient}")
