"""Continuous severities whose moments all exist."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from irm.base.arrays import Floats
from irm.base.values import Amount, Positive, PositiveAmount
from irm.distributions.coordinates import WIDE, Bounds, LossSummary, log_moments
from irm.distributions.severity import Parametric, ShapeAndScale, Start, log_ratio

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Lognormal(Parametric):
    """log X is normal with mean `mu` and standard deviation `sigma`."""

    family: Literal["lognormal"] = "lognormal"
    mu: Annotated[float, Field(strict=True, ge=-700, le=42)]
    sigma: Annotated[float, Field(strict=True, gt=0, le=30)]

    def log_sf(self, x: Floats) -> Floats:
        return special.log_ndtr((self.mu - log_ratio(x, 1)) / self.sigma)

    def isf(self, p: Floats) -> Floats:
        return np.exp(self.mu - self.sigma * special.ndtri(p))

    def log_pdf(self, x: Floats) -> Floats:
        logs = np.log(x)
        z = (logs - self.mu) / self.sigma
        return -0.5 * z * z - logs - math.log(self.sigma) - LOG_ROOT_TWO_PI

    @classmethod
    def starts(cls, x: Floats) -> list[Start]:
        mean, spread = log_moments(x)
        return [{"mu": mean, "sigma": spread}, {"mu": mean - 3 * spread, "sigma": 2 * spread}]

    def coordinates(self, losses: LossSummary) -> list[float]:
        """Above a threshold, it becomes a Pareto as the location falls and the width grows."""
        return [losses.location(self.mu), losses.width(self.sigma)]

    @classmethod
    def parameters_at(cls, point: list[float], losses: LossSummary) -> Start:
        location, width = point
        return {"mu": losses.log_mode(location), "sigma": losses.spread(width)}

    @classmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        return [Bounds.of_location(200), losses.widths(most_spread=25)]


class Gamma(Parametric):
    """Mean `shape` x `scale`."""

    family: Literal["gamma"] = "gamma"
    shape: Positive
    scale: PositiveAmount

    def log_sf(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(special.gammaincc(self.shape, x / self.scale))

    def isf(self, p: Floats) -> Floats:
        return self.scale * special.gammainccinv(self.shape, p)

    def log_pdf(self, x: Floats) -> Floats:
        constant = math.log(self.scale) + math.lgamma(self.shape)
        return (self.shape - 1) * log_ratio(x, self.scale) - x / self.scale - constant

    @classmethod
    def starts(cls, x: Floats) -> list[Start]:
        mean = float(x.mean())
        mean_log, _ = log_moments(x)
        shape = 0.5 / max(math.log(mean) - mean_log, 1e-6)
        return [{"shape": shape, "scale": mean / shape}]

    def coordinates(self, losses: LossSummary) -> list[float]:
        """Above a threshold, the shape may fall to zero while the scale stays."""
        return [math.log(self.shape), losses.size((1 + self.shape) * self.scale)]

    @classmethod
    def parameters_at(cls, point: list[float], losses: LossSummary) -> Start:
        shape = math.exp(point[0])
        return {"shape": shape, "scale": losses.amount(point[1]) / (1 + shape)}

    @classmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        return [Bounds.of_log(1e-4, 1e7), WIDE]


class Exponential(Parametric):
    """P(X > x) = exp(-x / `mean`)."""

    family: Literal["exponential"] = "exponential"
    mean: PositiveAmount

    def log_sf(self, x: Floats) -> Floats:
        return -x / self.mean

    def isf(self, p: Floats) -> Floats:
        return -self.mean * np.log(p)

    def log_pdf(self, x: Floats) -> Floats:
        return -x / self.mean - math.log(self.mean)

    @classmethod
    def starts(cls, x: Floats) -> list[Start]:
        return [{"mean": float(x.mean())}]

    def coordinates(self, losses: LossSummary) -> list[float]:
        return [losses.size(self.mean)]

    @classmethod
    def parameters_at(cls, point: list[float], losses: LossSummary) -> Start:
        return {"mean": losses.amount(point[0])}

    @classmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        return [WIDE]


class Weibull(ShapeAndScale):
    """P(X > x) = exp(-(x / `scale`)^`shape`)."""

    family: Literal["weibull"] = "weibull"
    shape: Annotated[float, Field(strict=True, ge=0.02)]

    def log_sf(self, x: Floats) -> Floats:
        return np.asarray(-np.exp(np.minimum(self.shape * log_ratio(x, self.scale), 700)))

    def isf(self, p: Floats) -> Floats:
        return self.scale * (-np.log(p)) ** (1 / self.shape)

    def log_pdf(self, x: Floats) -> Floats:
        power = self.shape * log_ratio(x, self.scale)
        return np.asarray(power - np.exp(power) - log_ratio(x, self.shape))

    @classmethod
    def starts(cls, x: Floats) -> list[Start]:
        mean, spread = log_moments(x)
        # Truncated data can put the optimum at a tiny shape and a far tinier scale.
        return [
            {"shape": 1.28 / spread, "scale": math.exp(mean + 0.45 * spread)},
            {"shape": 0.15 / spread, "scale": math.exp(mean - 12 * spread)},
        ]

    @classmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        return [Bounds.of_location(150), losses.widths(most_spread=49)]


class Pert(Parametric):
    """A beta distribution between `low` and `high` with most likely value `mode`."""

    family: Literal["pert"] = "pert"
    low: Amount
    mode: Amount
    high: PositiveAmount

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not (self.low <= self.mode <= self.high and self.low < self.high):
            raise ValueError("needs low <= mode <= high, with low below high")
        return self

    @property
    def _shapes(self) -> tuple[float, float]:
        """The two shape parameters of the beta distribution."""
        mode_weight = 4 * (self.mode - self.low) / (self.high - self.low)
        return 1 + mode_weight, 5 - mode_weight

    def _position(self, x: Floats) -> Floats:
        return np.clip((x - self.low) / (self.high - self.low), 0, 1)

    def log_sf(self, x: Floats) -> Floats:
        a, b = self._shapes
        with np.errstate(divide="ignore"):
            return np.log(special.betainc(b, a, 1 - self._position(x)))

    def isf(self, p: Floats) -> Floats:
        a, b = self._shapes
        return self.high - (self.high - self.low) * special.betaincinv(b, a, p)

    def log_pdf(self, x: Floats) -> Floats:
        a, b = self._shapes
        u = self._position(x)
        inside = np.log(u) * (a - 1) + np.log1p(-u) * (b - 1) - special.betaln(a, b)
        return np.where((u > 0) & (u < 1), inside - np.log(self.high - self.low), -np.inf)

    @classmethod
    def starts(cls, x: Floats) -> list[Start]:
        return [
            {"low": float(x.min()) / 2, "mode": float(np.median(x)), "high": 1.5 * float(x.max())}
        ]

    def coordinates(self, losses: LossSummary) -> list[float]:
        """At every point the three are in order, and all the losses lie between the ends."""
        ratios = (
            self.low / (losses.smallest - self.low),
            (self.mode - self.low) / (self.high - self.mode),
            (self.high - losses.largest) / losses.largest,
        )
        return [math.log(max(ratio, 1e-300)) for ratio in ratios]

    @classmethod
    def parameters_at(cls, point: list[float], losses: LossSummary) -> Start:
        low = losses.smallest / (1 + math.exp(-point[0]))
        high = losses.largest * (1 + math.exp(point[2]))
        return {"low": low, "mode": low + (high - low) / (1 + math.exp(-point[1])), "high": high}

    @classmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        return [Bounds.of_log(1e-5, 1e5)] * 3
