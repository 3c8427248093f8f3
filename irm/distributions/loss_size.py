"""The size of one loss in a cell: a family, cut off, moved, scaled and capped."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import special

from irm.base.arrays import Floats, dot
from irm.distributions import grid
from irm.distributions.severity import Discrete, Severity

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_RAREST = float(grid.PROBABILITIES[0])
_HUGE = 1e90  # its cube is still a float


@dataclass(frozen=True)
class LossSize:
    """min(`cap`, `shift` + `scale` Y), where Y is `severity` given that it reaches `floor`."""

    severity: Severity
    floor: float = 0.0
    shift: float = 0.0
    scale: float = 1.0
    cap: float = math.inf

    @classmethod
    def of(cls, severity: Severity) -> Self:
        """The severity as it stands, capped at its own maximum."""
        return cls(severity, cap=severity.maximum or math.inf)

    def scaled(self, factor: float) -> Self:
        """Every loss times `factor`, and so the cap too."""
        if factor == 0:
            return self.capped(0.0)
        return replace(
            self, shift=self.shift * factor, scale=self.scale * factor, cap=self.cap * factor
        )

    def surged(self, factor: float) -> Self:
        """Every loss times `factor`, but still no more than the cap."""
        return self.scaled(factor).capped(self.cap)

    def capped(self, cap: float) -> Self:
        """The same size with no loss above `cap`."""
        return replace(self, cap=min(self.cap, cap))

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite. With a cap, none is."""
        return self.severity.tail_index if math.isinf(self.cap) else math.inf

    @property
    def discrete(self) -> bool:
        """Whether it takes listed values only."""
        return isinstance(self.severity, Discrete)

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        """A discrete size's values, largest first, and the chance of each or more."""
        assert isinstance(self.severity, Discrete)
        values, mass = self.severity.atoms()
        kept = values >= self.floor
        at_least = np.cumsum(mass[kept][::-1])
        return self._adjust(values[kept][::-1]), at_least / at_least[-1]

    @cached_property
    def step(self) -> float:
        """A spacing of which every possible loss is a multiple, or zero if there is none."""
        return common_step(self.atoms[0]) if self.discrete else 0.0

    def sf(self, x: Floats) -> Floats:
        """P(loss > x)."""
        if self.discrete:
            values, at_least = self.atoms
            return np.append(0.0, at_least)[np.searchsorted(-values, -x)]
        y = np.maximum((x - self.shift) / self.scale, self.floor)
        above = np.exp(self.severity.log_sf(y) - self.severity.log_sf(np.array([self.floor])))
        return np.where(x < self.cap, above, 0.0)

    def isf(self, p: Floats) -> Floats:
        """The loss exceeded with probability p."""
        if self.discrete:
            values, at_least = self.atoms
            return values[np.searchsorted(at_least[:-1], p, side="right")]
        return self._adjust(_quantiles(self.severity, self.floor, p))

    def quick_isf(self, p: Floats) -> Floats:
        """The loss exceeded with probability p, from a table that is as quick for any family."""
        if self.discrete:
            return self.isf(p)
        losses = grid.locate(p).read(self.shift + self.scale * _table(self.severity, self.floor))
        return losses if math.isinf(self.cap) else np.minimum(losses, self.cap, out=losses)

    @cached_property
    def mean(self) -> float:
        """E[loss], which may be infinite."""
        if math.isinf(self.cap):  # many units share one fit, each at its own level
            return self.shift + self.scale * _mean(self.severity, self.floor)
        return self.moment(1)

    def moment(self, order: int, rarest: float = 1.0) -> float:
        """E[loss^order], counting only the largest `rarest` share of losses."""
        if order >= self.tail_index:
            return math.inf
        if self.discrete:
            values, at_least = self.atoms
            return dot(np.diff(np.minimum(at_least, rarest), prepend=0.0), values**order)
        chances, weights = self._quadrature(rarest)
        quantiles = self.isf(chances) if rarest == 1 else self.quick_isf(chances)
        return dot(weights, quantiles**order) + _RAREST * self.far_moment(order)

    def _quadrature(self, rarest: float) -> tuple[Floats, Floats]:
        """Exceedance probabilities up to `rarest`, and the weights that integrate over them.

        The rule is Gauss-Legendre in log-odds, on panels that end at each kink of the quantiles.
        """
        kinks = [self.cap] if math.isfinite(self.cap) else []
        kinks += [self.shift + self.scale * kink for kink in self.severity.kinks]
        ends = np.append(np.arange(-46.0, 36.0), special.logit(self.sf(np.nextafter(kinks, 0))))
        last_end = min(special.logit(max(rarest, _RAREST)), 35)
        ends = np.unique(np.clip(ends, -46, last_end))
        half_widths = np.diff(ends)[:, None] / 2
        log_odds = (ends[:-1, None] + half_widths * (1 + _NODES)).ravel()
        chances = special.expit(log_odds)
        return chances, (half_widths * _WEIGHTS).ravel() * chances * special.expit(-log_odds)

    def far_moment(self, order: int, rarity: float = _RAREST) -> float:
        """E[loss^order] given a loss beyond this rarity, by continuing the tail as a power law."""
        last, nearer = map(float, self.isf(np.array([rarity, math.e * rarity])))
        slope = min(math.log(last / nearer), 0.999 / order) if nearer > 0 else 0.0
        if math.isfinite(self.tail_index):
            slope = 1 / self.tail_index
        if slope * order >= 1:
            return math.inf
        return min(last**order / (1 - slope * order), self.cap**order)

    def _adjust(self, y: Floats) -> Floats:
        return np.minimum(self.shift + self.scale * y, self.cap)


def common_step(values: Floats) -> float:
    """The widest spacing of which all the values are multiples; zero if it would be very fine."""
    values = np.unique(values)
    gaps = np.diff(values, prepend=0.0)
    gaps = gaps[gaps > 1e-9 * values[-1]]
    if not len(gaps):
        return 0.0
    for step in gaps.min() / np.arange(1, 11):
        if np.abs(values / step - np.round(values / step)).max() < 1e-6:
            return float(step)
    return 0.0


def _quantiles(severity: Severity, floor: float, p: Floats) -> Floats:
    above_floor = np.exp(severity.log_sf(np.array([floor])))
    with np.errstate(over="ignore", divide="ignore"):
        return np.clip(severity.isf(p * above_floor), floor, _HUGE)


@lru_cache(maxsize=256)
def _mean(severity: Severity, floor: float) -> float:
    return LossSize(severity, floor).moment(1)


@lru_cache(maxsize=256)
def _table(severity: Severity, floor: float) -> Floats:
    return _quantiles(severity, floor, grid.PROBABILITIES)
