"""A model with what the store adds to it: imported tables, and the year before."""

import os
from functools import partial
from pathlib import Path

from irm import pipeline
from irm.analysis import Analysis, Prepared, PriorYear
from irm.base.files import Files
from irm.intake.extracts import stored_name
from irm.model import Model
from irm.pricing.context import Context
from irm.store import imports, invoices, runs
from irm.store.address import DEFAULT_FILE, Address
from irm.store.database import Store
from irm.studies.bridge import IssuedModel


def store_for(model: Model, db: str | None, fallback: Path | None = None) -> Store:
    """`fallback` takes the default database if the model's folder is read-only and has none."""
    folder = model.origin.folder or Path.cwd()
    if fallback and not (os.access(folder, os.W_OK) or (folder / DEFAULT_FILE).exists()):
        folder = fallback
    return Store(Address.choose(db, folder))


def files_for(model: Model, store: Store) -> Files:
    """The model's files, and beside them the tables that `irm import` has stored."""

    def table(kind: str) -> bytes:
        with store.reading() as session:
            return imports.as_csv(session, model.programme, kind)

    kinds = ("losses", "exposures")
    return model.files({stored_name(kind): partial(table, kind) for kind in kinds})


def prior_year(prepared: Prepared, store: Store) -> PriorYear:
    """As the store has it today."""
    programme = prepared.inputs.model.programme
    year = prepared.inputs.year
    if not (year and store.exists()):
        return PriorYear()
    with store.reading() as session:
        run = invoices.issued_run(session, programme, year - 1)
        return PriorYear(
            last_year=invoices.last_year(session, programme, year),
            run=run,
            model=partial(issued_model, store, run) if run else None,
            notices=invoices.reminders(session, programme, year),
        )


def issued_model(store: Store, number: int) -> IssuedModel:
    with store.reading() as session:
        units = list(runs.fetch(session, number).results.units)
        return IssuedModel(runs.stored_model(session, number), units)


def analysis_of(model: Model, store: Store, context: Context) -> Analysis:
    prepared = pipeline.prepare(model, files_for(model, store))
    return pipeline.analyse(prepared, prior_year(prepared, store), context)
