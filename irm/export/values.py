"""The small values that records of every subject are made of."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from irm.base.arrays import Floats
from irm.results.record import ByUnit, Curve
from irm.results.record import finite as finite
from irm.tolerance.distribution import Distribution

Figure = TypeVar("Figure")

_CURVE_POINTS = 100
_COMMONEST_CHANCE = 0.995
_RAREST_CHANCE = 2e-4


def by_unit(units: Sequence[str], figures: Floats) -> ByUnit:
    """Label an array of shape (units,) with the units' names."""
    return dict(zip(units, figures.tolist(), strict=True))


def by_level(figures: Mapping[float, Figure]) -> dict[str, Figure]:
    """Key some figures by their probability levels as text, such as '0.99'."""
    return {f"{level:.12g}": figure for level, figure in figures.items()}


def curve(x: Floats | Sequence[float], y: Floats | Sequence[float]) -> Curve:
    """A line for a chart, without the points that are not finite and so cannot be drawn."""
    points = np.array([x, y], dtype=float)
    drawn = points[:, np.isfinite(points).all(axis=0)]
    return Curve(x=drawn[0].tolist(), y=drawn[1].tolist())


def exceedance(losses: Distribution) -> Curve:
    """The chance of a worse year than each amount: as steps, where there are few outcomes."""
    if len(losses.values) <= _CURVE_POINTS:
        at_or_above = losses.reach
        above = np.append(at_or_above[0], at_or_above[:-1])  # the last step stops short of zero
        steps = np.column_stack([at_or_above, above])
        return curve(losses.values[::-1].repeat(2), steps[::-1].ravel())
    rarest = max(_RAREST_CHANCE, float(losses.reach[0]))
    chances = np.geomspace(_COMMONEST_CHANCE, rarest, _CURVE_POINTS)
    return curve([losses.var(1 - chance) for chance in chances], chances)
