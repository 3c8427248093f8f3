"""One grid of exceedance probabilities, even in log-odds, on which quantiles are tabulated.

Log-odds resolve both ends of a distribution, and an even spacing needs no search. Linear
interpolation at this spacing is good to about one part in 100,000.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from irm.base.arrays import Floats, Integers

_FIRST = -46  # in log-odds
_LAST = 23
_PER_UNIT = 64  # nodes in each unit of log-odds

PROBABILITIES: Floats = special.expit(
    np.arange(_FIRST * _PER_UNIT, _LAST * _PER_UNIT + 1) / _PER_UNIT
)
"""Ascending, from 1e-20 to 1 - 1e-10."""


class GridPlaces(NamedTuple):
    """Where some probabilities fall on the grid."""

    node: Integers
    """The one at or below each probability."""
    fraction: Floats
    """Of the way from there to the next."""

    def read(self, table: Floats) -> Floats:
        """Interpolate values tabulated at `PROBABILITIES`."""
        values = np.diff(table, append=table[-1]).take(self.node)
        values *= self.fraction
        values += table.take(self.node)
        return values


def locate(p: Floats) -> GridPlaces:
    """Where each probability falls; one beyond the grid, at its end."""
    # node + fraction = (log(p / (1 - p)) - _FIRST) * _PER_UNIT, worked in place for speed.
    place = np.clip(p, PROBABILITIES[0], PROBABILITIES[-1])
    place /= 1 - place
    np.log(place, out=place)
    place -= _FIRST
    place *= _PER_UNIT
    node = place.astype(np.intp)
    place -= node
    return GridPlaces(node, place)
