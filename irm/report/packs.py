"""The reports of a run, as files by name."""

import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from irm.base.files import digest
from irm.report.board import cost, front
from irm.report.board.summary import board_summary
from irm.report.divisions import division_statements
from irm.report.document import Document, Section
from irm.report.letters import BillLetters
from irm.report.look import Look
from irm.report.names import file_names
from irm.report.render import workbook
from irm.report.render.html import Pages
from irm.report.sections import (
    bills,
    capital,
    charges,
    controls,
    cover,
    data,
    diagnostics,
    exhibits,
    fits,
    lines,
    mitigations,
    parallel,
    risk,
    solvency,
    uncertainty,
    workings,
)
from irm.report.sections.common import RunRecord, run_subtitle, subtitle
from irm.results.accounts import Letter
from irm.results.run import ResultsFile, RunResults

File = tuple[str, bytes]
Progress = Callable[[str, int, int], None]
"""Takes a stage, the work done and the work in all."""


def group_report(results: RunResults, record: RunRecord) -> Document:
    """The group's report: a screen of findings, the detail stage by stage, and the evidence."""
    sections = [
        front.summary(results),
        front.for_decision(results),
        data.loss_data(results),
        fits.fits(results),
        cover.cover(results),
        risk.risk(results),
        charges.charges(results),
        uncertainty.uncertainty(results),
        parallel.parallel_run(results.billing.parallel_run),
        exhibits.exhibits(results),
        capital.capital(results),
        solvency.solvency(results),
        controls.controls(results),
        mitigations.mitigations(results, folded=True),
        mitigations.details(results),
        lines.lines(results),
        Section("Cost of risk", *cost.account(results)),
        bills.bills(results, record),
        workings.for_group(results),
        diagnostics.diagnostics(results),
        diagnostics.provenance(results, record),
    ]
    return Document(results.name, run_subtitle(results, "Group report", record), *sections)


def study(results: RunResults, kind: str, *sections: Section | None) -> Document:
    """A report on one question, which ends with the run's warnings."""
    notes = diagnostics.notes(results.notices)
    return Document(results.name, subtitle(results, kind), *sections, notes)


def both(stem: str, document: Document, look: Look) -> Iterator[File]:
    """The document as a page and as a workbook."""
    yield f"{stem}.html", Pages(look).render(document)
    yield f"{stem}.xlsx", workbook.render(document, look)


def zipped(stem: str, files: Iterable[File]) -> File:
    """Some files as one ZIP archive."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, file in files:
            archive.writestr(name, file)
    return f"{stem}.zip", content.getvalue()


def group_files(
    results: RunResults, record: RunRecord, look: Look, progress: Progress
) -> Iterator[File]:
    """The group's report and then the board's summary, each as a page and as a workbook."""
    progress("Writing the group report", 0, 1)
    yield from both("report", group_report(results, record), look)
    yield from both("summary", board_summary(results, record), look)


def statements(
    results: ResultsFile, record: RunRecord, look: Look, progress: Progress
) -> Iterator[Letter]:
    """Each unit's letter with its statement, written one at a time."""
    with drafting(results, record, look, progress, workers=1) as letters:
        yield from letters


@contextmanager
def drafting(
    results: ResultsFile, record: RunRecord, look: Look, progress: Progress, workers: int
) -> Iterator[Iterator[Letter]]:
    """The same letters, on which up to `workers` processes begin before any is read."""

    def reported(letters: Iterator[Letter]) -> Iterator[Letter]:
        for done in range(len(results.units)):
            progress("Writing statements", done, len(results.units))
            yield next(letters)

    with BillLetters(results, record, look).bills(list(results.units), {}, workers) as letters:
        yield reported(letters)


def division_files(results: RunResults, record: RunRecord, look: Look) -> Iterator[File]:
    """Each division's statement. The page is signed, as a unit's is."""
    stems = file_names(results.divisions)
    for name, document in division_statements(results, record):
        yield (
            f"divisions/{stems[name]}.html",
            Pages(look).render(document) + _signature(stems[name]),
        )
        yield f"divisions/{stems[name]}.xlsx", workbook.render(document, look)


def statement_files(letters: Iterable[Letter]) -> Iterator[File]:
    """The page and the workbook of each letter. The page is signed, for `statements_in` to find."""
    for letter in letters:
        yield f"statements/{letter.stem}.html", letter.page + _signature(letter.stem)
        yield f"statements/{letter.stem}.xlsx", letter.workbook


def _signature(stem: str) -> bytes:
    return f"\n<!-- irm statement {digest(stem.encode(errors='replace'))[:12]} -->\n".encode()


def statements_in(folder: Path) -> Iterator[Path]:
    """The statements that irm wrote in a folder. A copy under another name is the user's."""
    for page in (*folder.glob("statements/*.html"), *folder.glob("divisions/*.html")):
        if page.is_file() and page.read_bytes().endswith(_signature(page.stem)):
            yield page
            yield page.with_suffix(".xlsx")
