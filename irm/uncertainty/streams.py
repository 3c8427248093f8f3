"""A unit's losses in every draw, as independent streams that have met the terms on one event."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irm.aggregate.portfolio import Cell, Portfolio
from irm.base.arrays import Floats, ratio
from irm.cover.single_loss import alone
from irm.distributions import Frequency
from irm.uncertainty.draws import CHANCES, CellDraws, Draws, Slices, slices
from irm.uncertainty.scores import ROWS


@dataclass(frozen=True, eq=False, kw_only=True)
class Stream:
    """A cell's or a shock's losses to one unit. Arrays have shape (rows, slices)."""

    frequency: Frequency
    chances: Floats
    """Of each slice, times the draw's factor on the number of such losses."""
    amounts: Floats

    @cached_property
    def mean(self) -> Floats:
        """A year's, shape (rows,)."""
        return np.asarray(
            self.frequency.expected * np.einsum("rs,rs->r", self.chances, self.amounts)
        )

    @property
    def year_cv_squared(self) -> float:
        """The variance of its rate from year to year, over that rate's square."""
        count = self.frequency.expected
        return max(self.frequency.variance - count, 0) / count**2


@dataclass(frozen=True, eq=False, kw_only=True)
class UnitStreams:
    """Each loss has gone through the waterfall as if it were alone in its year."""

    net: list[Stream]
    """After insurance."""
    beyond_event_retention: list[Stream]
    """Empty unless the unit has one."""


def streams(portfolio: Portfolio, draws: Draws) -> Iterator[UnitStreams]:
    """Yield each unit's streams in turn, so that only one unit's are in memory at a time."""
    sources: dict[str, list[tuple[Cell, CellDraws | None]]] = defaultdict(list)
    for cell in portfolio.cells:
        sources[cell.unit].append((cell, draws.get(cell.key)))
    for shock in portfolio.shocks:
        for hit in shock.hits:  # each is like a cell that is not fitted
            sources[hit.unit].append((Cell(*hit.key, shock.frequency, hit.size), None))
    for unit in portfolio.units:
        found = UnitStreams(net=[], beyond_event_retention=[])
        for cell, drawn in sources[unit]:
            if not cell.frequency.expected:
                continue
            sliced = _drawn_slices(cell, drawn) if drawn else slices(cell.size)
            gross = np.minimum(sliced.amounts, cell.size.cap) * cell.multiplier
            net, kept = alone(portfolio.cover, cell.key, gross.ravel())
            found.net.append(_stream(cell.frequency, sliced, net))
            if kept is not None:
                found.beyond_event_retention.append(_stream(cell.frequency, sliced, net - kept))
        yield found


def _drawn_slices(cell: Cell, drawn: CellDraws) -> Slices:
    """A control on some causes gives a cell other sizes, which then move as the fitted ones do."""
    sliced = drawn.slices()
    fitted = drawn.fitted.cell.size
    if cell.size.severity == fitted.severity:
        return sliced
    factors = ratio(slices(cell.size).amounts, slices(replace(fitted, cap=np.inf)).amounts)
    return sliced._replace(amounts=sliced.amounts * factors)


def _stream(frequency: Frequency, gross: Slices, amounts: Floats) -> Stream:
    shape = (ROWS, len(CHANCES))
    return Stream(
        frequency=frequency,
        chances=np.broadcast_to(gross.chances, shape),
        amounts=np.broadcast_to(amounts.reshape(gross.amounts.shape), shape),
    )


def total_mean(found: list[Stream]) -> Floats:
    """The streams' expected sum in a year, shape (rows,)."""
    return sum((each.mean for each in found), np.zeros(ROWS))


def relative(figures: Floats) -> Floats:
    """Each draw's figures over the estimate's, which are the first row; 1 where that is zero."""
    estimate = np.broadcast_to(figures[:1], figures.shape)
    return np.where(estimate > 0, ratio(figures, estimate), 1.0)
