"""Which cells a policy, a surge or a control applies to."""

from dataclasses import dataclass

CellKey = tuple[str, str]
"""A unit and an event type."""


@dataclass(frozen=True)
class Scope:
    """An empty set means every unit, or every event type."""

    units: frozenset[str] = frozenset()
    event_types: frozenset[str] = frozenset()

    def covers(self, unit: str, event_type: str) -> bool:
        return self.reaches(unit) and (not self.event_types or event_type in self.event_types)

    def reaches(self, unit: str) -> bool:
        return not self.units or unit in self.units
