"""Which cells a policy, a surge or a control applies to."""

from dataclasses import dataclass
from functools import lru_cache

CellKey = tuple[str, str]
"""A unit and an event type."""


@dataclass(frozen=True)
class Scope:
    """Some units and some event types. An empty set means all of them."""

    units: frozenset[str] = frozenset()
    event_types: frozenset[str] = frozenset()

    def covers(self, unit: str, event_type: str) -> bool:
        """Whether it includes this cell."""
        return self.reaches(unit) and (not self.event_types or event_type in self.event_types)

    def reaches(self, unit: str) -> bool:
        """Whether it includes any cell of this unit."""
        return not self.units or unit in self.units


@lru_cache(maxsize=1024)  # a policy's scope is asked for once for every cell
def scope_of(units: tuple[str, ...], event_types: tuple[str, ...]) -> Scope:
    """The scope that the model's keys `unit` and `event_type` describe."""
    return Scope(frozenset(units), frozenset(event_types))
