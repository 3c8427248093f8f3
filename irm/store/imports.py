"""Losses and exposures, built up from extracts. A revision supersedes; nothing is lost."""

import csv
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlmodel import Session, col, insert, select

from irm.base.errors import InputError
from irm.base.files import digest
from irm.store.database import audit, keep, stamp
from irm.store.tables import Entry, Extract

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Imported:
    new: int
    revised: int
    unchanged: int


def _current(session: Session, programme: str, kind: str) -> list[Entry]:
    query = select(Entry).join(Extract, col(Entry.extract_id) == Extract.id)
    query = query.where(
        Extract.programme == programme, Extract.kind == kind, col(Entry.superseded_by).is_(None)
    )
    return list(session.exec(query.order_by(col(Entry.id))))


def add_extract(
    session: Session,
    programme: str,
    kind: str,
    name: str,
    content: bytes,
    entries: Mapping[str, Rows],
    append: bool,
) -> Imported | None:
    """None if this very file is in already. With `append`, a known key keeps its rows."""
    same = select(Extract).filter_by(programme=programme, kind=kind, sha256=digest(content))
    if session.exec(same).first():
        return None
    extract = Extract(
        programme=programme, kind=kind, name=name, sha256=keep(session, content), **stamp()
    )
    session.add(extract)
    session.flush()
    current, fresh, revised = {each.key: each for each in _current(session, programme, kind)}, [], 0
    for key, rows in entries.items():
        if known := current.get(key):
            held = json.loads(known.rows)
            rows = held + [row for row in rows if row not in held] if append else rows
            if sorted(map(_canonical, rows)) == sorted(map(_canonical, held)):
                continue
            known.superseded_by = extract.id
            revised += 1
        fresh.append({"extract_id": extract.id, "key": key, "rows": json.dumps(rows)})
    if fresh:
        session.connection().execute(insert(Entry), fresh)
    result = Imported(len(fresh) - revised, revised, len(entries) - len(fresh))
    audit(
        session,
        "import",
        f"{name} to the {kind} of {programme}: {result.new} new, {revised} revised",
    )
    return result


def _canonical(row: Mapping[str, Any]) -> str:
    return json.dumps(row, sort_keys=True)


def as_csv(session: Session, programme: str, kind: str) -> bytes:
    """The current rows, in a form that the ordinary reader takes."""
    rows = [row for entry in _current(session, programme, kind) for row in json.loads(entry.rows)]
    if not rows:
        raise InputError(
            f"{kind}.database: no {kind} of {programme!r} are stored. Add them with `irm import`."
        )
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys(key for row in rows for key in row)), quoting=csv.QUOTE_ALL
    )
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def versions(session: Session, key: str) -> list[tuple[str, str, str, Rows]]:
    """Every version of one loss, oldest first: when, by whom, from which file, and its rows."""
    query = select(Entry, Extract).where(Entry.extract_id == Extract.id, Entry.key == key)
    found = session.exec(query.order_by(col(Entry.id)))
    return [(x.created_at, x.created_by, x.name, json.loads(entry.rows)) for entry, x in found]
