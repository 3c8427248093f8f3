"""Tukey's g-and-h, a severity that is given by its quantiles."""

import math
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from irm.base.arrays import Floats
from irm.base.values import PositiveAmount, SignedAmount
from irm.distributions.coordinates import Bounds, LossSummary, log_moments
from irm.distributions.light_tailed import LOG_ROOT_TWO_PI
from irm.distributions.severity import Parametric, Start

_SCORES = np.linspace(-12, 12, 1201)


class GAndH(Parametric):
    """Tukey's `a` + `b` (e^(`g` Z) - 1) / `g` x e^(`h` Z^2 / 2), given that it is positive."""

    family: Literal["g_and_h"] = "g_and_h"
    a: SignedAmount
    b: PositiveAmount
    g: Annotated[float, Field(strict=True, ge=-10, le=10)]
    h: Annotated[float, Field(strict=True, ge=0, le=5)]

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
        z = np.interp(np.arcsinh(target), _score_table(self.g, self.h), _SCORES)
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

    def coordinates(self, losses: LossSummary) -> list[float]:
        """The smallest loss's normal score, the log of the range of scores, `g` and log `h`.

        As `h` falls it becomes a shifted lognormal, whose likelihood has a spike where its end
        meets a loss. In these coordinates the way there is straight.
        """
        stretch = self.b / max(self.b - _least_b(losses), 1e-9 * self.b)
        ends = losses.smallest + np.array([0, stretch * (losses.largest - losses.smallest)])
        lowest, highest = self._score(ends).clip(-8, 8)
        return [lowest, math.log(max(highest - lowest, 0.1)), self.g, math.log(self.h)]

    @classmethod
    def parameters_at(cls, point: list[float], losses: LossSummary) -> Start:
        lowest, log_gap, g, log_h = point
        h = math.exp(log_h)
        scores = np.array([lowest, lowest + math.exp(log_gap)])
        low, high = cls.trial({"g": g, "h": h})._shape(scores).tolist()
        b = _least_b(losses) + (losses.largest - losses.smallest) / (high - low)
        return {"a": losses.smallest - b * low, "b": b, "g": g, "h": h}

    @classmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        return [Bounds(-8, 4), Bounds.of_log(0.1, 16), Bounds(-5, 5), Bounds.of_log(1e-3, 4.9)]


def _least_b(losses: LossSummary) -> float:
    """Of a fitted g-and-h. Where many losses are equal, it would shrink to a point on them."""
    return 1e-3 * min(losses.smallest, losses.largest - losses.smallest)


@lru_cache(maxsize=16)
def _score_table(g: float, h: float) -> Floats:
    """asinh((X - a) / b) of a g-and-h at each of `_SCORES`."""
    return np.arcsinh(GAndH.trial({"g": g, "h": h})._shape(_SCORES))
