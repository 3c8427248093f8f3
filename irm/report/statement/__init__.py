"""A unit's statement. It holds that unit's figures alone, and no total of the group's."""

from collections import defaultdict

from irm.report import wording
from irm.report.document import Bullets, Document, Section, Text
from irm.report.privacy import Privacy
from irm.report.sections import workings
from irm.report.sections.common import RunRecord, subtitle
from irm.report.statement import detail, front
from irm.report.statement.view import UnitView
from irm.results.fits import CellResult
from irm.results.run import RunResults


class Statements:
    """Describes the statement of any unit of one run."""

    def __init__(self, results: RunResults, record: RunRecord, privacy: Privacy) -> None:
        self._results = results
        self._record = record
        self._privacy = privacy
        self._cells: dict[str, dict[str, CellResult]] = defaultdict(dict)
        for cell in results.cells:
            self._cells[cell.unit][cell.event_type] = cell

    def of(self, unit: str) -> Document:
        """The statement of the unit with this name."""
        results = self._results
        view = UnitView(results=results, name=unit, cells=self._cells[unit], privacy=self._privacy)
        status = self._record.draft
        if number := self._record.invoices.get(unit):
            status = f"Bill {number}"
        terms = [Text(f"{term}: {meaning}") for term, meaning in wording.TERMS.items()]
        sections = [
            front.what_you_pay(view),
            front.why(view),
            front.what_changed(view),
            front.what_would_lower_it(view),
            detail.detail(view),
            workings.for_unit(results, unit),
            Section("Terms", Bullets("", terms)),
        ]
        return Document(
            f"{unit}: operational risk statement",
            subtitle(results, view.private(results.name), status),
            *sections,
        )
