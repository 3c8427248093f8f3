"""What fitting a history yields."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from irm.aggregate.portfolio import Cell
from irm.base.arrays import Floats
from irm.fit.class_plan import ClassPlan
from irm.fit.counts import CountFit
from irm.fit.experience import Experience
from irm.fit.layers.pooling import RegisterCurves
from irm.fit.layers.rating import RatedType
from irm.fit.sizes.selection import SeverityFit
from irm.fit.sizes.severities import UnitSeverity


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedCell:
    """A cell of the billed year, with the fits and the history that it came from."""

    cell: Cell
    severity: UnitSeverity
    counts: CountFit
    losses: int
    """How many the register holds."""
    own_frequency: float | None
    """What the unit's own history alone gives for the billed year; None for a new unit."""
    class_factor: float
    """The part of that which a change of class explains."""
    trend_factor: float
    """For the projected trend in the number of losses."""
    credibility: float
    """The weight on the unit's own frequency, from 0 to 1."""
    historical_loss: float | None
    """The average annual loss in the register, at the billed year's exposure."""
    unrecorded: float
    """The share of modelled losses that would lie below the recording threshold."""
    peers_frequency: float
    """What is expected in the billed year of a unit of its size and class."""
    frequency_cv_squared: float
    """The variance of the true frequency about the fitted one, over that one's square."""
    common_cv_squared: float
    """A further such variance, which is common to the event type's cells."""
    average_loss: float | None
    """Of its own in the register; None if it has had none."""


@dataclass(frozen=True, kw_only=True)
class AgainstHistory:
    """Expected annual loss beside the register's average, both at the billed year's exposure."""

    modelled: float
    history: float

    @classmethod
    def of(cls, cells: Iterable[FittedCell]) -> "AgainstHistory":
        """The sums over those of `cells` that have a history."""
        modelled = 0.0
        history = 0.0
        for each in cells:
            if each.historical_loss is not None:
                modelled += each.cell.expected_loss
                history += each.historical_loss
        return cls(modelled=modelled, history=history)

    @property
    def gap(self) -> float:
        """How far apart they are, whichever is larger."""
        return abs(self.modelled - self.history)


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedType:
    """One event type's experience, the fits that its units share, and its cells."""

    experience: Experience
    """The losses that the units share."""
    counts: CountFit
    plan: ClassPlan
    cells: tuple[FittedCell, ...]
    expected: Floats
    """The counts that the rates give for the register, shape (units, years)."""
    recorded: Floats
    """The share of such losses that the register holds, shape (units, years)."""
    whole: Experience
    """With the small losses, which `experience` leaves out."""
    slope: float
    """The power of exposure with which peers' numbers of losses grow: 1 if in proportion."""
    size_slope: float
    """The power with which their sizes grow."""
    layers: RatedType | None = None
    """None under a named family."""

    @property
    def places(self) -> list[int]:
        """Where each cell's unit is among the experience's."""
        units = pd.Index([each.cell.unit for each in self.cells])
        return list(map(int, self.whole.units.get_indexer(units)))

    @property
    def small_below(self) -> float:
        """Smaller losses are each unit's own; zero if there are none such."""
        edge = self.layers.losses.curve.small_below if self.layers else 0.0
        return edge if edge > self.whole.amount.min() else 0.0


@dataclass(frozen=True, eq=False)
class Fitted:
    """Every fit to a history. `types` is by event type."""

    types: Mapping[str, FittedType]
    severities: Mapping[str, SeverityFit]
    """By subject: an event type, a cell, or the whole register."""
    years_recorded: float
    curves: RegisterCurves | None = None
    """Of the event types that are layered."""

    @property
    def cells(self) -> list[FittedCell]:
        """The fitted cells of all event types."""
        return [cell for kind in self.types.values() for cell in kind.cells]

    def against_history(self) -> dict[str, AgainstHistory]:
        """Each unit's sums over its cells that have a history. A unit with none is left out."""
        by_unit: dict[str, list[FittedCell]] = {}
        for each in self.cells:
            if each.historical_loss is not None:
                by_unit.setdefault(each.cell.unit, []).append(each)
        return {unit: AgainstHistory.of(cells) for unit, cells in by_unit.items()}


def rating_factor(kind: FittedType, unit: str, changes: Mapping[str, str]) -> float:
    """What the unit's frequency is multiplied by if its indicators move to the levels `changes`."""
    rows: pd.DataFrame = kind.experience.rows
    rows = rows[rows["billed"] & (rows["unit"] == unit)]
    if rows.empty:
        return 1.0
    exposure = rows["exposure"].to_numpy()
    before = kind.plan.factors(rows) @ exposure
    after = kind.plan.factors(rows, changes) @ exposure
    return float(after / before)
