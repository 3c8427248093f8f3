"""The losses that a settlement values: the model's register, and those given with --losses."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from irm.base.errors import InputError, Problems
from irm.base.notices import Notice
from irm.history.actuals import Actuals, read_actuals
from irm.history.inputs import labels_of
from irm.intake.extracts import from_database
from irm.intake.register import Register, read_register
from irm.intake.supplements import Supplement, combine
from irm.jobs.analyse import files_for
from irm.jobs.extracts import reading
from irm.ledger.books import Books
from irm.ledger.claims import Names
from irm.model import Model
from irm.model.data import Losses
from irm.store import imports
from irm.store.database import Store
from irm.tables.table import Reader


@dataclass(frozen=True, eq=False, kw_only=True)
class LossesToSettle:
    actuals: Actuals
    names: Names
    supplement: Supplement | None
    """All that --losses has added, now and earlier, for the books to keep."""
    register_from: int | None
    """The earliest date (yyyymmdd) that the register speaks for; None if there is no register."""
    register_to: int | None
    """The latest, if the model is older than the latest bills."""
    notices: Sequence[Notice]


def find_losses(
    model: Model,
    store: Store,
    books: Books,
    *,
    kept: Supplement | None,
    paths: Sequence[Path],
    sheet: tuple[str, ...],
) -> LossesToSettle:
    """Read the model's register, and add the losses given with --losses, now and earlier."""
    reader = Reader(files_for(model, store))
    units, event_types, _ = labels_of(model, reader)
    names = Names(books, units, event_types)
    problems = Problems()
    register = None
    with problems.gather():
        if _has_register(model, store):
            register = read_register(reader, from_database(model))
    files = []
    for path in paths:
        with problems.gather():
            files.append(_given(model, path, sheet, reader))
    problems.raise_any()

    begins, ends = _span(model, register)
    settings = model.losses or Losses(database=True)
    combined = combine(register, kept, files, multiplier=settings.multiplier, places=names.places)
    model = model.model_copy(update={"losses": settings})
    return LossesToSettle(
        actuals=read_actuals(reader, model, combined.register, units, event_types),
        names=names,
        supplement=combined.supplement,
        register_from=begins,
        register_to=ends if model.year and model.year < books.latest.year else None,
        notices=[*combined.notices, *reader.notices],
    )


def _has_register(model: Model, store: Store) -> bool:
    if model.losses is None or not model.losses.database:
        return model.losses is not None
    with store.reading() as session:
        return bool(imports.current(session, model.programme, "losses"))


def _given(model: Model, path: Path, sheet: tuple[str, ...], notes: Reader) -> Register:
    own = reading(model, "losses", path, sheet)
    reader = Reader(own.files())
    try:
        register = read_register(reader, own)
    except InputError as error:
        problems = (
            each.replace("Set losses.sheet to", "Set --sheet to") for each in error.problems
        )
        raise InputError(*problems) from None
    notes.note(*reader.notices)
    return register


def _span(model: Model, register: Register | None) -> tuple[int | None, int | None]:
    """The database forgets nothing, so a loss of any date that it lacks has been taken back."""
    if model.losses and model.losses.database:
        return 0, None
    if register is None:
        return None, None
    stamps = register.rows["stamp"]
    dated = stamps[stamps > 0]
    return (int(dated.min()), int(dated.max())) if len(dated) else (None, None)
