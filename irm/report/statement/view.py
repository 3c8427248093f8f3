"""A run as one unit may see it."""

from collections.abc import Mapping
from dataclasses import dataclass

from irm.report.privacy import Privacy
from irm.results.fits import CellResult
from irm.results.run import RunResults
from irm.results.units import UnitResult


@dataclass(frozen=True, kw_only=True, eq=False)
class UnitView:
    """A run's results, as one unit's statement may show them."""

    results: RunResults
    name: str
    cells: Mapping[str, CellResult]
    """The unit's own, by event type."""
    privacy: Privacy

    @property
    def unit(self) -> UnitResult:
        return self.results.units[self.name]

    def private(self, text: str) -> str:
        """The analyst's words, such as a mitigation's name, with no other unit named."""
        return self.privacy.masked(text, self.name)
