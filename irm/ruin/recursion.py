"""Finite-horizon survival of a compound Poisson process, by a backward recursion on a lattice.

Funding lifts the surplus one lattice step at a time. Between two such moments the barrier is
flat, so surviving them is one convolution with that period's losses. Every term is positive,
which the alternating sums of Ignatov and Kaishev's formula are not, and one pass gives the chance
for every initial capital at once.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from irm.base.arrays import Floats
from irm.ruin.funding import Funding

_MOST_POINTS = 2**15
_WORK = 3e7  # lattice points times steps through time
_TILT = 20.0
_UNLIKELY = 1e-7  # the chance allowed for rounding errors to exceed their bound


@dataclass(frozen=True, kw_only=True)
class CompoundPoisson:
    """The pool's losses: `rate` a year, with `masses(step, points)` on a lattice."""

    rate: float
    masses: Callable[[float, int], Floats]
    mean: float
    square: float
    """The mean square of a loss, leaving out the rare giants: it sets the lattice's fineness."""
    step: float = 0.0
    """The lattice that the losses lie on exactly, if any."""

    @classmethod
    def of_nothing(cls) -> "CompoundPoisson":
        def all_at_zero(step: float, points: int) -> Floats:
            return np.append(1.0, np.zeros(points - 1))

        return cls(rate=0.0, masses=all_at_zero, mean=0.0, square=0.0, step=1.0)


@dataclass(frozen=True)
class Bounded:
    """A value with bounds that contain the true one; they equal it when it is exact."""

    value: float
    low: float
    high: float


def _backward(
    losses: CompoundPoisson, funding: Funding, step: float, offset: float, points: int
) -> tuple[Floats, float]:
    """Survival from a capital of (j + `offset`) steps for j below `points`.

    Also returns the most funding that came in between two looks at the barrier, beyond one step.
    """
    rises = math.floor(offset + funding.total / step + 1e-9)
    block = max(math.ceil(rises * (points + rises) / _WORK), 1)
    # Level k holds until funding reaches level k + 1. In blocks, only every so many are looked at.
    marks = np.unique(np.append(np.arange(block, rises + 1, block), [rises + 1]))
    corners = [math.floor(offset + total / step + 1e-9) + 1 for _, total in funding.points]
    marks = np.unique(np.append(marks, corners))
    ends = np.append(funding.reaching((marks[:-1] - offset - 1e-9) * step), funding.horizon)
    size = points + rises
    length = scipy.fft.next_fast_len(2 * size, real=True)
    tilt = np.exp(-_TILT * np.arange(size) / length)
    transform = scipy.fft.rfft(losses.masses(step, size) * tilt, length)

    @cache
    def kernel(duration: float) -> np.ndarray:
        period = (
            scipy.fft.irfft(np.exp(losses.rate * duration * (transform - 1)), length)[:size] / tilt
        )
        return np.asarray(scipy.fft.rfft(period, length))

    survival, durations = np.ones(size), np.diff(ends, prepend=0.0)
    for duration, rise in zip(durations[::-1], np.diff(marks, prepend=1)[::-1]):
        if duration > 1e-13:
            spectrum = scipy.fft.rfft(survival, length) * kernel(round(float(duration), 13))
            survival = scipy.fft.irfft(spectrum, length)[: len(survival)]
        survival = survival[rise:]
    return np.maximum.accumulate(np.clip(survival, 0, 1)), (block - 1) * step


class Survival:
    """The chance of surviving under one funding function, for capitals up to `most`."""

    def __init__(
        self, losses: CompoundPoisson, funding: Funding, most: float, fine: bool = True
    ) -> None:
        self._losses, self._funding, self.most = losses, funding, most
        span = most + funding.total or 1.0
        self.exact = (
            losses.step > 0
            and span / losses.step <= _MOST_POINTS
            and span * funding.total <= 0.3 * _WORK * losses.step**2
        )
        if self.exact:
            self._step, offset = losses.step, 0.0
        else:
            # Sharing a loss between two lattice points adds step^2 / 6 to its variance.
            wanted = span / (math.sqrt(losses.square) / (60 if fine else 12) or span)
            limits = (4096, _MOST_POINTS) if fine else (1024, _MOST_POINTS // 4)
            self._step, offset = span / float(np.clip(wanted, *limits)), 0.5
            if funding.total > self._step:
                self._step = funding.total / math.floor(funding.total / self._step)
        points = math.ceil(most / self._step) + 2
        self.chances, self._lag = _backward(losses, funding, self._step, offset, points)
        self.capitals = (np.arange(points) + offset) * self._step

    def _slack(self) -> float:
        """How far the rounded losses can stray from the true ones, but for a chance `_UNLIKELY`.

        Rounding errors form a martingale with steps inside one lattice spacing (Hoeffding, Doob).
        """
        count, tilts = self._losses.rate * self._funding.horizon, np.geomspace(1e-4, 8, 200)
        return self._step * (
            1 + float(((count * np.expm1(tilts**2 / 8) - math.log(_UNLIKELY)) / tilts).min())
        )

    def at(self, capital: float) -> Bounded:
        if self.exact:
            whole, offset = divmod(capital / self._step + 1e-12, 1)
            chance = float(
                _backward(self._losses, self._funding, self._step, offset, int(whole) + 1)[0][-1]
            )
            return Bounded(chance, chance, chance)
        slack = self._slack()
        value = float(np.interp(capital, self.capitals, self.chances))
        if capital < self.capitals[0]:
            value = max(
                value - (self.chances[1] - self.chances[0]) * (0.5 - capital / self._step), 0
            )
        low = np.interp(capital - slack - self._lag, self.capitals, self.chances, left=0.0)
        high = np.interp(capital + slack, self.capitals, self.chances, right=1.0)
        return Bounded(
            float(value), max(float(low) - _UNLIKELY, 0), min(float(high) + _UNLIKELY, 1)
        )

    def capital(self, level: float) -> Bounded | None:
        """The least capital that survives this often; None if it is beyond `most`."""
        if self.chances[-1] < level + (0 if self.exact else _UNLIKELY):
            return None
        if not self.exact:
            low, value, high = np.interp(
                level + np.array([-1, 0, 1]) * _UNLIKELY, self.chances, self.capitals, left=0.0
            )
            return Bounded(
                float(value),
                max(float(low) - self._slack(), 0),
                float(high) + self._slack() + self._lag,
            )
        top = float(self.capitals[np.searchsorted(self.chances, level)])
        below = top - 1e-9 * self._step
        if top > 0 and self.at(below).value >= level:
            slack = 1e-7 * self._step
            root = scipy.optimize.brentq(
                lambda u: self.at(u).value - level, top - self._step, below, xtol=slack
            )
            top = min(root + 2 * slack, top)  # where survival jumps, stay on the safe side of it
        return Bounded(top, top, top)


def covering(
    losses: CompoundPoisson, funding: Funding, level: float, least: float = 0.0, fine: bool = True
) -> Survival:
    """A `Survival` that reaches both `level` and the capital `least`, on no wider a lattice."""
    count = losses.rate * funding.horizon
    most = (
        max(count * losses.mean - funding.total, 0)
        + 5 * math.sqrt(count * losses.square)
        + losses.mean
    )
    while (
        found := (rough := Survival(losses, funding, most or 1.0, fine=False)).capital(level)
    ) is None:
        most *= 3
    most = max(1.1 * found.value, 1.1 * least, 0.05 * most) or 1.0
    while (
        not (rough.exact and most <= rough.most)
        and (rough := Survival(losses, funding, most, fine)).capital(level) is None
    ):
        most *= 1.5
    return rough
