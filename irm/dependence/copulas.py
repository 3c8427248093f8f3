"""Copulas, as scores that say how bad each year is for a cell. A high score is a bad year.

Only the order of the scores matters, so none is ever turned into a probability. Every uniform here
is a rarity: a small one makes for a bad year.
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

_LARGEST_SCALE = 1e30  # of t scores, which must fit in single precision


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

    def influences(self, loading: float) -> tuple[float, ...]:
        """How far each of the first common draws decides the group's worst years, from 0 to 1.

        `loading` is the cells' mean weight on the first factor.
        """
        return ()

    def common(self, uniform: Draw, factors: int) -> list[Floats]:
        """The draws that all cells share, each of shape (years,), given so many `factors`."""
        return []

    def noise(self, rarity: Floats) -> Floats:
        """A cell's own draw, from a uniform."""
        return np.asarray(-special.ndtri(rarity))

    @abstractmethod
    def score(self, common: Sequence[Floats], noise: Floats, loadings: Loadings) -> Floats:
        """One cell's scores, on about the scale of a standard normal."""

    @staticmethod
    def theta_for(correlation: float) -> float:
        """The theta with the Kendall's tau of a Gaussian copula of this correlation."""
        return 1.0


class Independent(Copula):
    """A cell's bad years say nothing of another's."""

    def score(self, common: Sequence[Floats], noise: Floats, loadings: Loadings) -> Floats:
        return noise


class Comonotonic(Copula):
    """Every cell ranks the years alike."""

    mixing_dimensions = 1

    def influences(self, loading: float) -> tuple[float, ...]:
        return (1.0,)

    def common(self, uniform: Draw, factors: int) -> list[Floats]:
        return [self.noise(uniform(0))]

    def score(self, common: Sequence[Floats], noise: Floats, loadings: Loadings) -> Floats:
        return common[0]


class Gaussian(Copula):
    """Normal scores: a cell's loadings times the common factors, plus noise of its own."""

    elliptical = True

    def influences(self, loading: float) -> tuple[float, ...]:
        return (loading,) if loading > 0 else ()

    def common(self, uniform: Draw, factors: int) -> list[Floats]:
        return [self.noise(uniform(factor)) for factor in range(factors)]

    def score(self, common: Sequence[Floats], noise: Floats, loadings: Loadings) -> Floats:
        score = loadings.own * noise
        for factor, weight in loadings.factors:
            score += weight * common[factor]
        return score


class StudentT(Gaussian):
    """Gaussian scores over one shared chi variable, so that extreme years come together."""

    mixing_dimensions = 1

    def influences(self, loading: float) -> tuple[float, ...]:
        return min(4 / self.df, 1.0), *super().influences(loading)

    def common(self, uniform: Draw, factors: int) -> list[Floats]:
        shared = super().common(lambda factor: uniform(factor + 1), factors)
        log_chi_squared = log_gamma(self.df / 2, uniform(0)) + math.log(2 / self.df)
        return [*shared, np.exp(np.minimum(-log_chi_squared / 2, math.log(_LARGEST_SCALE)))]

    def score(self, common: Sequence[Floats], noise: Floats, loadings: Loadings) -> Floats:
        score = super().score(common, noise, loadings)
        score *= common[-1]
        return np.asarray(np.copysign(np.log(1 + np.abs(score)), score))


class Gumbel(Copula):
    """Marshall and Olkin's frailty form, with Kanter's formula for the positive stable draw."""

    mixing_dimensions = 2

    def influences(self, loading: float) -> tuple[float, ...]:
        strength = min(5 * (self.theta - 1), 1.0)
        return strength, strength / 2

    def common(self, uniform: Draw, factors: int) -> list[Floats]:
        index = 1 / self.theta
        short_of_pi = np.pi * uniform(0)
        angle = np.pi - short_of_pi
        exponential = -np.log1p(-uniform(1))
        log_frailty = np.log(np.sin(short_of_pi + (1 - index) * angle))
        log_frailty -= self.theta * np.log(np.sin(short_of_pi))
        if self.theta > 1:
            log_frailty += (self.theta - 1) * np.log(np.sin((1 - index) * angle) / exponential)
        return [log_frailty]

    def noise(self, rarity: Floats) -> Floats:
        return np.asarray(-np.log(-np.log1p(-rarity)))

    def score(self, common: Sequence[Floats], noise: Floats, loadings: Loadings) -> Floats:
        return (common[0] + noise) / (2 * self.theta)

    @staticmethod
    def theta_for(correlation: float) -> float:
        return 1 / (1 - _kendall(correlation))


class RotatedClayton(Copula):
    """Clayton's gamma frailty form, turned so that the worst years come together."""

    mixing_dimensions = 1

    def influences(self, loading: float) -> tuple[float, ...]:
        return (min(5 * self.theta, 1.0),)

    def common(self, uniform: Draw, factors: int) -> list[Floats]:
        return [log_gamma(1 / self.theta, uniform(0))]

    def noise(self, rarity: Floats) -> Floats:
        return np.asarray(np.log(-np.log(rarity)))

    def score(self, common: Sequence[Floats], noise: Floats, loadings: Loadings) -> Floats:
        exponential = np.logaddexp(0, noise - common[0]) / self.theta
        return np.asarray(2 * np.sqrt(exponential) - 1.7)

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


def log_gamma(shape: float, uniforms: Floats) -> Floats:
    """The logs of gamma quantiles, interpolated: SciPy's own are a hundred times slower."""
    below_grid = np.log(np.minimum(uniforms / grid.PROBABILITIES[0], 1)) / shape
    return np.asarray(grid.locate(uniforms).read(_log_gamma_table(shape)) + below_grid)


@lru_cache(maxsize=32)
def _log_gamma_table(shape: float) -> Floats:
    """Where a quantile is too small for a float, it is a power of the probability."""
    near_zero = (np.log(grid.PROBABILITIES) + special.gammaln(shape + 1)) / shape
    quantiles = special.gammaincinv(shape, grid.PROBABILITIES)
    return np.log(quantiles, out=near_zero, where=quantiles > 1e-280)


def _kendall(correlation: float) -> float:
    """Kendall's tau of a Gaussian copula."""
    return 2 / math.pi * math.asin(correlation)
