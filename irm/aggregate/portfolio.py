"""Everything that the engine simulates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from irm.base.text import label_key
from irm.cover.scope import CellKey
from irm.cover.terms import Cover
from irm.dependence.copulas import Copula, Independent
from irm.dependence.correlation import Loadings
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
        """One of its losses, with the multiplier applied."""
        return Hit(self.unit, self.event_type, self.size.scaled(self.multiplier))

    def with_more_losses(self, factor: float) -> "Cell":
        """The same cell with `factor` times as many losses, of the same sizes."""
        return replace(self, frequency=self.frequency.scaled(factor))

    @property
    def expected_loss(self) -> float:
        """The mean annual loss, before insurance and surges."""
        count = self.frequency.expected * self.multiplier
        return count * self.size.mean if count else 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Portfolio:
    """Cells and shocks are kept in name order, which makes results blind to the order of input."""

    units: tuple[str, ...]
    cells: tuple[Cell, ...] = ()
    copula: Copula = field(default_factory=Independent)
    loadings: Mapping[CellKey, Loadings] = field(default_factory=dict)
    """Each cell's weights on the copula's common factors."""
    shocks: tuple[Shock, ...] = ()
    cover: Cover = field(default_factory=Cover)
    column_factors: Mapping[str, float] = field(default_factory=dict)
    """For a ready table, which has no cells: a control's factor on each unit's losses."""
    deep_tail: bool = False
    """Whether outcomes must reach far rarer years than a run's capital usually needs."""

    def __post_init__(self) -> None:
        cells = sorted(self.cells, key=lambda cell: tuple(map(label_key, cell.key)))
        shocks = sorted(self.shocks, key=lambda shock: shock.name)
        object.__setattr__(self, "cells", tuple(cells))
        object.__setattr__(self, "shocks", tuple(shocks))

    @property
    def factor_count(self) -> int:
        """How many common factors the loadings use."""
        used = (factor for loadings in self.loadings.values() for factor, _ in loadings.factors)
        return max(used, default=-1) + 1

    def expected_hits(self) -> Iterator[tuple[float, Hit]]:
        """Each hit of the cells and shocks that can happen, after its expected number a year."""
        for cell in self.cells:
            if count := cell.frequency.expected:
                yield count, cell.hit
        for shock in self.shocks:
            if count := shock.frequency.expected:
                yield from ((count, hit) for hit in shock.hits)

    def possible_hits(self) -> Iterator[Hit]:
        """The hits of the cells and shocks whose frequency is not zero."""
        return (hit for _, hit in self.expected_hits())

    def hits(self) -> Iterator[Hit]:
        """Every place where a loss can fall: the cells, and then each shock's hits."""
        yield from (cell.hit for cell in self.cells)
        yield from (hit for shock in self.shocks for hit in shock.hits)
