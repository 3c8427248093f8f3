"""A run as one unit may see it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from irm.results.fits import FullCell
from irm.results.full import FullResults
from irm.results.units import FullUnit


@dataclass(frozen=True, kw_only=True, eq=False)
class UnitView:
    results: FullResults
    name: str
    cells: Mapping[str, FullCell]
    """The unit's own, by event type."""
    unit_names: re.Pattern[str]
    """Matches the name of any unit."""

    @property
    def unit(self) -> FullUnit:
        return self.results.units[self.name]

    def private(self, text: str) -> str:
        """The analyst's words, such as a mitigation's name, with no other unit named."""

        def replacement(match: re.Match[str]) -> str:
            return self.name if match[0] == self.name else "another unit"

        return self.unit_names.sub(replacement, text)
