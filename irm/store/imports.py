"""Imported losses and exposures. Each import keeps its own rows, and those that stand are read."""

import csv
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from sqlmodel import Session, col, select

from irm.base.dates import BLANK, RecordedDate, date_key
from irm.base.errors import InputError
from irm.base.files import digest
from irm.history.claims import Claims
from irm.intake import roles
from irm.intake.extracts import Extract, is_packed, packed, repacked, unpacked
from irm.intake.imported import Entries
from irm.intake.merging import difference
from irm.intake.register import claim_key
from irm.store import content, transactions
from irm.store.database import stamp
from irm.store.encoding import decoded, encoded
from irm.store.tables import Entry, ExtractFile
from irm.store.transactions import Transaction, standing

_EXTRACT = "extract"
_NUMBERS = ("amount", "recovery", "threshold", "limit")


@dataclass(frozen=True, kw_only=True)
class KeyedRows:
    """An import of exposures; or one of losses, as earlier releases stored it."""

    entries: Entries
    adds_payments: bool = False
    """Its rows add to those under their keys, and do not replace them."""
    same_units: Mapping[str, str] = field(default_factory=dict)
    is_whole: bool = False
    """Its rows are all that there were under their keys, as in the first release."""

    def applied_to(self, stored: Entries) -> Entries:
        """For exposures: the keys that it changes, with all their rows afterwards."""
        after = {
            key: stored.get(key, []) + rows if self.adds_payments else rows
            for key, rows in self.entries.items()
        }
        return {key: rows for key, rows in after.items() if rows != stored.get(key)}


@dataclass(frozen=True, kw_only=True)
class LossVersion:
    """The rows of one loss as an import, or the reversal of one, left them."""

    created_at: str
    created_by: str
    source: str
    rows: Sequence[str]
    """Each in words. There are none if it was withdrawn."""


def standing_imports(session: Session, programme: str, kind: str) -> list[Transaction]:
    """A programme's imports of 'losses' or of 'exposures' that have not been reversed."""
    imports = standing(transactions.listed(session, programme), "import")
    return [each for each in imports if _file_of(session, each).kind == kind]


def _file_of(session: Session, transaction: Transaction) -> ExtractFile:
    return session.get_one(ExtractFile, transaction.extract_id)


def imports_of(session: Session, programme: str, kind: str, file: bytes) -> list[Transaction]:
    """The imports of this very file that have not been reversed."""
    sha256 = digest(file)
    imports = standing_imports(session, programme, kind)
    return [each for each in imports if _file_of(session, each).sha256 == sha256]


def exposures(session: Session, programme: str) -> Entries:
    """A programme's imported exposures as they stand."""
    stored: Entries = {}
    for transaction in standing_imports(session, programme, "exposures"):
        stored |= keyed_rows(session, transaction).applied_to(stored)
    return stored


def losses(session: Session, programme: str) -> bytes | None:
    """A programme's standing extracts of losses, packed as one file. None if it has none."""
    imports = standing_imports(session, programme, "losses")
    return repacked([_packed(session, each) for each in imports]) if imports else None


def extracts(session: Session, transaction: Transaction) -> list[Extract]:
    """What an import of losses brought in."""
    return unpacked(_packed(session, transaction))


def _packed(session: Session, transaction: Transaction) -> bytes:
    document = transactions.document(session, transaction, _EXTRACT)
    if document and is_packed(document):
        return document
    return packed([_as_extract(keyed_rows(session, transaction), _file_of(session, transaction))])


def keyed_rows(session: Session, transaction: Transaction) -> KeyedRows:
    """The rows that an import brought in. The first release kept only those that it changed."""
    document = transactions.document(session, transaction, _EXTRACT)
    if document is not None:
        return decoded(KeyedRows, document)
    query = select(Entry).where(Entry.booking_id == transaction.id).order_by(col(Entry.id))
    entries = {entry.key: json.loads(entry.rows) for entry in session.exec(query)}
    return KeyedRows(entries=entries, is_whole=True)


