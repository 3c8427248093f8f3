"""The losses that a settlement values: the model's register, and those given with --losses."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from irm.base.dates import BLANK, RecordedDate
from irm.base.errors import InputError, Problems
from irm.base.notices import Notice
from irm.base.period import Period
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
    register_period: Period | None
    """The days that the register speaks for, or None if there is no register."""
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

    register_period = _period_of(register, model, books)
    settings = model.losses or Losses(database=True)
    combined = combine(register, kept, files, multiplier=settings.multiplier, places=names.places)
    model = model.model_copy(update={"losses": settings})
    return LossesToSettle(
        actuals=read_actuals(reader, model, combined.register, units, event_types),
        names=names,
        supplement=combined.supplement,
        register_period=register_period,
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


def _period_of(register: Register | None, model: Model, books: Books) -> Period | None:
    """A register speaks from its first loss on. That of an older model stops at its last."""
    if model.losses and model.losses.database:  # which forgets nothing
        return Period.inclusive(None, None)
    keys = set(register.rows["occurred"] if register else []) - {BLANK}
    if not keys:
        return None
    first, last = (RecordedDate.from_key(edge(keys)).first_possible_day() for edge in (min, max))
    is_old = model.year and model.year < books.latest.year
    return Period.inclusive(first, last if is_old else None)
