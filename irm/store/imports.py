"""Losses and exposures, built up from extracts. Each change to a key's rows is a new entry."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlmodel import Session, col, insert, select

from irm.base.errors import InputError
from irm.base.files import digest
from irm.intake.extracts import Entries
from irm.intake.revisions import Extract, Rows, same_rows
from irm.store import content, transactions
from irm.store.database import stamp
from irm.store.encoding import encoded
from irm.store.tables import Booking, Entry, ExtractFile
from irm.store.transactions import Transaction, standing

_EXTRACT = "extract"


@dataclass(frozen=True, kw_only=True)
class LossVersion:
    """The rows of one loss as an import, or the reversal of one, left them."""

    created_at: str
    created_by: str
    source: str
    rows: Rows


def current(session: Session, programme: str, kind: str) -> Entries:
    """A programme's imported losses or exposures as they stand, in order of last change."""
    query = select(Entry.key, Entry.rows).join(ExtractFile, col(Entry.extract_id) == ExtractFile.id)
    query = query.where(ExtractFile.programme == programme, ExtractFile.kind == kind)
    latest: dict[str, str] = {}
    for key, rows in session.exec(query.order_by(col(Entry.id))):
        latest.pop(key, None)
        latest[key] = rows
    return {key: rows for key, text in latest.items() if (rows := json.loads(text))}


def _file(session: Session, programme: str, kind: str, file: bytes) -> ExtractFile | None:
    query = select(ExtractFile).filter_by(programme=programme, kind=kind, sha256=digest(file))
    return session.exec(query).first()


def imports_of(session: Session, programme: str, kind: str, file: bytes) -> list[Transaction]:
    """The imports of this very file that have not been reversed."""
    known = _file(session, programme, kind, file)
    imports = standing(transactions.listed(session, programme), "import")
    return [each for each in imports if known and each.extract_id == known.id]


def extract_of(session: Session, transaction: Transaction) -> Extract:
    """The rows that an import brought in. The first release kept only those that it changed."""
    extract = transactions.parsed(session, transaction, _EXTRACT, Extract)
    if extract is not None:
        return extract
    query = select(Entry).where(Entry.booking_id == transaction.id).order_by(col(Entry.id))
    entries = {entry.key: json.loads(entry.rows) for entry in session.exec(query)}
    return Extract(entries=entries, is_whole=True)


def add(
    session: Session,
    *,
    programme: str,
    kind: str,
    name: str,
    file: bytes,
    extract: Extract,
    changes: Entries,
    description: str,
) -> Transaction:
    """Record an import: the file, its rows, and the `changes` that they make to those stored."""
    known = _file(session, programme, kind, file)
    if known is None:
        sha256 = content.keep(session, file)
        known = ExtractFile(programme=programme, kind=kind, name=name, sha256=sha256, **stamp())
        session.add(known)
        session.flush()
    transaction = transactions.begin(
        session,
        programme=programme,
        kind="import",
        action="import",
        description=description,
        extract_id=known.id,
    )
    transactions.attach(session, transaction, {_EXTRACT: encoded(Extract, extract)})
    _write(session, transaction, changes)
    return transaction


def undo(session: Session, original: Transaction, reversal: Transaction) -> None:
    """Leave every key as the imports that still stand would have left it."""
    kind = session.get_one(ExtractFile, original.extract_id).kind
    undone = extract_of(session, original)
    rebuilt: Entries = {}
    for transaction in standing(transactions.listed(session, original.programme), "import"):
        if session.get_one(ExtractFile, transaction.extract_id).kind != kind:
            continue
        extract = extract_of(session, transaction)
        builds_on_it = (
            transaction.id > original.id and extract.entries.keys() & undone.entries.keys()
        )
        if extract.is_whole and builds_on_it:
            raise InputError(
                f"{transaction.number} revised the rows of {original.number}, and its own are not "
                "kept apart from them. Reverse that first."
            )
        rebuilt |= extract.applied_to(rebuilt)
    stored = current(session, original.programme, kind)
    changes = {
        key: rebuilt.get(key, [])
        for key in undone.entries
        if not same_rows(rebuilt.get(key, []), stored.get(key, []))
    }
    _write(session, reversal, changes)


def _write(session: Session, transaction: Transaction, changes: Mapping[str, Rows]) -> None:
    entries = [
        {
            "extract_id": transaction.extract_id,
            "booking_id": transaction.id,
            "key": key,
            "rows": json.dumps(rows),
        }
        for key, rows in changes.items()
    ]
    if entries:
        session.connection().execute(insert(Entry), entries)


def as_csv(entries: Entries) -> bytes:
    """Write stored rows as CSV, so that they are read like any other table."""
    rows = [row for stored in entries.values() for row in stored]
    headers = list(dict.fromkeys(header for row in rows for header in row))
    text = io.StringIO()
    writer = csv.DictWriter(text, headers, quoting=csv.QUOTE_ALL)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def versions(session: Session, key: str) -> Sequence[LossVersion]:
    """Every version of one imported loss, oldest first."""
    query = select(Entry, ExtractFile, Booking).where(
        Entry.extract_id == ExtractFile.id, Entry.booking_id == Booking.id, Entry.key == key
    )
    return [
        LossVersion(
            created_at=booking.created_at,
            created_by=booking.created_by,
            source=f"{file.name}, reversed" if booking.reverses_id else file.name,
            rows=json.loads(entry.rows),
        )
        for entry, file, booking in session.exec(query.order_by(col(Entry.id)))
    ]
