"""The analyst's own words may name other units. A unit's papers never do."""

import re
from collections.abc import Iterable, Mapping

from irm.base.text import label_key


class Privacy:
    """Hides the names of other units in any text that a unit is sent."""

    def __init__(self, units: Iterable[str], other_names: Mapping[str, str]) -> None:
        """`other_names` are those of the past, each with the unit that it is now."""
        names = dict(other_names) | {unit: unit for unit in units}
        self._units = {label_key(name): unit for name, unit in names.items()}
        spellings = (r"\s*".join(map(re.escape, name.split())) for name in names if name.strip())
        any_name = "|".join(sorted(spellings, key=len, reverse=True)) or "(?!)"
        self._pattern = re.compile(rf"(?<![A-Za-z0-9])(?:{any_name})(?![A-Za-z0-9])", re.IGNORECASE)

    def masked(self, text: str, reader: str) -> str:
        """The text as the unit `reader` may see it, whatever the case and spacing of a name."""

        def replacement(match: re.Match[str]) -> str:
            is_own = self._units.get(label_key(match[0])) == reader
            return match[0] if is_own else "another unit"

        return self._pattern.sub(replacement, text)
