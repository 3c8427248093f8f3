"""Narrow bins of loss size, in which layered rating counts losses."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from irm.base.arrays import Floats, Integers, spread
from irm.fit.layers.small_losses import shared_part, small_below

STEP = 0.1
"""The width of a bin, in the log of the loss."""
_BINS_ABOVE = 80
_BINS_BELOW = 70
_ANCHOR_LOSSES = 12


@dataclass(frozen=True, eq=False)
class SizeGrid:
    """Bins of equal width in the log of the loss. The last also holds everything larger.

    One bin is centred on the geometric mean of the largest losses. So neither the currency nor
    small losses move the bins, no one loss moves them much, and a pile at the top has a bin.
    """

    centres: Floats
    """The log of each bin's middle, ascending."""
    anchor: int
    """The bin that is centred on the largest losses."""

    @classmethod
    def around(cls, amounts: Floats) -> Self:
        """A grid that reaches well beyond these losses at both ends."""
        logs = np.sort(np.log(amounts))
        largest = logs[-_ANCHOR_LOSSES:]
        weights = shared_part(largest, small_below(amounts))
        middle = float(np.average(largest, weights=weights))
        below = math.ceil((middle - logs[0]) / STEP) + _BINS_BELOW
        above = math.ceil((logs[-1] - middle) / STEP) + _BINS_ABOVE
        return cls(middle + STEP * np.arange(-below, above + 1), anchor=below)

    def __len__(self) -> int:
        return len(self.centres)

    @cached_property
    def middles(self) -> Floats:
        """Each bin's middle, as an amount."""
        return np.exp(self.centres)

    @cached_property
    def edges(self) -> Floats:
        """The log of each bin's lower end."""
        return self.centres - STEP / 2

    @cached_property
    def lower_ends(self) -> Floats:
        """Each bin's lower end as an amount, such that an even spread averages its middle."""
        return np.asarray(np.exp(self.edges) / math.cosh(STEP / 2))

    def places(self, amounts: Floats) -> Floats:
        """Where amounts lie among the bins' middles: 0.5 is halfway between the first two."""
        logs = np.log(np.maximum(amounts, 1e-300))
        return np.asarray(np.clip((logs - self.centres[0]) / STEP, 0, len(self) - 2))

    def entries(self, thresholds: Floats) -> Floats:
        """Where thresholds lie among the bins' lower ends, on the scale of `places`.

        Spread and then accumulated, these give the share of each bin that is above a threshold.
        """
        return self.places(thresholds * math.exp(STEP / 2))

    def above(self, thresholds: Floats) -> Floats:
        """The share of each bin that is above each threshold; the bins are a new last axis."""
        return np.asarray(
            np.clip(np.arange(len(self)) + 1 - self.entries(thresholds)[..., None], 0, 1)
        )

    def spread(
        self, places: Floats, weights: Floats, rows: Integers | int = 0, row_count: int = 1
    ) -> Floats:
        """Add up weights by row and bin, shape (rows, bins)."""
        return spread(places, weights, len(self), rows, row_count)
