"""Severities whose tails fall like a power, so that some moments may be infinite."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy import special

from irm.base.arrays import Floats
from irm.base.values import NonNegative, Number, Positive
from irm.distributions.light_tailed import LOG_ROOT_TWO_PI
from irm.distributions.severity import Parametric, Start, log_moments, log_ratio


def _softplus(x: Floats) -> Floats:
    """log(1 + e^x) without overflow."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


class Pareto(Parametric):
    """P(X > x) = (x / `minimum`)^-`alpha`."""

    family: Literal["pareto"] = "pareto"
    alpha: Positive
    minimum: Positive

    @property
    def tail_index(self) -> float:
        return self.alpha

    def log_sf(self, x: Floats) -> Floats:
        return -self.alpha * np.maximum(log_ratio(x, self.minimum), 0)

    def isf(self, p: Floats) -> Floats:
        return self.minimum * p ** (-1 / self.alpha)

    def log_pdf(self, x: Floats) -> Floats:
        return self.log_sf(x) - log_ratio(x, self.alpha)

    @classmethod
    def starts(cls, x: Floats) -> list[Start]:
        return [{"alpha": 1 / log_moments(x)[1]}]

    @classmethod
    def pinned(cls, x: Floats, threshold: float) -> Start:
        return {"minimum": threshold or float(x.min())}


class Lomax(Parametric):
    """P(X > x) = (1 + x / `scale`)^-`shape`."""

    family: Literal["lomax"] = "lomax"
    shape: Positive
    scale: Positive

    @property
    def tail_index(self) -> float:
        return self.shape

    def log_sf(self, x: Floats) -> Floats:
        return np.asarray(-self.shape * np.log1p(x / self.scale))

    def isf(self, p: Floats) -> Floats:
        return self.scale * np.expm1(-np.log(p) / self.shape)

    def log_pdf(self, x: Floats) -> Floats:
        return np.asarray(
            math.log(self.shape / self.scale) - (self.shape + 1) * np.log1p(x / self.scale)
        )

    @classmethod
    def starts(cls, x: Floats) -> list[Start]:
        return [{"shape": 1.5, "scale": float(np.median(x))}]


class GeneralisedPareto(Parametric):
    """P(X > x) = (1 + `xi` (x - `threshold`) / `beta`)^(-1 / `xi`)."""

    family: Literal["gpd"] = "gpd"
    xi: Annotated[float, Field(strict=True, ge=-1, le=10)]
    beta: Positive
    threshold: NonNegative = 0.0
    signed: ClassVar = frozenset({"xi"})

    @property
    def tail_index(self) -> float:
        return 1 / self.xi if self.xi > 0 else math.inf

    def log_sf(self, x: Floats) -> Floats:
        z = np.maximum(x - self.threshold, 0) / self.beta
        if abs(self.xi) < 1e-12:
            return np.asarray(-z)
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log1p(np.maximum(self.xi * z, -1)) / self.xi)

    def isf(self, p: Floats) -> Floats:
        cumulative_hazard = -np.log(p)
        return self.threshold + self.beta * cumulative_hazard * special.exprel(
            self.xi * cumulative_hazard
        )

    def log_pdf(self, x: Floats) -> Floats:
        if self.xi <= -1:  # the likelihood has no maximum there
            return np.full_like(x, -np.inf)
        return (1 + self.xi) * self.log_sf(x) - math.log(self.beta)

    @classmethod
    def starts(cls, x: Floats) -> list[Start]:
        return [{"xi": 0.3, "beta": float(np.median(x) - x.min()) or float(x.mean())}]

    @classmethod
    def pinned(cls, x: Floats, threshold: float) -> Start:
        return {"threshold": threshold}


class Loglogistic(Parametric):
    """P(X > x) = 1 / (1 + (x / `scale`)^`shape`)."""

    family: Literal["loglogistic"] = "loglogistic"
    shape: Positive
    scale: Positive

    @property
    def tail_index(self) -> float:
        return self.shape

    def log_sf(self, x: Floats) -> Floats:
        return -_softplus(self.shape * log_ratio(x, self.scale))

    def isf(self, p: Floats) -> Floats:
        return self.scale * ((1 - p) / p) ** (1 / self.shape)

    def log_pdf(self, x: Floats) -> Floats:
        power = self.shape * log_ratio(x, self.scale)
        return power - 2 * _softplus(power) - log_ratio(x, self.shape)

    @classmethod
    def starts(cls, x: Floats) -> list[Start]:
        mean, spread = log_moments(x)
        return [{"shape": 1.8 / spread, "scale": math.exp(mean)}]


