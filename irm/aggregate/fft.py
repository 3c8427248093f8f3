"""The exact distribution of a sum of independent cells, by the fast Fourier transform."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats, dot, sums_by
from irm.distributions import Frequency, LossSize

Compound = tuple[Frequency, LossSize]

_TILT = 12.0  # probability that wraps round the grid is damped by exp(-_TILT)
_FINE_BUCKETS, _FINE_POINTS = 64, 16


@dataclass(frozen=True, eq=False)
class Lattice:
    """Probabilities of 0, `step`, 2 `step`, ...; what they leave of 1 lies beyond the grid."""

    step: float
    probabilities: Floats
    mean: float

    def var(self, level: float) -> float:
        reached = np.cumsum(self.probabilities) >= level - 1e-12
        return self.step * int(reached.argmax()) if reached[-1] else math.inf

    def tvar(self, level: float) -> float:
        """From the exact mean, so that nothing beyond the grid is lost."""
        var = self.var(level)
        below = np.maximum(var - self.step * np.arange(len(self.probabilities)), 0)
        return var + (self.mean - var + dot(self.probabilities, below)) / (1 - level)


def exact(
    cells: Sequence[Compound],
    levels: Sequence[float],
    tolerance: float = 1e-3,
    most_points: int = 2**20,
) -> Lattice | None:
    """The annual loss on a grid that resolves its quantiles at `levels` to `tolerance`.

    The grid is stretched until it holds the highest quantile, then halved until the quantiles
    stop moving. Returns None if `most_points` are not enough.
    """
    cells = [(count, size) for count, size in cells if count.expected and size.mean]
    if not cells:
        return Lattice(1.0, np.ones(1), 0.0)
    top, points = max(levels), 2**10
    rare = [min((1 - top) / count.expected, 0.5) for count, _ in cells]
    span = 2 * sum(count.expected * size.mean for count, size in cells)
    span += 2 * max(float(size.isf(np.array([p]))[0]) for (_, size), p in zip(cells, rare))
    while (lattice := _on_grid(cells, span / points, points)).var(top) > 0.75 * span:
        span *= 2
    span = 1.4 * max(lattice.var(top), lattice.step)
    steps = {size.step for _, size in cells}
    if len(steps) == 1 and 0 < span / most_points <= min(steps):
        return _on_grid(cells, min(steps), 1 << max(math.ceil(math.log2(span / min(steps))), 4))
    no_loss = math.prod(1 - count.sf(0) for count, _ in cells)
    before = np.array([lattice.var(level) for level in levels if level > no_loss])
    while (points := points * 4) <= most_points:
        lattice = _on_grid(cells, span / points, points)
        after = np.array([lattice.var(level) for level in levels if level > no_loss])
        if not np.isfinite(after).all():
            span *= 2
        # The error falls at least as fast as the step, so a third of the last move bounds it.
        elif (np.maximum(np.abs(after - before) / 3, lattice.step / 2) <= tolerance * after).all():
            return lattice
        before = after
    return None


def _on_grid(cells: Sequence[Compound], step: float, points: int) -> Lattice:
    tilt = np.exp(-_TILT * np.arange(points) / points)
    transform = np.ones(points // 2 + 1, dtype=complex)
    for count, size in cells:
        transform *= count.pgf(np.fft.rfft(discretise(size, step, points) * tilt))
    probabilities = np.maximum(np.fft.irfft(transform, points) / tilt, 0)
    return Lattice(step, probabilities, sum(count.expected * size.mean for count, size in cells))


def discretise(size: LossSize, step: float, points: int) -> Floats:
    """Share each loss between the two nearest multiples of `step`, which keeps its mean."""
    if size.discrete:
        values, reach = size.atoms
        return share_out(values, np.diff(reach, prepend=0.0), step, points)
    # Differences of the survival function averaged over each bucket. The first buckets, where it
    # falls fastest, are averaged finely, and the very first is what the exact mean leaves.
    starts = step * np.arange(points)
    inside = np.clip(size.cap - starts, 0, step)
    survival = size.sf(starts + inside / 2)
    offsets = (np.arange(_FINE_POINTS) + 0.5) / _FINE_POINTS
    fine = starts[:_FINE_BUCKETS, None] + inside[:_FINE_BUCKETS, None] * offsets
    survival[:_FINE_BUCKETS] = size.sf(fine).mean(axis=1)
    survival *= inside / step
    survival[0] = size.capped(step * points).mean / step - survival[1:].sum()
    return -np.diff(survival, prepend=1.0)


def share_out(values: Floats, mass: Floats, step: float, points: int) -> Floats:
    """`discretise` for listed values."""
    places = np.minimum(np.round(values / step, 9), points)
    lower = places.astype(np.intp)
    upper = sums_by(lower + 1, mass * (places - lower), points + 2)
    return (sums_by(lower, mass * (1 + lower - places), points + 2) + upper)[:points]
