"""Newton's method within bounds, for a smooth cost of a few coordinates.

Slopes and curvatures come from central differences, and the search goes on until no step gains
more than rounding could. So where it ends does not hang on the last digits of the cost, which
differ between processors. The steps are kept within a trust region.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from irm.base.arrays import Flags, Floats

Cost = Callable[[Floats], float]

_MOST_STEPS = 300
_LEAST_GAIN = 1e-13
_LEAST_SHARE = 0.1  # of the gain that a step promised; with less, a shorter one is tried
_GOOD_SHARE = 0.6  # with more, the next may be longer
_LONGEST_STEP = 2.0
_LONGEST_DIFFERENCE = 1e-3
_RISE_OVER_A_DIFFERENCE = 1e-8  # far above rounding, and small enough for the cost to be quadratic
_LEAST_CURVATURE = 1e-9


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where a search ended."""

    point: Floats
    cost: float
    hessian: Floats | None
    """None if the cost is infinite at the point or next to it."""
    settled: bool = True
    """False if the search ran out of steps."""


@dataclass(frozen=True, eq=False)
class Box:
    """The bounds: the least and the most that each coordinate may be."""

    low: Floats
    high: Floats

    def clip(self, point: Floats) -> Floats:
        """The nearest point within the bounds."""
        return np.clip(point, self.low, self.high)

    def touched_by(self, point: Floats) -> Flags:
        """Whether each coordinate of the point is at a bound."""
        return (point <= self.low) | (point >= self.high)


def minimise(cost: Cost, start: Floats, bounds: Box) -> Minimum:
    """The local minimum downhill from `start`, within the bounds.

    The cost is infinite where it does not exist. It is also read just beyond the bounds.
    """
    point = bounds.clip(start)
    value = cost(point)
    differences: Floats = 1e-4 * np.eye(len(point))
    radius = 1.0
    hessian = None
    for _ in range(_MOST_STEPS):
        derivatives = _derivatives(cost, point, value, differences)
        if derivatives is None:
            return Minimum(point, value, None)
        slope, hessian = derivatives
        differences = _differences_for(hessian)
        while True:
            trial = _step_within_bounds(point, slope, hessian, radius, bounds)
            step = trial - point
            promised = -float(slope @ step + step @ hessian @ step / 2)
            trial_value = cost(trial)
            if promised >= _LEAST_GAIN and value - trial_value < _GOOD_SHARE * promised:
                trial, trial_value = _back_to_the_ridge(cost, trial, trial_value, hessian, bounds)
            gain = value - trial_value
            if promised < _LEAST_GAIN:
                if gain < -_LEAST_GAIN:
                    return Minimum(point, value, hessian)
                if not bounds.touched_by(trial)[step != 0].any():
                    return Minimum(trial, trial_value, hessian)
                break
            if gain > _LEAST_SHARE * promised:
                break
            radius = math.hypot(*step) / 4
        if gain > _GOOD_SHARE * promised:
            radius = min(max(radius, 2 * math.hypot(*step)), _LONGEST_STEP)
        point = trial
        value = trial_value
    return Minimum(point, value, hessian, settled=False)


def _back_to_the_ridge(
    cost: Cost, point: Floats, value: float, hessian: Floats, bounds: Box
) -> tuple[Floats, float]:
    """The point and its cost after a step in the most curved direction, if that gains.

    A straight step leaves a ridge that bends. Without this, only tiny ones would be taken.
    """
    free = ~bounds.touched_by(point)
    if np.count_nonzero(free) < 2:
        return point, value
    across = np.zeros(len(point))
    across[free] = _differences_for(hessian[free][:, free])[-1]
    for _ in range(2):
        up = cost(point + across)
        down = cost(point - across)
        bend = up + down - 2 * value
        if not 0 < bend < math.inf:
            break
        nearer = bounds.clip(point + across * (down - up) / (2 * bend))
        if not (nearer_value := cost(nearer)) < value:
            break
        point = nearer
        value = nearer_value
    return point, value


def _derivatives(
    cost: Cost, point: Floats, value: float, differences: Floats
) -> tuple[Floats, Floats] | None:
    """The slope and the Hessian, from the cost on each side along every row of `differences`.

    The rows are at right angles to one another.
    """
    up = np.array([cost(point + each) for each in differences])
    down = np.array([cost(point - each) for each in differences])
    bends = np.diag(up + down - 2 * value)
    for i, j in combinations(range(len(point)), 2):
        diagonal = differences[i] + differences[j]
        both = cost(point + diagonal) + cost(point - diagonal) - 2 * value
        bends[i, j] = bends[j, i] = (both - bends[i, i] - bends[j, j]) / 2
    if not np.isfinite(bends).all():
        return None
    inverse = differences.T / (differences**2).sum(axis=1)
    return inverse @ (up - down) / 2, inverse @ bends @ inverse.T


def _differences_for(hessian: Floats) -> Floats:
    """Short across a ridge and long along it, so that its slope can be told. Most curved last."""
    curvatures, directions = np.linalg.eigh(hessian)
    lengths = np.sqrt(_RISE_OVER_A_DIFFERENCE / np.maximum(np.abs(curvatures), _LEAST_CURVATURE))
    return np.asarray((directions * np.clip(lengths, 1e-9, _LONGEST_DIFFERENCE)).T)


def _step_within_bounds(
    point: Floats, slope: Floats, hessian: Floats, radius: float, bounds: Box
) -> Floats:
    """The next point. A coordinate that presses on its bound stays, and a step ends at a bound."""
    at_low = point <= bounds.low
    at_high = point >= bounds.high
    free = ~(at_low & (slope > 0) | at_high & (slope < 0))
    while free.any():
        step = np.zeros(len(point))
        step[free] = _step(slope[free], hessian[free][:, free], radius)
        outward = at_low & (step < 0) | at_high & (step > 0)
        if not outward.any():
            bound = np.where(step > 0, bounds.high, bounds.low)
            room = np.divide(bound - point, step, out=np.full(len(step), np.inf), where=step != 0)
            share = min(room.min(), 1.0)
            return np.where(room <= share, bound, point + share * step)
        free &= ~outward
    return point


def _step(slope: Floats, hessian: Floats, radius: float) -> Floats:
    """Newton's step, damped until it is about as short as `radius` (Moré and Sorensen).

    A negative curvature counts as positive, so that the step leads downhill.
    """
    curvatures, directions = np.linalg.eigh(hessian)
    curvatures = np.maximum(np.abs(curvatures), _LEAST_CURVATURE)
    slopes = slope @ directions
    while (length := math.hypot(*(step := slopes / curvatures))) > 1.01 * radius:
        curvatures += (length / radius - 1) * length**2 / float(step @ (step / curvatures))
    return np.asarray(-directions @ step)
