"""The three families that the default fit averages, for many sets of parameters at once.

Each works on z, the log of a loss over the sample's geometric mean. `theta` has one row a draw,
and every parameter is unbounded. Results have shape (draws, points).
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from irm.base.arrays import Floats
from irm.model.fitting import TailPrior

_LOCATION_SPREAD = 2.5
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Shape(ABC):
    name: str
    start: tuple[float, ...]
    """The middle of the prior."""

    @abstractmethod
    def hazard(self, theta: Floats, z: Floats) -> Floats:
        """The cumulative hazard, -log P(Z > z)."""

    @abstractmethod
    def log_density(self, theta: Floats, z: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, theta: Floats, hazard: Floats) -> Floats:
        """The inverse of `hazard`."""

    @abstractmethod
    def log_prior(self, theta: Floats) -> Floats:
        """Shape (draws,)."""


def _normal(values: Floats, middle: float, spread: float) -> Floats:
    score = (values - middle) / spread
    return np.asarray(-0.5 * score**2 - math.log(spread) - _LOG_ROOT_TWO_PI)


def _open_to_light_tails(heaviness: Floats, middle: float, spread: float) -> Floats:
    """Normal above its middle, and Student's t with 3 degrees below: a few like losses convince."""
    score = (heaviness - middle) / spread
    area = math.sqrt(math.pi / 2) + math.pi * math.sqrt(3) / 4
    kernel = np.where(score > 0, -0.5 * score**2, -2 * np.log1p(score**2 / 3))
    return np.asarray(kernel - math.log(area * spread))


class LognormalShape(Shape):
    """mu and log sigma."""

    name = "lognormal"
    start = (0.0, math.log(1.5))

    def hazard(self, theta: Floats, z: Floats) -> Floats:
        return np.asarray(-special.log_ndtr((theta[:, :1] - z) / np.exp(theta[:, 1:])))

    def log_density(self, theta: Floats, z: Floats) -> Floats:
        score = (z - theta[:, :1]) / np.exp(theta[:, 1:])
        return np.asarray(-0.5 * score**2 - theta[:, 1:] - _LOG_ROOT_TWO_PI)

    def quantile(self, theta: Floats, hazard: Floats) -> Floats:
        return np.asarray(theta[:, :1] - np.exp(theta[:, 1:]) * special.ndtri_exp(-hazard))

    def log_prior(self, theta: Floats) -> Floats:
        location = _normal(theta[:, 0], 0, _LOCATION_SPREAD)
        return location + _open_to_light_tails(theta[:, 1], self.start[1], 0.35)


class WeibullShape(Shape):
    """The log of the scale, and the log of one over the shape."""

    name = "weibull"
    start = (0.0, math.log(1 / 0.6))

    def _power(self, theta: Floats, z: Floats) -> Floats:
        return np.asarray(np.minimum((z - theta[:, :1]) / np.exp(theta[:, 1:]), 50))

    def hazard(self, theta: Floats, z: Floats) -> Floats:
        return np.exp(self._power(theta, z))

    def log_density(self, theta: Floats, z: Floats) -> Floats:
        power = self._power(theta, z)
        return np.asarray(power - np.exp(power) - theta[:, 1:])

    def quantile(self, theta: Floats, hazard: Floats) -> Floats:
        return np.asarray(theta[:, :1] + np.exp(theta[:, 1:]) * np.log(hazard))

    def log_prior(self, theta: Floats) -> Floats:
        location = _normal(theta[:, 0], 0, _LOCATION_SPREAD)
        return location + _open_to_light_tails(theta[:, 1], self.start[1], 0.4)


class BurrShape(Shape):
    """The log of the scale, the log of one over the inner power, and the logit of xi's place."""

    name = "burr"
    start = (0.0, 0.0, 0.0)

    def __init__(self, prior: TailPrior) -> None:
        self._most = prior.most
        self._alpha = prior.strength * prior.mean / prior.most
        self._beta = prior.strength - self._alpha

    def _outer_power(self, theta: Floats) -> Floats:
        xi = self._most * special.expit(theta[:, 2:])
        return np.asarray(np.exp(theta[:, 1:2]) / xi)

    def hazard(self, theta: Floats, z: Floats) -> Floats:
        power = (z - theta[:, :1]) / np.exp(theta[:, 1:2])
        return np.asarray(self._outer_power(theta) * np.logaddexp(0, power))

    def log_density(self, theta: Floats, z: Floats) -> Floats:
        power = (z - theta[:, :1]) / np.exp(theta[:, 1:2])
        outer = self._outer_power(theta)
        constant = np.log(outer) - theta[:, 1:2]
        return np.asarray(constant + power - (outer + 1) * np.logaddexp(0, power))

    def quantile(self, theta: Floats, hazard: Floats) -> Floats:
        inner = hazard / self._outer_power(theta)
        power = inner + np.log(-np.expm1(-inner))
        return np.asarray(theta[:, :1] + np.exp(theta[:, 1:2]) * power)

    def log_prior(self, theta: Floats) -> Floats:
        logit = theta[:, 2]
        tail = self._alpha * special.log_expit(logit) + self._beta * special.log_expit(-logit)
        tail -= special.betaln(self._alpha, self._beta)
        location = _normal(theta[:, 0], 0, _LOCATION_SPREAD)
        return np.asarray(location + _open_to_light_tails(theta[:, 1], 0.0, 0.4) + tail)
