"""The exact distribution of a sum of independent cells, by the fast Fourier transform."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats, sums_by
from irm.distributions import Frequency, LossSize

Compound = tuple[Frequency, LossSize]

TILT = 12.0  # probability that wraps round the grid is damped by exp(-TILT)
_FINE_BUCKETS = 64
_FINE_POINTS = 16
_ROUGH_POINTS = 2**10


@dataclass(frozen=True, eq=False)
class Lattice:
    """Probabilities of 0, `step`, 2 `step`, ...; what they leave of 1 lies beyond the grid."""

    step: float
    probabilities: Floats

    def var(self, level: float) -> float:
        """The least point with F(x) >= `level`; infinite if that is beyond the grid."""
        reached = np.cumsum(self.probabilities) >= level - 1e-12
        return self.step * int(reached.argmax()) if reached[-1] else math.inf


def exact(
    cells: Sequence[Compound],
    levels: Sequence[float],
    tolerance: float = 1e-3,
    most_points: int = 2**20,
) -> Lattice | None:
    """The annual loss on a grid that resolves its quantiles at `levels` to a relative `tolerance`.

    The grid is stretched until it holds the highest quantile, then refined until the quantiles
    stop moving. Returns None if `most_points` are not enough.
    """
    cells = [(count, size) for count, size in cells if count.expected and size.mean]
    if not cells:
        return Lattice(step=1.0, probabilities=np.ones(1))
    lattice = _rough(cells, max(levels))
    span = 1.4 * max(lattice.var(max(levels)), lattice.step)
    steps = {size.step for _, size in cells}
    if len(steps) == 1 and 0 < span / most_points <= min(steps):
        (step,) = steps
        return _on_grid(cells, step, points=2 ** max(math.ceil(math.log2(span / step)), 4))

    no_loss = math.prod(1 - count.sf(0) for count, _ in cells)
    levels = [level for level in levels if level > no_loss]
    before = np.array([lattice.var(level) for level in levels])
    points = 4 * _ROUGH_POINTS
    while points <= most_points:
        lattice = _on_grid(cells, span / points, points)
        after = np.array([lattice.var(level) for level in levels])
        if np.isfinite(after).all():
            # The error falls at least as fast as the step, so a third of the last move bounds it.
            errors = np.maximum(np.abs(after - before) / 3, lattice.step / 2)
            if (errors <= tolerance * after).all():
                return lattice
        else:
            span *= 2
        before = after
        points *= 4
    return None


def _rough(cells: Sequence[Compound], level: float) -> Lattice:
    """On a coarse grid that holds the quantile at `level` with room to spare."""
    large_losses = []
    for count, size in cells:
        rarity = min((1 - level) / count.expected, 0.5)
        large_losses.append(float(size.isf(np.array([rarity]))[0]))
    span = 2 * sum(count.expected * size.mean for count, size in cells) + 2 * max(large_losses)
    while True:
        lattice = _on_grid(cells, span / _ROUGH_POINTS, _ROUGH_POINTS)
        if lattice.var(level) <= 0.75 * span:
            return lattice
        span *= 2


def _on_grid(cells: Sequence[Compound], step: float, points: int) -> Lattice:
    tilt = np.exp(-TILT * np.arange(points) / points)
    transform = np.ones(points // 2 + 1, dtype=complex)
    for count, size in cells:
        transform *= count.pgf(np.fft.rfft(discretise(size, step, points) * tilt))
    probabilities = np.maximum(np.fft.irfft(transform, points) / tilt, 0)
    return Lattice(step=step, probabilities=probabilities)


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
    """Share listed `values`, of probabilities `mass`, between grid points as `discretise` does."""
    places = np.minimum(np.round(values / step, 9), points)
    lower = places.astype(np.intp)
    rounded_down = sums_by(lower, mass * (1 + lower - places), points + 2)
    rounded_up = sums_by(lower + 1, mass * (places - lower), points + 2)
    return (rounded_down + rounded_up)[:points]
