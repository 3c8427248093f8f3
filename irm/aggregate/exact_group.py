"""Each unit's part in the group's bad years, where all units are independent and known exactly.

The plain estimate of E[X w(S)] counts the few years in which a small unit happens to be large, and
is mostly noise. With R = S - X the rest of the group, it equals E[X W(X)] for W(x) = E[w(R + x)].
The fast Fourier transform gives the distribution of R, and W from that.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from irm.aggregate.fft import TILT, share_out
from irm.base.arrays import Floats, dot
from irm.distributions.frequency import Complex
from irm.outcomes import Amounts

_POINTS = 4096
_PLACES = np.arange(float(_POINTS))
_DAMPING = np.exp(-TILT * np.arange(2 * _POINTS) / (2 * _POINTS))
_XRAY_LEVEL = 0.999
_MOST_WIDENINGS = 40
_MOST_BLUR = 0.02  # of the distance from the mean to the VaR, as a standard deviation


@dataclass(frozen=True, eq=False)
class ExactGroup:
    """Figures have shape (units,), and are None if the grid would be too coarse for them."""

    units: Sequence[Callable[[], Amounts]]
    """Each works out one unit's annual loss."""
    _co_excesses: dict[float, Floats | None] = field(default_factory=dict)
    _xrays: dict[str, Floats | None] = field(default_factory=dict)

    def co_excess(self, level: float) -> Floats | None:
        """E[X - E[X]] over the group's worst 1 - `level` of years, in proportion."""
        if level not in self._co_excesses:
            total = _Total.reaching([each() for each in self.units], level)
            self._co_excesses[level] = total.co_excess(level) if total else None
        return self._co_excesses[level]

    def xray(self, threshold: float) -> Floats | None:
        """E[X max(1 - `threshold` / S, 0)]."""
        key = f"{threshold:.6g}"  # the tables' means differ by rounding
        if key not in self._xrays:
            total = _Total.reaching([each() for each in self.units], _XRAY_LEVEL)
            self._xrays[key] = total.xray(float(key)) if total else None
        return self._xrays[key]


@dataclass(frozen=True, eq=False)
class _Total:
    """The group's loss on a grid of `_POINTS` steps, from the least that it can be."""

    units: Sequence[Amounts]
    step: float

    @classmethod
    def reaching(cls, units: Sequence[Amounts], level: float) -> Self | None:
        """On a grid that holds the VaR at this level, with some room but not too much."""
        above_least = sum(each.mean - float(each.values[-1]) for each in units)
        worst = max(_var(each, level) - each.mean for each in units)
        total = cls(units, 1.5 * (above_least + max(worst, 0)) / _POINTS)
        for _ in range(_MOST_WIDENINGS if total.step > 0 else 0):
            if total._below[int(0.9 * _POINTS)] > level:
                return total if total._is_fine_enough(level) else None
            total = cls(units, 2 * total.step)
        return None

    @cached_property
    def _least(self) -> float:
        return sum(float(each.values[-1]) for each in self.units)

    @cached_property
    def _mean(self) -> float:
        return sum(each.mean for each in self.units)

    def _transform(self, unit: Amounts) -> Complex:
        mass = share_out(unit.values - unit.values[-1], unit.probabilities, self.step, 2 * _POINTS)
        transform = np.fft.rfft(mass * _DAMPING)
        return np.where(transform == 0, 1e-30, transform)  # so that it can be divided out

    @cached_property
    def _whole(self) -> Complex:
        whole = np.ones(_POINTS + 1, dtype=complex)
        for each in self.units:
            whole *= self._transform(each)
        return whole

    @cached_property
    def _below(self) -> Floats:
        """The chance of a total up to half a step past each point."""
        return np.maximum.accumulate(np.cumsum(_chances(self._whole)))

    def _var(self, level: float) -> float:
        return self._least + self.step * float(np.interp(level, self._below, _PLACES + 0.5))

    def _is_fine_enough(self, level: float) -> bool:
        """Sharing a unit's loss between two points blurs the total."""
        most = self.step / 6
        added = sum(dot(x.probabilities, np.minimum(x.values, most)) for x in self.units)
        return math.sqrt(self.step * added) < _MOST_BLUR * (self._var(level) - self._mean)

    def _weights(self, weight: Callable[[Floats], Floats]) -> Iterator[tuple[Amounts, Floats]]:
        """Each unit, with W at each of its amounts."""
        on_grid = np.fft.rfft(weight(self._least + self.step * np.arange(2 * _POINTS)))
        (far_off,) = weight(np.array([self._least + 2 * _POINTS * self.step]))
        for each in self.units:
            rest = _chances(self._whole / self._transform(each))
            shifted = np.fft.irfft(on_grid * np.fft.rfft(rest, 2 * _POINTS).conj())[:_POINTS]
            places = (each.values - each.values[-1]) / self.step
            within = np.interp(places, _PLACES, shifted) + (1 - rest.sum()) * far_off
            beyond = weight(each.values + (self._mean - each.mean))
            yield each, np.where(places < _POINTS - 1, within, beyond)

    def co_excess(self, level: float) -> Floats:
        var = self._var(level)
        in_tail = self._weights(lambda totals: np.clip((totals - var) / self.step + 0.5, 0, 1))
        return np.array([dot(x.probabilities * w, x.values - x.mean) for x, w in in_tail])

    def xray(self, threshold: float) -> Floats:
        charged = self._weights(lambda totals: 1 - threshold / np.maximum(totals, threshold))
        return np.array([dot(x.probabilities * w, x.values) for x, w in charged])


def _chances(transform: Complex) -> Floats:
    """Of each point of the grid."""
    return np.asarray((np.fft.irfft(transform) / _DAMPING)[:_POINTS])


def _var(unit: Amounts, level: float) -> float:
    return float(unit.values[np.searchsorted(np.cumsum(unit.probabilities)[:-1], 1 - level)])
