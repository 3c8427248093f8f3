"""A model run with what the store knows: last year's bills and any imported tables."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from irm import pipeline, stages
from irm.analysis import Analysis
from irm.base.errors import Alert
from irm.base.files import Files
from irm.intake.extracts import stored_name
from irm.intake.model_file import load_file
from irm.model import Model
from irm.results import Results
from irm.results.export import export
from irm.stages import Context, Prepared
from irm.store import imports, invoices, runs
from irm.store.address import DEFAULT_FILE, Address
from irm.store.database import Store


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model from a TOML file or a workbook. Raises `InputError` with every problem."""
    return load_file(Path(path))


def run(
    model: Model, *, seed: int | None = None, years: int | None = None, db: str | None = None
) -> Results:
    """Run the model as `irm run` does, writing nothing. `db` is read if it exists."""
    model = model.simulating(seed, years)
    store = store_for(model, db)
    analysis = analyse(prepare(model, store), store, Context()).analysis
    return Results(export(analysis), analysis.charges.outcomes)


def store_for(model: Model, db: str | None, fallback: Path | None = None) -> Store:
    """`fallback` takes the default database if the model's folder is read-only and has none."""
    folder = model.origin.folder or Path.cwd()
    if fallback and not (os.access(folder, os.W_OK) or (folder / DEFAULT_FILE).exists()):
        folder = fallback
    return Store(Address.choose(db, folder))


def files_for(model: Model, store: Store) -> Files:
    def table(kind: str) -> bytes:
        with store.reading() as session:
            return imports.as_csv(session, model.programme, kind)

    return model.files(
        {stored_name(kind): partial(table, kind) for kind in ("losses", "exposures")}
    )


def prepare(model: Model, store: Store) -> Prepared:
    return stages.prepare(model, files_for(model, store))


@dataclass(frozen=True, eq=False)
class Linked:
    """An analysis, and the stored year that it built on."""

    analysis: Analysis
    context: Context
    last_run: int | None


def analyse(prepared: Prepared, store: Store, context: Context) -> Linked:
    programme, year, last_run = prepared.inputs.model.programme, prepared.inputs.year, None
    if store.exists() and year:
        with store.reading() as session:
            last_run = invoices.issued_run(session, programme, year - 1)
            last_year = invoices.last_year(session, programme, year)
            alerts = map(Alert, invoices.reminders(session, programme, year))
        prepared = replace(prepared, warnings=[*alerts, *prepared.warnings])
        context = replace(context, last_year=last_year, last_inputs=_inputs_of(store, last_run))
    return Linked(pipeline.analyse(prepared, context), context, last_run)


def repeat(store: Store, stored: runs.StoredRun, context: Context) -> Analysis:
    """Do a run again from the inputs that the store kept."""
    with store.reading() as session:
        model = runs.stored_model(session, stored.summary.number)
    context = replace(
        context, last_year=stored.last_year, last_inputs=_inputs_of(store, stored.last_run)
    )
    return pipeline.analyse(stages.prepare(model, model.files()), context)


def _inputs_of(store: Store, number: int | None) -> Callable[[], tuple[Model, Files]] | None:
    if number is None:
        return None

    def inputs() -> tuple[Model, Files]:
        with store.reading() as session:
            model = runs.stored_model(session, number)
        return model, model.files()

    return inputs