def _as_extract(stored: KeyedRows, file: ExtractFile) -> Extract:
    """An import of an earlier release, which keeps the meaning that it had then."""
    roles_by_header = {role.headers[0]: name for name, role in roles.LOSSES.items()}
    records = [row for rows in stored.entries.values() for row in rows]
    rows = pd.DataFrame(records, dtype=object).rename(columns=roles_by_header)
    needed = ["unit", "event_type", "date", "amount", "event_id"]
    rows = rows.reindex(columns=list(dict.fromkeys([*needed, *rows.columns]))).astype(object)
    rows = rows.map(lambda cell: "" if pd.isna(cell) else cell)
    for column in rows.columns.intersection(list(_NUMBERS)):
        rows[column] = np.array([np.nan if cell == "" else cell for cell in rows[column]], float)
    if "near_miss" in rows:
        rows["near_miss"] = rows["near_miss"].eq(True)
    days = [RecordedDate(*map(int, text.split("-"))) if text else None for text in rows.pop("date")]
    rows = rows.assign(
        occurred=pd.Series([date_key(day) if day else BLANK for day in days], dtype=int),
        claim=rows["event_id"].map(claim_key),
        date_is_certain=True,
        rated=True,
        file=f"the import of {file.name}",
        row=rows.index + 1,
    )
    if stored.is_whole:
        return Extract(rows=rows, kind="changes", matched_by=(), moves="never")
    return Extract(
        rows=rows,
        kind="payments" if stored.adds_payments else "changes",
        moves="never",
        same_units=stored.same_units,
    )


def add(
    session: Session,
    *,
    programme: str,
    name: str,
    file: bytes,
    rows: Sequence[Extract] | KeyedRows,
    description: str,
) -> Transaction:
    """Record an import: the file, and its extracts of losses or its rows of exposures."""
    kind = "exposures" if isinstance(rows, KeyedRows) else "losses"
    sha256 = content.keep(session, file)
    query = select(ExtractFile).filter_by(programme=programme, kind=kind, sha256=sha256)
    known = session.exec(query).first()
    if known is None:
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
    document = encoded(KeyedRows, rows) if isinstance(rows, KeyedRows) else packed(rows)
    transactions.attach(session, transaction, {_EXTRACT: document})
    return transaction


def require_reversible(session: Session, original: Transaction) -> None:
    """Refuse to take back an import whose rows a later one, of the first release, took in."""
    imports = standing_imports(session, original.programme, _file_of(session, original).kind)
    for later in imports:
        if later.id > original.id and not transactions.attached(session, later):
            keys = (keyed_rows(session, each).entries.keys() for each in (original, later))
            if next(keys) & next(keys):
                raise InputError(
                    f"{later.number} revised the rows of {original.number}, and its own are not "
                    "kept apart from them. Reverse that first."
                )


def as_csv(entries: Entries) -> bytes:
    """Write stored rows as CSV, so that they are read like any other table."""
    rows = [row for stored in entries.values() for row in stored]
    headers = list(dict.fromkeys(header for row in rows for header in row))
    text = io.StringIO()
    writer = csv.DictWriter(text, headers, quoting=csv.QUOTE_ALL)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def versions(session: Session, event_id: str) -> Iterator[LossVersion]:
    """Every version of one imported loss, oldest first."""
    key = claim_key(event_id)
    imported: dict[str, dict[int, list[Extract]]] = {}
    held: dict[str, pd.DataFrame] = {}
    for each in transactions.listed(session):
        if not key or each.extract_id is None or _file_of(session, each).kind != "losses":
            continue
        own = imported.setdefault(each.programme, {})
        if each.reverses_id:
            del own[each.reverses_id]
        else:
            whole = extracts(session, each)
            own[each.id] = [replace(x, rows=x.rows[x.rows["claim"] == key]) for x in whole]
        before = held.get(each.programme)
        rows = Claims([extract for found in own.values() for extract in found]).rows()
        if rows is None:
            assert before is not None
            rows = before[:0]
        held[each.programme] = rows
        changed = difference(before, rows)
        if len(changed.before) or len(changed.after):
            name = _file_of(session, each).name
            yield LossVersion(
                created_at=each.created_at,
                created_by=each.created_by,
                source=f"{name}, reversed" if each.reverses_id else name,
                rows=list(_in_words(rows)),
            )


def _in_words(rows: pd.DataFrame) -> Iterator[str]:
    rows = rows.assign(date=[str(RecordedDate.from_key(key)) for key in rows["occurred"]])
    headers = {name: role.headers[0] for name, role in roles.LOSSES.items()} | {"paid": "paid"}
    shown = rows[[name for name in headers if name in rows]]
    for row in shown.astype(object).where(shown.notna(), "").to_dict("records"):
        yield ", ".join(f"{headers[str(name)]} {x}" for name, x in row.items() if x != "")
