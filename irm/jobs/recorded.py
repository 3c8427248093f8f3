"""A recorded run, and the papers that were issued from it, as the store has them."""

from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from irm import pipeline
from irm.analysis import PriorYear
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.billing.bills import Bill
from irm.export import export
from irm.jobs.analyse import issued_cost, issued_model
from irm.jobs.output import local_workers, write_reports
from irm.model import Model
from irm.pricing.context import Context
from irm.report.doubts import reason_notices
from irm.report.letters import BillLetters, Correction
from irm.report.look import Look, read_look
from irm.report.names import file_names
from irm.report.privacy import Privacy
from irm.report.sections.common import RunRecord
from irm.results.accounts import Letter
from irm.results.run import ResultsFile, RunResults
from irm.store import invoices, letters, runs
from irm.store.database import Store
from irm.store.invoices import IssuedPaper, Revision


class RecordedRun:
    """A run read back from the store, to be issued, sent out or reproduced."""

    def __init__(self, store: Store, reference: str | int, context: Context) -> None:
        self._store = store
        self._context = context
        with store.reading() as session:
            self.stored = runs.fetch(session, reference)
            self.number = self.stored.summary.number
            self.model: Model = runs.stored_model(session, self.number)
            self.revision = invoices.revision_of(session, self.stored.summary)
            self._full_results = runs.full_results(session, self.number)

    @cached_property
    def look(self) -> Look:
        return read_look(self.model.report, self.model.files())

    def record(self, revision: Revision | None) -> RunRecord:
        """The run as its reports cite it, with the bills' numbers as `revision` left them."""
        bills = revision.standing if revision else {}
        numbers = {unit: bill.number for unit, bill in bills.items()}
        return RunRecord(self.number, self.stored.summary.created_at, self.stored.hashes, numbers)

    @cached_property
    def recomputed(self) -> RunResults:
        """The results that this irm on this machine gives from the stored inputs."""
        stored = self.stored
        prior = PriorYear(
            last_year=stored.last_year,
            books=stored.brought_forward,
            run=stored.last_run,
            model=partial(issued_model, self._store, stored.last_run) if stored.last_run else None,
            cost=partial(issued_cost, self._store, stored.last_run) if stored.last_run else None,
        )
        prepared = pipeline.prepare(self.model, self.model.files())
        return export(pipeline.analyse(prepared, prior, self._context))

    @cached_property
    def results(self) -> ResultsFile:
        """The run's full results, if they can be had; if not, what results.json held.

        The first release kept results.json alone. A recomputation supplies the rest, for as long as
        it gives the very same bills.
        """
        if self._full_results:
            return self._full_results
        with suppress(InputError):
            if _bills(self.recomputed.published()) == _bills(self.stored.results):
                return self.recomputed
        return self.stored.results

    def new_letters(
        self, revision: Revision, papers: Sequence[IssuedPaper]
    ) -> Generator[Letter, None, None]:
        """Write the letters for some of the papers that `revision` sends out."""
        corrections = {
            note.bill.unit: Correction(
                credit_note=note.paper, bill_number=bill.number, reason=revision.reason
            )
            for note, bill in revision.credits
        }
        departed = [unit for unit in corrections if unit not in self.results.units]
        writer = BillLetters(self.results, self.record(revision), self.look, departed)
        billed = [paper.bill.unit for paper in papers if not paper.reverses_id]
        with writer.bills(billed, corrections, local_workers(self._context)) as bills:
            for done, paper in enumerate(papers):
                self._context.progress("Writing statements", done, len(papers))
                if paper.reverses_id:
                    yield writer.credit_note(corrections[paper.bill.unit])
                else:
                    yield next(bills)

    def reason_notices(self, revision: Revision) -> list[Notice]:
        """Warn if the reason on a revision's credit notes may name another unit."""
        readers = [note.bill.unit for note, _ in revision.credits]
        return reason_notices(revision.reason, readers, Privacy.of(self.results, readers))

    def letters(self, revision: Revision, papers: Sequence[IssuedPaper]) -> list[Letter]:
        """The letters of some papers, as issued. Any that were not kept are written now."""
        with self._store.reading() as session:
            found = {paper.number: letters.fetch(session, paper.number) for paper in papers}
        if missing := [paper for paper in papers if found[paper.number] is None]:
            found |= {letter.number: letter for letter in self.new_letters(revision, missing)}
        # Letters of different revisions were named apart from each other, and might now collide.
        stems = file_names(paper.bill.unit for paper in papers)
        return [replace(each, stem=stems[each.unit]) for each in found.values() if each]

    def write(self, revision: Revision | None, out: Path) -> Path:
        """Write the run's files as `revision` issued them, or else as drafts.

        Returns the one to open first.
        """
        issued = self.letters(revision, list(revision.standing.values())) if revision else None
        return write_reports(
            self.results,
            self.record(revision),
            self.look,
            self._context,
            out,
            published=self.stored.results,
            letters=issued,
        )


def _bills(results: ResultsFile) -> dict[str, object]:
    """By kind of line, since a release may show the parts of one that an earlier did not."""
    found: dict[str, object] = {}
    for name, unit in results.units.items():
        bill = Bill(name, tuple(unit.lines), instalments=())
        found[name] = {line.kind: bill.part(line.kind) for line in unit.lines}, unit.instalments
    return found


def sent_out(revision: Revision) -> list[IssuedPaper]:
    """The papers of a revision that have a letter of their own.

    A credit note goes in the letter of the bill that replaces it.
    """
    billed = revision.standing
    return [each for each in revision.made if not (each.reverses_id and each.bill.unit in billed)]
