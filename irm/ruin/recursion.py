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
from irm.results.ruin import Bounded
from irm.ruin.funding import FundingPath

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
        """The process of a pool that bears no loss."""

        def all_at_zero(step: float, points: int) -> Floats:
            return np.append(1.0, np.zeros(points - 1))

        return cls(rate=0.0, masses=all_at_zero, mean=0.0, square=0.0, step=1.0)


def _backward(
    losses: CompoundPoisson, funding: FundingPath, step: float, offset: float, points: int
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
        """The transform of the losses in a period this long, cut off at the lattice's end."""
        compound = np.exp(losses.rate * duration * (transform - 1))
        period = scipy.fft.irfft(compound, length)[:size] / tilt
        return np.asarray(scipy.fft.rfft(period, length))

    survival = np.ones(size)
    durations = np.diff(ends, prepend=0.0)
    for duration, rise in zip(durations[::-1], np.diff(marks, prepend=1)[::-1]):
        if duration > 1e-13:
            spectrum = scipy.fft.rfft(survival, length) * kernel(round(float(duration), 13))
            survival = scipy.fft.irfft(spectrum, length)[: len(survival)]
        survival = survival[rise:]
    return np.maximum.accumulate(np.clip(survival, 0, 1)), (block - 1) * step


def _discretising_step(
    losses: CompoundPoisson, funding: FundingPath, span: float, fine: bool
) -> float:
    """A step that is small beside a typical loss, and that divides the total funding."""
    # Sharing a loss between two lattice points adds step^2 / 6 to its variance.
    steps_a_loss = 60 if fine else 12
    wanted_step = (math.sqrt(losses.square) / steps_a_loss) or span
    fewest, most = (4096, _MOST_POINTS) if fine else (1024, _MOST_POINTS // 4)
    step = span / float(np.clip(span / wanted_step, fewest, most))
    if funding.total > step:
        return funding.total / math.floor(funding.total / step)
    return step


class Survival:
    """The chance of surviving under one funding function, for capitals up to `most`."""

    def __init__(
        self, losses: CompoundPoisson, funding: FundingPath, most: float, fine: bool = True
    ) -> None:
        self._losses = losses
        self._funding = funding
        self.most = most
        span = (most + funding.total) or 1.0
        self.exact = (
            losses.step > 0
            and span / losses.step <= _MOST_POINTS
            and span * funding.total <= 0.3 * _WORK * losses.step**2
        )
        if self.exact:
            self._step = losses.step
            offset = 0.0
        else:
            self._step = _discretising_step(losses, funding, span, fine)
            offset = 0.5
        points = math.ceil(most / self._step) + 2
        self.chances, self._lag = _backward(losses, funding, self._step, offset, points)
        self.capitals = (np.arange(points) + offset) * self._step

    def _slack(self) -> float:
        """How far the rounded losses can stray from the true ones, but for a chance `_UNLIKELY`.

        Rounding errors form a martingale with steps inside one lattice spacing (Hoeffding, Doob).
        """
        count = self._losses.rate * self._funding.horizon
        tilts = np.geomspace(1e-4, 8, 200)
        bounds_in_steps = (count * np.expm1(tilts**2 / 8) - math.log(_UNLIKELY)) / tilts
        return self._step * (1 + float(bounds_in_steps.min()))

    def at(self, capital: float) -> Bounded:
        """The chance of surviving to the horizon from this initial capital."""
        if self.exact:
            whole, offset = divmod(capital / self._step + 1e-12, 1)
            chances, _ = _backward(self._losses, self._funding, self._step, offset, int(whole) + 1)
            return Bounded.exactly(float(chances[-1]))
        value = float(np.interp(capital, self.capitals, self.chances))
        if capital < self.capitals[0]:  # the first point is half a step above zero
            rise = self.chances[1] - self.chances[0]
            value = max(value - rise * (0.5 - capital / self._step), 0)
        slack = self._slack()
        low = np.interp(capital - slack - self._lag, self.capitals, self.chances, left=0.0)
        high = np.interp(capital + slack, self.capitals, self.chances, right=1.0)
        return Bounded(
            value=float(value),
            low=max(float(low) - _UNLIKELY, 0),
            high=min(float(high) + _UNLIKELY, 1),
        )

    def capital(self, level: float) -> Bounded | None:
        """The least capital that survives this often; None if it is beyond `most`."""
        if self.chances[-1] < level + (0 if self.exact else _UNLIKELY):
            return None
        if self.exact:
            return Bounded.exactly(self._exact_capital(level))
        levels = [level - _UNLIKELY, level, level + _UNLIKELY]
        low, value, high = np.interp(levels, self.chances, self.capitals, left=0.0)
        return Bounded(
            value=float(value),
            low=max(float(low) - self._slack(), 0),
            high=float(high) + self._slack() + self._lag,
        )

    def _exact_capital(self, level: float) -> float:
        """The first lattice point that is enough, or less if funding makes up the difference."""
        enough = float(self.capitals[np.searchsorted(self.chances, level)])
        just_below = enough - 1e-9 * self._step
        if enough <= 0 or self.at(just_below).value < level:
            return enough
        tolerance = 1e-7 * self._step
        root = scipy.optimize.brentq(
            lambda capital: self.at(capital).value - level,
            enough - self._step,
            just_below,
            xtol=tolerance,
        )
        # Where survival jumps, stay on the safe side of it.
        return float(min(root + 2 * tolerance, enough))


def covering(
    losses: CompoundPoisson,
    funding: FundingPath,
    level: float,
    least: float = 0.0,
    fine: bool = True,
) -> Survival:
    """A `Survival` that reaches both `level` and the capital `least`, on no wider a lattice."""
    count = losses.rate * funding.horizon
    expected_deficit = max(count * losses.mean - funding.total, 0)
    most = expected_deficit + 5 * math.sqrt(count * losses.square) + losses.mean
    while True:
        survival = Survival(losses, funding, most or 1.0, fine=False)
        rough_capital = survival.capital(level)
        if rough_capital is not None:
            break
        most *= 3

    most = max(1.1 * rough_capital.value, 1.1 * least, 0.05 * most) or 1.0
    while not (survival.exact and most <= survival.most):
        survival = Survival(losses, funding, most, fine)
        if survival.capital(level) is not None:
            break
        most *= 1.5
    return survival
