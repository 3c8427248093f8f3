"""Losses counted by size, allowing for recording thresholds and limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from irm.base.arrays import Floats, Integers, at_or_above, ratio
from irm.fit.layers.grid import SizeGrid
from irm.fit.sizes.sample import SeenLosses


@dataclass(frozen=True, eq=False, kw_only=True)
class SizeRecord:
    """Losses on a grid. Arrays have one entry a bin on their last axis, and may have rows."""

    grid: SizeGrid
    floor: float
    """The lowest threshold."""
    exact: Floats
    """The losses whose size is known."""
    censored: Floats
    """Those known only to reach the bin."""
    entering: Floats
    """Those whose recording threshold is at the bin."""

    @classmethod
    def of(
        cls,
        grid: SizeGrid,
        losses: SeenLosses,
        weights: Floats | float = 1.0,
        rows: Integers | int = 0,
        row_count: int = 1,
    ) -> Self:
        """Count the losses, each with its weight and in its row."""
        entries = grid.entries(losses.thresholds)
        places = np.maximum(grid.places(losses.amounts), entries)
        limits = grid.entries(losses.amounts)
        each = np.broadcast_to(weights, entries.shape)
        return cls(
            grid=grid,
            floor=float(losses.thresholds.min()),
            exact=grid.spread(places, each * ~losses.censored, rows, row_count),
            censored=grid.spread(limits, each * losses.censored, rows, row_count),
            entering=grid.spread(entries, each, rows, row_count),
        )

    @classmethod
    def total(cls, records: Sequence[Self], weights: Floats | None = None) -> Self:
        """The sum of all the records' rows, with no rows."""
        factors = np.ones(len(records)) if weights is None else weights

        def added(tables: list[Floats]) -> Floats:
            return np.asarray(
                np.sum([f * np.atleast_2d(t).sum(axis=0) for f, t in zip(factors, tables)], 0)
            )

        return cls(
            grid=records[0].grid,
            floor=min(each.floor for each in records),
            exact=added([each.exact for each in records]),
            censored=added([each.censored for each in records]),
            entering=added([each.entering for each in records]),
        )

    def row(self, row: int) -> Self:
        """One of its rows."""
        return replace(
            self, exact=self.exact[row], censored=self.censored[row], entering=self.entering[row]
        )

    def flat(self) -> Self:
        """The sum of its rows."""
        return self.total([self])

    @cached_property
    def passing(self) -> Floats:
        """The losses that could have been seen to end in the bin, and were larger."""
        # Summed from the top, so that many small losses cost the large ones no precision.
        leaving = self.exact + self.censored - self.entering
        above = at_or_above(leaving[..., 1:])
        return np.asarray(
            np.maximum(np.concatenate([above, np.zeros_like(leaving[..., :1])], axis=-1), 0)
        )

    @property
    def at_risk(self) -> Floats:
        """The losses that could have been seen to end in the bin."""
        return self.passing + self.exact

    def product_limit(self) -> Floats:
        """The chance of each bin, after Kaplan and Meier, for a record with no rows.

        Half a loss more is at risk throughout, so that one lone small loss does not take it all.
        """
        ends = self.exact / (self.at_risk + 0.5)
        ends[-1] = 1
        return np.asarray(ends * np.cumprod(np.append(1.0, 1 - ends[:-1])))

    def completed(self, chances: Floats) -> Floats:
        """The losses in each bin, with censored ones spread above their limits as `chances` are."""
        reach = at_or_above(chances)
        waiting = np.cumsum(self.censored / np.maximum(reach, 1e-200), axis=-1)
        return np.asarray(self.exact + waiting * chances)


def recorded_shares(
    record: SizeRecord, losses: SeenLosses, rows: Integers | int = 0, row_count: int = 1
) -> Floats:
    """The share of each bin's losses that was recorded, shape (rows, bins); zero with no loss.

    Where the losses of a row have different thresholds, each stands for one over the chance of
    reaching its own. `record` gives those chances.
    """
    grid = record.grid
    entries = grid.entries(losses.thresholds)
    reach = at_or_above(record.product_limit())
    stands_for = 1 / np.maximum(np.interp(entries, np.arange(len(grid)), reach), 1e-9)
    reached = np.cumsum(grid.spread(entries, stands_for, rows, row_count), axis=1)
    return ratio(reached, reached[:, -1:])
