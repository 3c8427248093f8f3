"""Shock scenarios."""

from dataclasses import dataclass

from irm.cover.scope import CellKey, Scope
from irm.distributions import Frequency, LossSize


@dataclass(frozen=True)
class Hit:
    """What one event costs one unit under one event type."""

    unit: str
    event_type: str
    size: LossSize

    @property
    def key(self) -> CellKey:
        return self.unit, self.event_type


@dataclass(frozen=True)
class Surge:
    """A shock's effect on ordinary losses: for that year, cells in `scope` have more or larger."""

    scope: Scope
    frequency_factor: float = 1.0
    severity_factor: float = 1.0


@dataclass(frozen=True)
class Shock:
    """One cause. Its hits share a percentile: a bad case for one unit is a bad case for all."""

    name: str
    frequency: Frequency
    hits: tuple[Hit, ...] = ()
    surges: tuple[Surge, ...] = ()
    is_scenario: bool = False
    """An expert's addition to a cell, on which that cell's controls act too."""

    @property
    def chance(self) -> float:
        """The probability that it strikes in a year."""
        return self.frequency.sf(0)
