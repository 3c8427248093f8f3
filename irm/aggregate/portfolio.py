"""Everything that the engine simulates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from irm.base.text import label_key
from irm.cover.insurance import Policy
from irm.cover.scope import Scope
from irm.dependence.copulas import Copula, Independent
from irm.dependence.correlation import CellKey, Loadings
from irm.dependence.shocks import Hit, Shock
from irm.distributions import Frequency, LossSize


@dataclass(frozen=True)
class Cell:
    """One unit's losses of one event type, for the billed year."""

    unit: str
    event_type: str
    frequency: Frequency
    size: LossSize
    multiplier: float = 1.0
    """A control's factor on every loss. Kept apart, so that drawn totals can just be rescaled."""

    @property
    def key(self) -> CellKey:
        return self.unit, self.event_type

    @property
    def hit(self) -> Hit:
        return Hit(self.unit, self.event_type, self.size.scaled(self.multiplier))

    @property
    def expected_loss(self) -> float:
        count = self.frequency.expected * self.multiplier
        return count * self.size.mean if count else 0.0


@dataclass(frozen=True)
class AnnualCap:
    """Each unit in `scope` loses at most `amount` a year under the event types in it."""

    scope: Scope
    amount: float


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Cells, shocks and policies are in name order, which makes results blind to input order."""

    units: tuple[str, ...]
    cells: tuple[Cell, ...]
    copula: Copula = field(default_factory=Independent)
    loadings: Mapping[CellKey, Loadings] = field(default_factory=dict)
    shocks: tuple[Shock, ...] = ()
    policies: tuple[Policy, ...] = ()
    event_retentions: Mapping[str, float] = field(default_factory=dict)
    annual_caps: tuple[AnnualCap, ...] = ()
    column_factors: Mapping[str, float] = field(default_factory=dict)
    """For a ready table, which has no cells: a control's factor on each unit's losses."""

    def __post_init__(self) -> None:
        cells = sorted(self.cells, key=lambda cell: tuple(map(label_key, cell.key)))
        object.__setattr__(self, "cells", tuple(cells))
        for name in ("shocks", "policies"):
            ordered = sorted(getattr(self, name), key=lambda item: item.name)
            object.__setattr__(self, name, tuple(ordered))

    def hits(self) -> Iterator[Hit]:
        """Every place where a loss can fall."""
        yield from (cell.hit for cell in self.cells)
        yield from (hit for shock in self.shocks for hit in shock.hits)
