"""Files and documents, each compressed and stored once under its hash."""

import zlib

from sqlmodel import Session, select

from irm.base.errors import InputError
from irm.base.files import digest
from irm.store.tables import Content


def keep(session: Session, content: bytes) -> str:
    """Store some content unless it is there already, and return its hash."""
    sha256 = digest(content)
    if session.exec(select(Content.sha256).where(Content.sha256 == sha256)).first() is None:
        session.add(Content(sha256=sha256, data=zlib.compress(content, 1)))
        session.flush()
    return sha256


def fetch(session: Session, sha256: str, what: str) -> bytes:
    """Read stored content, and check it against its hash. `what` names it if it is damaged."""
    data = session.exec(select(Content.data).where(Content.sha256 == sha256)).first()
    try:
        content = zlib.decompress(data or b"")
    except zlib.error:
        content = b""
    if digest(content) != sha256:
        raise InputError(f"{what} is damaged. Restore a backup.")
    return content