class Burr(Parametric):
    """P(X > x) = (1 + (x / `scale`)^`shape2`)^-`shape1`."""

    family: Literal["burr"] = "burr"
    shape1: Positive
    shape2: Positive
    scale: Positive

    @property
    def tail_index(self) -> float:
        return self.shape1 * self.shape2

    def log_sf(self, x: Floats) -> Floats:
        return -self.shape1 * _softplus(self.shape2 * log_ratio(x, self.scale))

    def isf(self, p: Floats) -> Floats:
        depth = -np.log(p) / self.shape1
        with np.errstate(divide="ignore"):
            return self.scale * np.exp((depth + np.log(-np.expm1(-depth))) / self.shape2)

    def log_pdf(self, x: Floats) -> Floats:
        power = self.shape2 * log_ratio(x, self.scale)
        return power - (self.shape1 + 1) * _softplus(power) - log_ratio(x, self.tail_index)

    @classmethod
    def starts(cls, x: Floats) -> list[Start]:
        mean, spread = log_moments(x)
        # A large shape2 leads to a plateau that is only the Pareto, so start on both sides of 1.
        return [
            {"shape1": 1.5, "shape2": 1.4 / spread, "scale": math.exp(mean + spread / 2)},
            {"shape1": 0.4, "shape2": 2.8 / spread, "scale": math.exp(mean - spread)},
        ]


class GB2(Parametric):
    """(X / `b`)^`a` is beta prime with shapes `p` and `q` (McDonald's form)."""

    family: Literal["gb2"] = "gb2"
    a: Positive
    b: Positive
    p: Positive
    q: Positive

    @property
    def tail_index(self) -> float:
        return self.a * self.q

    def log_sf(self, x: Floats) -> Floats:
        power = self.a * log_ratio(x, self.b)
        # The smallest losses are worked from the other side, where the argument keeps its digits.
        survival = special.betainc(self.q, self.p, special.expit(-power))
        low = power < -10
        survival[low] = special.betaincc(self.p, self.q, special.expit(power[low]))
        with np.errstate(divide="ignore"):
            return np.log(survival)

    def isf(self, p: Floats) -> Floats:
        upper = special.betaincinv(self.q, self.p, p)
        lower = 1 - upper
        low = upper > 0.9999  # where that subtraction loses its digits
        lower[low] = special.betainccinv(self.p, self.q, p[low])
        with np.errstate(divide="ignore"):
            return self.b * (lower / upper) ** (1 / self.a)

    def log_pdf(self, x: Floats) -> Floats:
        power = self.a * log_ratio(x, self.b)
        kernel = self.p * power - (self.p + self.q) * _softplus(power)
        return np.asarray(kernel - log_ratio(x, self.a) - special.betaln(self.p, self.q))

    @classmethod
    def starts(cls, x: Floats) -> list[Start]:
        mean, spread = log_moments(x)
        return [
            {"a": 1.8 / spread, "b": math.exp(mean), "p": 1.0, "q": 1.0},
            {"a": 0.9 / spread, "b": math.exp(mean - spread), "p": 5.0, "q": 2.5},
            {"a": 2.8 / spread, "b": math.exp(mean - spread), "p": 1.0, "q": 0.4},
        ]


class GAndH(Parametric):
    """Tukey's `a` + `b` (e^(`g` Z) - 1) / `g` x e^(`h` Z^2 / 2), given that it is positive."""

    family: Literal["g_and_h"] = "g_and_h"
    a: Number
    b: Positive
    g: Annotated[float, Field(strict=True, ge=-10, le=10)]
    h: Annotated[float, Field(strict=True, ge=0, le=5)]
    signed: ClassVar = frozenset({"g"})

    @property
    def tail_index(self) -> float:
        return 1 / self.h if self.h else math.inf

    def _shape(self, z: Floats) -> Floats:
        """(X - a) / b at the normal score z."""
        return z * special.exprel(self.g * z) * np.exp(self.h * z * z / 2)

    def _slope(self, z: Floats) -> Floats:
        """The derivative of `_shape`."""
        return np.exp(self.g * z + self.h * z * z / 2) + self.h * z * self._shape(z)

    def _score(self, x: Floats) -> Floats:
        """The normal score of x: a table lookup, polished by Newton's method."""
        target = (x - self.a) / self.b
        grid = np.linspace(-12, 12, 1201)
        z = np.interp(np.arcsinh(target), np.arcsinh(self._shape(grid)), grid)
        for _ in range(2):
            z -= np.clip((self._shape(z) - target) / self._slope(z), -0.02, 0.02)
        return z

    def log_sf(self, x: Floats) -> Floats:
        return special.log_ndtr(-self._score(x))

    def isf(self, p: Floats) -> Floats:
        return self.a + self.b * self._shape(np.clip(-special.ndtri(p), -12, 12))

    def log_pdf(self, x: Floats) -> Floats:
        z = self._score(x)
        density = -0.5 * z * z - LOG_ROOT_TWO_PI - np.log(self.b * self._slope(z))
        return np.where(np.abs(z) < 12, density, -np.inf)

    @classmethod
    def starts(cls, x: Floats) -> list[Start]:
        mean, spread = log_moments(x)
        middle = math.exp(mean)
        return [{"a": middle, "b": middle * spread, "g": spread, "h": h} for h in (0.02, 0.2)]
