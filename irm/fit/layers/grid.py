"""Narrow bins of loss size, in which layered rating counts losses."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from irm.base.arrays import Floats, Integers, spread

STEP = 0.1
"""The width of a bin, in the log of the loss."""
_BINS_ABOVE = 80
_BINS_BELOW = 70


@dataclass(frozen=True, eq=False)
class SizeGrid:
    """Bins of equal width in the log of the loss. The last also holds everything larger.

    One bin is centred on the largest loss, so neither the currency nor small losses move the bins.
    """

    centres: Floats
    """The log of each bin's middle, ascending."""

    @classmethod
    def around(cls, amounts: Floats) -> Self:
        """A grid that reaches well beyond these losses at both ends."""
        top = math.log(amounts.max())
        below = math.ceil((top - math.log(amounts.min())) / STEP) + _BINS_BELOW
        return cls(top + STEP * np.arange(-below, _BINS_ABOVE + 1))

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def top(self) -> int:
        """The bin of the largest loss."""
        return len(self) - 1 - _BINS_ABOVE

    @cached_property
    def edges(self) -> Floats:
        """The log of each bin's lower end."""
        return self.centres - STEP / 2

    def places(self, amounts: Floats) -> Floats:
        """Where amounts lie among the bins' middles: 0.5 is halfway between the first two."""
        logs = np.log(np.maximum(amounts, 1e-300))
        return np.asarray(np.clip((logs - self.centres[0]) / STEP, 0, len(self) - 2))

    def entries(self, thresholds: Floats) -> Floats:
        """As `places`, among the bins' lower ends.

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


def at_or_above(counts: Floats) -> Floats:
    """The counts in each bin and all those above it, along the last axis."""
    return np.cumsum(counts[..., ::-1], axis=-1)[..., ::-1]
