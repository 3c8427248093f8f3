"""The reports of a run, as files by name."""

from collections.abc import Callable, Iterator
from pathlib import Path

from irm.allocate.comparison import under_other_dependence
from irm.analysis import Analysis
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

File = tuple[str, bytes]


def group_report(run: Analysis, record: Record) -> Document:
    """One screen of findings, the detail in the order of the pipeline, and then the evidence."""
    return Document(
        run.model.name,
        subtitle(
            run, "Group report", f"Run {record.number}", "Issued" if record.invoices else "Draft"
        ),
        summary.summary(run),
        data.data(run.inputs),
        fits.fits(run),
        cover.cover(run),
        risk.risk(run),
        charges.charges(run),
        exhibits.exhibits(run),
        capital.capital(run, under_other_dependence(run.priced)),
        solvency.solvency(run),
        mitigations.mitigations(run),
        mitigations.details(run),
        bills.bills(run, record),
        workings.for_group(run),
        diagnostics.diagnostics(run),
        provenance.provenance(run, record),
    )


def study(run: Analysis, kind: str, *sections: Section | None) -> Document:
    """A report on one question, which ends with the run's warnings."""
    return Document(run.model.name, subtitle(run, kind), *sections, diagnostics.notes(run.warnings))


def both(stem: str, document: Document, look: Look, pages: Pages | None = None) -> Iterator[File]:
    yield f"{stem}.html", (pages or Pages(look)).render(document)
    yield f"{stem}.xlsx", workbook.render(document, look)


def run_files(
    run: Analysis, record: Record, look: Look, progress: Callable[[str, int, int], None]
) -> Iterator[File]:
    pages, statements = Pages(look), Statements(run, record)
    progress("Writing the group report", 0, 1)
    yield from both("report", group_report(run, record), look, pages)
    for done, (unit, stem) in enumerate(file_names(run.units).items()):
        progress("Writing statements", done, len(run.units))
        (name, page), book = both(f"statements/{stem}", statements.of(unit), look, pages)
        yield from ((name, page + _signature(stem)), book)


def _signature(stem: str) -> bytes:
    return f"\n<!-- irm statement {digest(stem.encode(errors='replace'))[:12]} -->\n".encode()


def statements_in(folder: Path) -> Iterator[Path]:
    """Those that irm wrote there. A copy under another name is the user's."""
    for page in folder.glob("statements/*.html"):
        if page.is_file() and page.read_bytes().endswith(_signature(page.stem)):
            yield from (page, page.with_suffix(".xlsx"))
