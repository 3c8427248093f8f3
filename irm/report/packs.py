"""The reports of a run, as files by name."""

from collections.abc import Callable, Iterator
from pathlib import Path

from irm.base.files import digest
from irm.report.document import Document, Section
from irm.report.look import Look
from irm.report.names import file_names
from irm.report.render import workbook
from irm.report.render.html import Pages
from irm.report.sections import (
    bills,
    capital,
    charges,
    cover,
    data,
    diagnostics,
    exhibits,
    fits,
    mitigations,
    provenance,
    risk,
    solvency,
    summary,
    workings,
)
from irm.report.sections.common import Record, subtitle
from irm.report.statement import Statements
from irm.results.full import FullResults

File = tuple[str, bytes]


def group_report(results: FullResults, record: Record) -> Document:
    """One screen of findings, the detail in the order of the pipeline, and then the evidence."""
    sections = [
        summary.summary(results),
        data.loss_data(results.data),
        fits.fits(results),
        cover.cover(results),
        risk.risk(results),
        charges.charges(results),
        exhibits.exhibits(results),
        capital.capital(results),
        solvency.solvency(results),
        mitigations.mitigations(results),
        mitigations.details(results),
        bills.bills(results, record),
        workings.for_group(results),
        diagnostics.diagnostics(results),
        provenance.provenance(results, record),
    ]
    status = "Issued" if record.invoices else "Draft"
    heading = subtitle(results, "Group report", f"Run {record.number}", status)
    return Document(results.name, heading, *sections)


def study(results: FullResults, kind: str, *sections: Section | None) -> Document:
    """A report on one question, which ends with the run's warnings."""
    notes = diagnostics.notes(results.notices)
    return Document(results.name, subtitle(results, kind), *sections, notes)


def both(stem: str, document: Document, look: Look) -> Iterator[File]:
    """The document as a page and as a workbook."""
    yield f"{stem}.html", Pages(look).render(document)
    yield f"{stem}.xlsx", workbook.render(document, look)


def run_files(
    results: FullResults, record: Record, look: Look, progress: Callable[[str, int, int], None]
) -> Iterator[File]:
    """The group report and every statement. `progress` takes a stage, work done and work in all."""
    pages = Pages(look)
    progress("Writing the group report", 0, 1)
    report = group_report(results, record)
    yield "report.html", pages.render(report)
    yield "report.xlsx", workbook.render(report, look)

    statements = Statements(results, record)
    for done, (unit, stem) in enumerate(file_names(results.units).items()):
        progress("Writing statements", done, len(results.units))
        statement = statements.of(unit)
        yield f"statements/{stem}.html", pages.render(statement) + _signature(stem)
        yield f"statements/{stem}.xlsx", workbook.render(statement, look)


def _signature(stem: str) -> bytes:
    return f"\n<!-- irm statement {digest(stem.encode(errors='replace'))[:12]} -->\n".encode()


def statements_in(folder: Path) -> Iterator[Path]:
    """Those that irm wrote there. A copy under another name is the user's."""
    for page in folder.glob("statements/*.html"):
        if page.is_file() and page.read_bytes().endswith(_signature(page.stem)):
            yield page
            yield page.with_suffix(".xlsx")
