"""Files of losses or exposures given on the command line: reading them, and importing them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from irm.base.errors import Problems
from irm.base.files import read_file
from irm.base.notices import Notice
from irm.base.text import label_key, listing
from irm.history.inputs import labels_of
from irm.intake import extracts
from irm.intake.revisions import Extract, ambiguities
from irm.jobs.books.reverse import reverse_import
from irm.model import Model
from irm.model.data import Exposures, Losses
from irm.store import imports
from irm.store.database import Session, Store
from irm.store.transactions import Transaction
from irm.tables.table import Reader


def reading(model: Model, kind: str, path: Path, sheet: tuple[str, ...]) -> Model:
    """The model with this file as its 'losses' or 'exposures', read by the same keys."""
    keys = getattr(model, kind) or (Losses if kind == "losses" else Exposures)(database=True)
    own_sheet = () if model.origin.name in keys.file else keys.sheet
    name = str(path).replace("\\", "/")
    source = {"file": (name,), "database": False, "sheet": sheet or own_sheet}
    known = {**model.origin.known, name: read_file(path, str(path))}
    own = model.model_copy(update={kind: keys.model_copy(update=source)})
    return own.located(replace(model.origin, known=known))


@dataclass(frozen=True, kw_only=True)
class _GivenFile:
    name: str
    content: bytes
    extract: Extract


@dataclass(frozen=True, kw_only=True)
class ImportOutcome:
    """What became of one file."""

    outcome: str
    """In words, such as '3 new, 1 revised, 0 unchanged (T4)'."""
    notices: Sequence[Notice] = ()


def import_files(
    model: Model,
    store: Store,
    paths: Sequence[Path],
    *,
    kind: str,
    sheet: tuple[str, ...],
    adds_payments: bool,
    again: bool,
) -> tuple[list[ImportOutcome], list[Notice]]:
    """Import some files of losses or exposures: all of them, or none.

    `again` takes in even a file that is in already.
    """
    problems = Problems()
    files = []
    notices: list[Notice] = []
    for path in paths:
        with problems.gather():
            own = reading(model, kind, path, sheet)
            reader = Reader(own.files())
            extract = replace(_extract(reader, own, kind), adds_payments=adds_payments)
            files.append(
                _GivenFile(name=path.name, content=reader.files.read(str(path)), extract=extract)
            )
            notices += reader.notices
    problems.raise_any()
    with store.writing() as session:
        results = [_import(session, model.programme, kind, file, again) for file in files]
    return results, [*notices, *(notice for result in results for notice in result.notices)]


def _extract(reader: Reader, model: Model, kind: str) -> Extract:
    if kind == "exposures":
        return Extract(entries=extracts.exposure_entries(reader, model))
    units, _, _ = labels_of(model, reader)
    same_units = {label_key(label): label_key(units.name(label)) for label in units.mapping}
    return Extract(entries=extracts.loss_entries(reader, model), same_units=same_units)


def _import(
    session: Session, programme: str, kind: str, file: _GivenFile, again: bool
) -> ImportOutcome:
    earlier = [] if again else imports.imports_of(session, programme, kind, file.content)
    as_revisions = [each for each in earlier if _was_revision(session, each)]
    if earlier and not (file.extract.adds_payments and as_revisions == earlier):
        return _already_imported(session, programme, kind, file, earlier)
    for mistaken in reversed(earlier):
        reverse_import(session, mistaken, "Imported again as further payments")

    stored = imports.current(session, programme, kind)
    changes = file.extract.applied_to(stored)
    revised = len(changes.keys() & stored.keys())
    counts = f"{len(changes) - revised:,} new, {revised:,} revised"
    transaction = imports.add(
        session,
        programme=programme,
        kind=kind,
        name=file.name,
        file=file.content,
        extract=file.extract,
        changes=changes,
        description=f"{file.name} to the {kind} of {programme}: {counts}",
    )
    unchanged = len(file.extract.entries) - len(changes)
    outcome = f"{counts}, {unchanged:,} unchanged ({transaction.number})"
    if earlier:
        outcome += f", in place of {_numbers(earlier)}"
    notices = ambiguities(file.name, file.extract, stored, changes) if kind == "losses" else ()
    return ImportOutcome(outcome=outcome, notices=list(notices))


def _was_revision(session: Session, transaction: Transaction) -> bool:
    """Of an import by the first release, that is not known."""
    extract = imports.extract_of(session, transaction)
    return not (extract.adds_payments or extract.is_whole)


def _already_imported(
    session: Session, programme: str, kind: str, file: _GivenFile, earlier: Sequence[Transaction]
) -> ImportOutcome:
    """An old extract, imported twice by accident, must not undo the revisions made since."""
    notices = []
    is_revision = not file.extract.adds_payments
    if is_revision and file.extract.applied_to(imports.current(session, programme, kind)):
        text = (
            f"{file.name}: later imports have changed its rows, and still stand. If they were a "
            "mistake, take them back with `irm reverse`; or import this file with --again."
        )
        notices.append(Notice(code="import_superseded", severity="alert", text=text))
    return ImportOutcome(
        outcome=f"already imported; nothing changed ({_numbers(earlier)})", notices=notices
    )


def _numbers(transactions: Sequence[Transaction]) -> str:
    return listing(each.number for each in transactions)
