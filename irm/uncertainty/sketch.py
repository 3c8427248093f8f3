"""A portfolio in every draw, as no more than the expected number of losses of each size.

That gives means exactly, and the spread of a year's total well enough to tell how a charge moves
from one draw to another. Each loss goes through the waterfall as if it were alone in its year.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irm.aggregate.portfolio import Portfolio
from irm.base.arrays import Floats, ratio
from irm.cover.scope import CellKey
from irm.cover.single_loss import alone
from irm.cover.terms import Cover
from irm.distributions import Frequency
from irm.uncertainty.draws import ROWS, Doubts, quantiles

_ROUNDS = 9


@dataclass(frozen=True, eq=False, kw_only=True)
class Stream:
    """A cell's or a shock's losses to one unit."""

    counts: Floats
    """Expected in a year, shape (rows,) or (1,)."""
    swing: float
    """The variance of that from year to year, over its square."""
    chances: Floats
    """Shape (sizes,)."""
    amounts: Floats
    """Shape (rows or 1, sizes)."""

    def total(self, values: Floats) -> Floats:
        """The expected yearly sum of a value of each loss."""
        return np.asarray(self.counts * np.einsum("rs,s->r", values, self.chances))

    @cached_property
    def mean(self) -> Floats:
        return self.total(self.amounts)


@dataclass(frozen=True, eq=False)
class Sketch:
    """Independent streams. Its figures have shape (rows,)."""

    streams: Sequence[Stream] = ()

    @classmethod
    def joined(cls, sketches: Iterable["Sketch"]) -> "Sketch":
        return cls([stream for each in sketches for stream in each.streams])

    @cached_property
    def mean(self) -> Floats:
        return sum((each.mean for each in self.streams), np.zeros(ROWS))

    def spread(self, chance: float) -> Floats:
        """The r at which a year's expected sum of x² / (r² + r x) over its losses is `chance`.

        With many light losses it goes as their total's standard deviation. With a few heavy ones
        it goes as the mean of those beyond r, which a year holds with about that chance.
        """
        swings = sum(each.swing * each.mean**2 for each in self.streams)
        spread = np.maximum(self.mean, 1e-100)
        for _ in range(_ROUNDS):
            found = swings / spread**2 + self.beyond(spread) / spread
            spread = np.maximum(spread * (found / chance) ** (2 / 3), 1e-100)
        return np.where(self.mean > 0, spread, 0.0)

    def beyond(self, scale: Floats) -> Floats:
        """The expected sum of the losses, each weighted by x / (x + `scale`)."""
        found = np.zeros(ROWS)
        for each in self.streams:
            found += each.total(each.amounts**2 / (each.amounts + scale[:, None] + 1e-100))
        return found


def relative(figures: Floats) -> Floats:
    """Over the estimate's, in the first row; 1 where that is zero."""
    estimate = np.broadcast_to(figures[:1], figures.shape)
    return np.where(estimate > 0, ratio(figures, estimate), 1.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class UnitSketch:
    net: Sketch
    """After insurance."""
    beyond_event_retention: Sketch
    """Empty unless the unit has one."""


def sketches(portfolio: Portfolio, doubts: Doubts) -> dict[str, UnitSketch]:
    net: dict[str, list[Stream]] = defaultdict(list)
    passed_on: dict[str, list[Stream]] = defaultdict(list)

    def add(
        key: CellKey, frequency: Frequency, factors: Floats, sizes: tuple[Floats, Floats]
    ) -> None:
        both = _streams(portfolio.cover, key, frequency, factors, sizes)
        net[key[0]] += both[:1]
        passed_on[key[0]] += both[1:]

    for cell in portfolio.cells:
        drawn = doubts.get(cell.key)
        chances, amounts = drawn.losses() if drawn else quantiles(cell.size)
        amounts = np.minimum(amounts, cell.size.cap) * cell.multiplier
        add(cell.key, cell.frequency, drawn.counts if drawn else np.ones(1), (chances, amounts))
    for shock in portfolio.shocks:
        for hit in shock.hits:
            add(hit.key, shock.frequency, np.ones(1), quantiles(hit.size))
    return {
        unit: UnitSketch(net=Sketch(net[unit]), beyond_event_retention=Sketch(passed_on[unit]))
        for unit in portfolio.units
    }


def _streams(
    cover: Cover, key: CellKey, frequency: Frequency, factors: Floats, sizes: tuple[Floats, Floats]
) -> list[Stream]:
    """After insurance and, if the unit has an event retention, beyond that too."""
    count = frequency.expected
    if not count:
        return []
    chances, gross = sizes
    net, kept = alone(cover, key, gross.ravel())
    parts = [net] if kept is None else [net, net - kept]
    return [
        Stream(
            counts=count * factors,
            swing=max(frequency.variance - count, 0) / count**2,
            chances=chances,
            amounts=part.reshape(gross.shape),
        )
        for part in parts
    ]
