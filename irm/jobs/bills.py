"""The bills of a model as it stands: those of a recorded run if one has its inputs, else drafts."""

from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from irm import pipeline
from irm.analysis import Prepared, PriorYear
from irm.base.errors import InputError
from irm.base.files import digest
from irm.export import export
from irm.jobs.analyse import files_for, prior_year
from irm.jobs.recorded import RecordedRun
from irm.model import Model
from irm.pricing.context import Context
from irm.report import packs
from irm.report.document import Document
from irm.report.letters import BillLetters
from irm.report.look import Look, read_look
from irm.report.privacy import Privacy
from irm.report.sections.common import RunRecord
from irm.report.statement import Statements
from irm.results.run import RunResults
from irm.store import run_list, runs
from irm.store.database import Store
from irm.version import __version__

UNRECORDED = 0
"""The number that drafts give for their run."""


@dataclass(frozen=True, kw_only=True)
class Bills:
    """A year's results, and the papers that can be made from them."""

    results: RunResults
    record: RunRecord
    look: Look
    run: RecordedRun | None
    """None if they are not recorded."""

    def statement(self, unit: str) -> Document:
        return Statements(self.results, self.record, Privacy.of(self.results)).of(unit)

    def statement_file(self, unit: str) -> packs.File:
        """One unit's workbook: as it was issued, or else a draft."""
        if self.run and (revision := self.run.revision) and unit in revision.standing:
            (letter,) = self.run.letters(revision, [revision.standing[unit]])
        else:
            letter = BillLetters(self.results, self.record, self.look).bill(unit)
        return f"{letter.stem}.xlsx", letter.workbook

    def group_files(self, context: Context) -> list[packs.File]:
        """The group's report and the board's summary, each as a page and as a workbook."""
        return list(packs.group_files(self.results, self.record, self.look, context.progress))


def bills_of(prepared: Prepared, store: Store, context: Context) -> Bills:
    """The bills that a run would give now. Nothing is recorded."""
    prior = prior_year(prepared, store)
    run = same_run(prepared, prior, store, context)
    if run and (recorded := recorded_bills(run)):
        return recorded
    files = prepared.inputs.files
    return Bills(
        results=export(pipeline.analyse(prepared, prior, context, for_reports=True)),
        record=RunRecord(UNRECORDED, "", files.hashes()),
        look=read_look(prepared.stated.report, files),
        run=None,
    )


def recorded_bills(run: RecordedRun) -> Bills | None:
    """None for a run of the first release whose full results can no longer be had."""
    if not isinstance(run.results, RunResults):
        return None
    return Bills(results=run.results, record=run.record(run.revision), look=run.look, run=run)


def totals_of(model: Model, store: Store, context: Context) -> dict[str, Decimal]:
    """Each unit's bill as a run would give it, with none of that run's studies."""
    prepared = pipeline.fit(model, files_for(model, store))
    baseline, _ = pipeline.price(prepared, prior_year(prepared, store), context)
    return {unit: bill.total for unit, bill in baseline.quote.whole_bills.items()}


def same_run(
    prepared: Prepared, prior: PriorYear, store: Store, context: Context
) -> RecordedRun | None:
    """The year's issued run, or else its latest, if it had the same settings, files and books.

    An issued run is still the year's when a settlement has since moved the equity or the true-ups.
    """
    if not store.exists():
        return None
    model, files = prepared.stated, prepared.inputs.files
    wanted = model.programme, prepared.inputs.year, __version__
    with store.reading() as session:
        alike = [
            x for x in run_list.summaries(session) if (x.programme, x.year, x.version) == wanted
        ]
        candidates = [x for x in alike if x.status == "issued"]
        candidates += [x for x in alike[-1:] if x.status in ("draft", "reversed")]
        numbers = [x.number for x in candidates if runs.has_settings(session, x.number, model)]
    from_books = prior.last_year, prior.books
    for number in numbers:
        with suppress(InputError):  # one of its files may have gone
            run = RecordedRun(store, number, context)
            stored = run.stored
            if (
                files.hashes().keys() <= stored.hashes.keys()
                and all(digest(files.read(name)) == sha for name, sha in stored.hashes.items())
                and stored.last_run == prior.run
                and (run.revision or (stored.last_year, stored.brought_forward) == from_books)
            ):
                return run
    return None
