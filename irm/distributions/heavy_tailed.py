"""Severities whose tails fall like a power, so that some moments may be infinite."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from irm.base.arrays import Floats
from irm.base.values import MONEY, Amount, Positive, PositiveAmount
from irm.distributions.coordinates import WIDE, Bounds, LossSummary, log_moments
from irm.distributions.severity import Parametric, ShapeAndScale, Start, log_ratio

_Scale = Annotated[float, Field(strict=True, gt=0, allow_inf_nan=False), MONEY]
"""Near a limit of its family, such a scale lies far beyond any sum of money."""

_LEAST_SHAPE = 1e-3
"""Of a Burr's or a GB2's beta shapes. With less, the density has all but a corner at its mode."""
_POWER_LAW_FROM = 50.0
"""Where a log(x / b) is further from zero, a GB2's tails are power laws to every digit."""


def _log_spread(p: float, q: float) -> float:
    """Roughly the standard deviation of the log of a beta prime with these shapes."""
    return math.sqrt(1 / p + 1 / q + 0.5 / p**2 + 0.5 / q**2)


def _softplus(x: Floats) -> Floats:
    """log(1 + e^x) without overflow."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


class Pareto(Parametric):
    """P(X > x) = (x / `minimum`)^-`alpha`."""

    family: Literal["pareto"] = "pareto"
    alpha: Positive
    minimum: PositiveAmount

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

    def coordinates(self, losses: LossSummary) -> list[float]:
        return [math.log(self.alpha)]

    @classmethod
    def parameters_at(cls, point: list[float], losses: LossSummary) -> Start:
        return {"alpha": math.exp(point[0])}

    @classmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        return [WIDE]


class Lomax(Parametric):
    """P(X > x) = (1 + x / `scale`)^-`shape`."""

    family: Literal["lomax"] = "lomax"
    shape: Positive
    scale: PositiveAmount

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

    def coordinates(self, losses: LossSummary) -> list[float]:
        """It becomes an exponential as the shape grows, and a Pareto as the size falls."""
        return [math.log(self.shape), losses.size(self.scale / self.shape)]

    @classmethod
    def parameters_at(cls, point: list[float], losses: LossSummary) -> Start:
        shape = math.exp(point[0])
        return {"shape": shape, "scale": shape * losses.amount(point[1])}

    @classmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        return [Bounds.of_log(1e-4, 1e5), WIDE]


class GeneralisedPareto(Parametric):
    """P(X > x) = (1 + `xi` (x - `threshold`) / `beta`)^(-1 / `xi`)."""

    family: Literal["gpd"] = "gpd"
    xi: Annotated[float, Field(strict=True, ge=-1, le=10)]
    beta: PositiveAmount
    threshold: Amount = 0.0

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

    def coordinates(self, losses: LossSummary) -> list[float]:
        """`xi`, and the log of the cumulative hazard at the largest loss, times hypot(1, 3 `xi`).

        So no point puts that loss beyond the upper end. It becomes a uniform as `xi` falls to -1.
        Losses exactly at the threshold may draw `beta` toward zero; the hazard's bound stops that.
        """
        hazard = -float(self.log_sf(np.array([losses.largest]))[0])
        return [
            self.xi,
            math.log(hazard * math.hypot(1, 3 * self.xi)) if 0 < hazard < math.inf else 1.0,
        ]

    @classmethod
    def parameters_at(cls, point: list[float], losses: LossSummary) -> Start:
        xi, log_hazard = point
        hazard = math.exp(log_hazard) / math.hypot(1, 3 * xi)
        excess = losses.largest - losses.threshold
        return {"xi": xi, "beta": excess / (hazard * float(special.exprel(xi * hazard)))}

    @classmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        return [Bounds(-0.995, 10), Bounds.of_log(1e-6, 60)]


class Loglogistic(ShapeAndScale):
    """P(X > x) = 1 / (1 + (x / `scale`)^`shape`)."""

    family: Literal["loglogistic"] = "loglogistic"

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

    @classmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        return [Bounds.of_location(30), losses.widths(most_spread=100)]


class Burr(Parametric):
    """P(X > x) = (1 + (x / `scale`)^`shape2`)^-`shape1`."""

    family: Literal["burr"] = "burr"
    shape1: Positive
    shape2: Positive
    scale: _Scale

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

    def coordinates(self, losses: LossSummary) -> list[float]:
        """It becomes a Weibull as `shape1` grows, and a Pareto as it falls."""
        log_mode = math.log(self.scale) - math.log(self.shape1) / self.shape2
        spread = _log_spread(1, self.shape1) / self.shape2
        return [losses.location(log_mode), losses.width(spread), math.log(self.shape1)]

    @classmethod
    def parameters_at(cls, point: list[float], losses: LossSummary) -> Start:
        location, width, log_shape1 = point
        shape1 = math.exp(log_shape1)
        shape2 = _log_spread(1, shape1) / losses.spread(width)
        scale = math.exp(losses.log_mode(location) + log_shape1 / shape2)
        return {"shape1": shape1, "shape2": shape2, "scale": scale}

    @classmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        return [Bounds.of_location(30), Bounds.of_log(1e-3, 30), Bounds.of_log(_LEAST_SHAPE, 1e4)]


class GB2(Parametric):
    """(X / `b`)^`a` is beta prime with shapes `p` and `q` (McDonald's form)."""

    family: Literal["gb2"] = "gb2"
    a: Positive
    b: _Scale
    p: Positive
    q: Positive

    @property
    def tail_index(self) -> float:
        return self.a * self.q

    @property
    def _log_divisors(self) -> tuple[float, float]:
        """Far out, the lower tail is (x / b)^(a p) over the first, and the upper (x / b)^(-a q)
        over the second. With a small shape, the beta function's argument underflows there."""
        log_beta = float(special.betaln(self.p, self.q))
        return math.log(self.p) + log_beta, math.log(self.q) + log_beta

    def log_sf(self, x: Floats) -> Floats:
        power = self.a * log_ratio(x, self.b)
        lower_divisor, upper_divisor = self._log_divisors
        survival = special.betainc(self.q, self.p, special.expit(-power))
        # The smallest losses are worked from the other side, where the argument keeps its digits.
        far_below = power < -_POWER_LAW_FROM
        low = (power < -10) & ~far_below
        survival[low] = special.betaincc(self.p, self.q, special.expit(power[low]))
        survival[far_below] = -np.expm1(self.p * power[far_below] - lower_divisor)
        with np.errstate(divide="ignore"):
            return np.where(
                power > _POWER_LAW_FROM, -self.q * power - upper_divisor, np.log(survival)
            )

    def isf(self, p: Floats) -> Floats:
        lower_divisor, upper_divisor = self._log_divisors
        upper = special.betaincinv(self.q, self.p, p)
        lower = 1 - upper
        low = upper > 0.9999  # where that subtraction loses its digits
        lower[low] = special.betainccinv(self.p, self.q, p[low])
        with np.errstate(divide="ignore"):
            power = np.log(lower) - np.log(upper)
            far_below = (np.log1p(-p) + lower_divisor) / self.p
            far_above = -(np.log(p) + upper_divisor) / self.q
        power = np.where(far_below < -_POWER_LAW_FROM, far_below, power)
        power = np.where(far_above > _POWER_LAW_FROM, far_above, power)
        return np.asarray(np.exp(math.log(self.b) + power / self.a))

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

    def coordinates(self, losses: LossSummary) -> list[float]:
        """It becomes a lognormal as `p` and `q` grow, and a double Pareto as they fall.

        If only one grows, it becomes a generalised gamma or its inverse.
        """
        log_p = math.log(self.p)
        log_q = math.log(self.q)
        log_mode = math.log(self.b) + (log_p - log_q) / self.a
        spread = _log_spread(self.p, self.q) / self.a
        return [losses.location(log_mode), losses.width(spread), log_p, log_q]

    @classmethod
    def parameters_at(cls, point: list[float], losses: LossSummary) -> Start:
        location, width, log_p, log_q = point
        p = math.exp(log_p)
        q = math.exp(log_q)
        a = _log_spread(p, q) / losses.spread(width)
        return {
            "a": a,
            "b": math.exp(losses.log_mode(location) - (log_p - log_q) / a),
            "p": p,
            "q": q,
        }

    @classmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        shapes = Bounds.of_log(_LEAST_SHAPE, 1e3)
        return [Bounds.of_location(30), Bounds.of_log(1e-3, 10), shapes, shapes]
