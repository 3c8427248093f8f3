"""The audit log: who did what, and when."""

from sqlmodel import Session, col, select

from irm.store.tables import Audit


def entries(session: Session) -> list[tuple[str, str, str, str]]:
    rows = session.exec(select(Audit).order_by(col(Audit.id)))
    return [(row.created_at, row.created_by, row.action, row.detail) for row in rows]
