"""Copulas, as scores whose ranks decide which year gets which of a cell's annual totals.

Only ranks matter, so a score is never turned into a uniform. A high score is a bad year.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy import special

from irm.base.arrays import Floats
from irm.dependence.correlation import Loadings
from irm.distributions import grid

Draw = Callable[[int], Floats]
"""The uniforms of a numbered dimension, shape (years,)."""


@dataclass(frozen=True)
class Copula(ABC):
    """How cells' bad years coincide. `df` is the t copula's; `theta`, Gumbel's and Clayton's."""

    df: float = 4.0
    theta: float = 1.0
    elliptical: ClassVar[bool] = False
    """Whether it takes a correlation for each pair of cells."""
    mixing_dimensions: ClassVar[int] = 0
    """How many uniforms the common draws use, apart from one a factor."""

    def dimensions(self, factors: int) -> int:
        """How many uniforms the common draws use."""
        return self.mixing_dimensions + (factors if self.elliptical else 0)

    def common(self, uniform: Draw, factors: int) -> list[Floats]:
        """The draws that all cells share, each of shape (years,), given so many `factors`."""
        return []

    @abstractmethod
    def score(self, common: Sequence[Floats], own: Floats, loadings: Loadings) -> Floats:
        """One cell's scores from the common draws and its own uniforms."""

    @staticmethod
    def theta_for(correlation: float) -> float:
        """The theta with the Kendall's tau of a Gaussian copula of this correlation."""
        return 1.0


class Independent(Copula):
    """A cell's bad years say nothing of another's."""

    def score(self, common: Sequence[Floats], own: Floats, loadings: Loadings) -> Floats:
        return own


class Comonotonic(Copula):
    """Every cell ranks the years alike."""

    mixing_dimensions = 1

    def common(self, uniform: Draw, factors: int) -> list[Floats]:
        return [uniform(0)]

    def score(self, common: Sequence[Floats], own: Floats, loadings: Loadings) -> Floats:
        return common[0]


class Gaussian(Copula):
    """Normal scores: a cell's loadings times the common factors, plus noise of its own."""

    elliptical = True

    def common(self, uniform: Draw, factors: int) -> list[Floats]:
        return [normal(uniform(factor)) for factor in range(factors)]

    def score(self, common: Sequence[Floats], own: Floats, loadings: Loadings) -> Floats:
        score = loadings.own * normal(own)
        for factor, weight in loadings.factors:
            score += weight * common[factor]
        return score


class StudentT(Gaussian):
    """Gaussian scores over one shared chi variable, so that extreme years come together."""

    mixing_dimensions = 1

    def common(self, uniform: Draw, factors: int) -> list[Floats]:
        shared = super().common(lambda factor: uniform(factor + 1), factors)
        return [*shared, gamma(self.df / 2, uniform(0)) ** -0.5]

    def score(self, common: Sequence[Floats], own: Floats, loadings: Loadings) -> Floats:
        return super().score(common, own, loadings) * common[-1]


class Gumbel(Copula):
    """Marshall and Olkin's frailty form, with Kanter's formula for the positive stable draw."""

    mixing_dimensions = 2

    def common(self, uniform: Draw, factors: int) -> list[Floats]:
        index = 1 / self.theta
        angle = np.pi * uniform(0)
        exponential = -np.log(uniform(1))
        log_frailty = np.log(np.sin(index * angle)) - self.theta * np.log(np.sin(angle))
        if self.theta > 1:
            log_frailty += (self.theta - 1) * np.log(np.sin((1 - index) * angle) / exponential)
        return [log_frailty]

    def score(self, common: Sequence[Floats], own: Floats, loadings: Loadings) -> Floats:
        return common[0] - np.log(-np.log(own))

    @staticmethod
    def theta_for(correlation: float) -> float:
        return 1 / (1 - _kendall(correlation))


class RotatedClayton(Copula):
    """Clayton's gamma frailty form, turned so that the worst years come together."""

    mixing_dimensions = 1

    def common(self, uniform: Draw, factors: int) -> list[Floats]:
        return [np.log(gamma(1 / self.theta, uniform(0)))]

    def score(self, common: Sequence[Floats], own: Floats, loadings: Loadings) -> Floats:
        return np.asarray(np.log(-np.log(own)) - common[0])

    @staticmethod
    def theta_for(correlation: float) -> float:
        return max(2 * _kendall(correlation) / (1 - _kendall(correlation)), 1e-6)


COPULAS: dict[str, type[Copula]] = {
    "independent": Independent,
    "comonotonic": Comonotonic,
    "gaussian": Gaussian,
    "t": StudentT,
    "gumbel": Gumbel,
    "rotated_clayton": RotatedClayton,
}

_NORMAL_TABLE = special.ndtri(grid.PROBABILITIES)


def normal(uniforms: Floats) -> Floats:
    """Standard normal quantiles, interpolated from a table."""
    return grid.locate(uniforms).read(_NORMAL_TABLE)


def gamma(shape: float, uniforms: Floats) -> Floats:
    """Gamma quantiles of unit scale, interpolated: SciPy's own are a hundred times slower."""
    return np.exp(grid.locate(uniforms).read(_log_gamma_table(shape)))


@lru_cache(maxsize=32)
def _log_gamma_table(shape: float) -> Floats:
    return np.log(np.maximum(special.gammaincinv(shape, grid.PROBABILITIES), 1e-280))


def _kendall(correlation: float) -> float:
    """Kendall's tau of a Gaussian copula."""
    return 2 / math.pi * math.asin(correlation)
