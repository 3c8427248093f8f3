"""Check a model; or run it, record it and write it out."""

from dataclasses import replace
from pathlib import Path

from irm import pipeline
from irm.analysis import Prepared
from irm.base import memory
from irm.base.errors import Problems
from irm.base.notices import Notice, distinct, ranked
from irm.base.output import after_recording, publish, require_writable
from irm.export import export
from irm.jobs.analyse import files_for, prior_year
from irm.jobs.output import results_file, write_reports
from irm.model import Model
from irm.pricing.context import Context
from irm.report.document import Document, Section, Text
from irm.report.look import Look, read_look
from irm.report.sections.common import RunRecord
from irm.results.run import RunResults
from irm.store import folders, run_list, runs
from irm.store.database import Store

_GUESSES = {
    "column_not_taken",
    "decimal_mark_inferred",
    "encoding_guessed",
    "header_suggests_multiplier",
    "sheets_not_read",
    "stray_year",
    "triangle_filled",
}


def check(model: Model, store: Store) -> tuple[Prepared, Look]:
    """Read and test all that the model names, short of simulating it."""
    problems = Problems()
    files = files_for(model, store)
    with problems.gather():
        prepared = pipeline.prepare(model, files)
    with problems.gather():
        look = read_look(model.report, files)
    problems.raise_any()
    return prepared, look


def rehearse(model: Model, store: Store, context: Context) -> Prepared:
    """Take a model as far as its bills and a page, to find what would stop a run.

    Nothing is recorded. The notices of the books are added to the model's own.
    """
    prepared, look = check(model, store)
    problems = Problems()
    with problems.gather():
        prior = prior_year(prepared, store)
        continuing = pipeline.rehearse(prepared, prior, context)
    with problems.gather():
        if look.templates:
            from irm.report.render.html import Pages  # Jinja is slow to load

            Pages(look).render(Document(model.name, "", Section("Check", Text("Check"))))
    problems.raise_any()
    return replace(prepared, notices=distinct([*prior.notices, *prepared.notices, *continuing]))


def questions(prepared: Prepared) -> list[Notice]:
    """What a person should confirm: every alert, and every reading that was a guess."""
    return [each for each in ranked(prepared.notices) if each.is_alert or each.code in _GUESSES]


def run(
    model: Model, store: Store, context: Context, out: Path, *, reports: bool
) -> tuple[RunResults, int]:
    """Run a model, record it and write it out. Returns the results and the run's number."""
    require_writable(out)
    prepared, look = check(model, store)
    files = prepared.inputs.files
    prior = prior_year(prepared, store)
    results = export(pipeline.analyse(prepared, prior, context, for_reports=reports))
    del prepared
    memory.give_back()  # before the reports and their workers take more
    with store.writing() as session:
        number = runs.record(
            session,
            model=model,
            files=files,
            results=results,
            last_year=prior.last_year,
            last_run=prior.run,
            brought_forward=prior.books,
        )
        record = RunRecord(number, run_list.find(session, number).created_at, files.hashes())
        if reports:
            folders.remember(session, store.address, number, out)
    remedy = f"`irm reproduce {number} --out DIR` writes its reports."
    with after_recording(f"Run {number} is recorded", remedy):
        if reports:
            write_reports(results, record, look, context, out, published=results.published())
        else:
            publish(out, [results_file(results.published())])
    return results, number
