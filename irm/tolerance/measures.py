"""Risk measures by name. A measure defined here reaches capital, tolerances and the reports."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from irm.base.arrays import Floats, dot
from irm.base.values import Fraction, Level, NonNegative, Number, Positive, Value, one_of
from irm.tolerance.distribution import Distribution


@dataclass(frozen=True)
class _Definition:
    title: str
    """May name the measure's parameters in braces."""
    keys: tuple[str, ...]
    """The model keys of its parameters."""
    distortion: Callable[[Floats, "Measure"], Floats]
    """g(u), for a chance u of exceeding. The measure is the mean under the distorted chances."""
    direct: Callable[[Distribution, float], float] | None = None
    """A quicker way to the same value, given the level."""
    less_mean: bool = False


def _var(u: Floats, level: float) -> Floats:
    return (u > (1 - level) * (1 + 1e-9)).astype(float)


def _tvar(u: Floats, level: float) -> Floats:
    return np.asarray(np.minimum(u / (1 - level), 1))


def _glue(u: Floats, measure: "Measure") -> Floats:
    w1, w2, w3 = measure.glue_weights
    return np.asarray(
        w1 * _tvar(u, measure.beta) + w2 * _tvar(u, measure.alpha) + w3 * _var(u, measure.alpha)
    )


def _points(u: Floats, measure: "Measure") -> Floats:
    chances, distorted = zip((0.0, 0.0), *measure.points, (1.0, 1.0))
    return np.asarray(np.interp(u, chances, distorted))


GLUE_KEYS = ("alpha", "beta", "h1", "h2", "w1", "w2")
_VAR = _Definition("VaR {level}", ("level",), lambda u, m: _var(u, m.level), Distribution.var)
_TVAR = _Definition("TVaR {level}", ("level",), lambda u, m: _tvar(u, m.level), Distribution.tvar)

MEASURES: dict[str, _Definition] = {
    "mean": _Definition("Mean", (), lambda u, m: u),
    "var": _VAR,
    "tvar": _TVAR,
    "xtvar": replace(_TVAR, title="XTVaR {level}", less_mean=True),
    "economic_capital": replace(_VAR, title="Economic capital {level}", less_mean=True),
    "gluevar": _Definition("GlueVaR {alpha} to {beta}", GLUE_KEYS, _glue),
    "proportional_hazard": _Definition(
        "Proportional hazard, exponent {exponent}",
        ("exponent",),
        lambda u, m: u ** (m.exponent or 0.5),
    ),
    "wang_transform": _Definition(
        "Wang transform, shift {shift}",
        ("shift",),
        lambda u, m: special.ndtr(special.ndtri(u) + m.shift),
    ),
    "dual_power": _Definition(
        "Dual power, exponent {exponent}",
        ("exponent",),
        lambda u, m: 1 - (1 - u) ** (m.exponent or 2.0),
    ),
    "distortion": _Definition("Own distortion", ("points",), _points),
}


class Measure(Value):
    """A risk measure with its parameters."""

    measure: Annotated[str, one_of(MEASURES)] = "xtvar"
    """The risk measure."""
    level: Level = 0.99
    """Probability level of VaR, TVaR and the measures built on them."""
    alpha: Level = 0.95
    """GlueVaR's lower level."""
    beta: Level = 0.995
    """GlueVaR's upper level."""
    h1: Fraction = 11 / 30
    """GlueVaR's distorted probability at 1 - beta."""
    h2: Fraction = 2 / 3
    """GlueVaR's distorted probability at 1 - alpha."""
    w1: Number | None = None
    """GlueVaR's weight on TVaR at beta; with w2, instead of the heights."""
    w2: NonNegative | None = None
    """GlueVaR's weight on TVaR at alpha."""
    exponent: Positive | None = None
    """Of the proportional hazard u^exponent (0.5) or the dual power 1 - (1 - u)^exponent (2)."""
    shift: Annotated[float, Field(strict=True, ge=-10, le=10)] = 0.5
    """Of the Wang transform, in normal standard deviations."""
    points: tuple[tuple[Fraction, Fraction], ...] = ()
    """Your own distortion: [chance of exceeding, distorted chance] pairs, joined by lines."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.alpha >= self.beta:
            raise ValueError("alpha must be below beta")
        if (self.w1 is None) != (self.w2 is None):
            raise ValueError("give both w1 and w2, or neither")
        if self.w1 is not None and self.model_fields_set & {"h1", "h2"}:
            raise ValueError("give GlueVaR's heights (h1, h2) or its weights (w1, w2), not both")
        h1, h2 = self.glue_heights
        if not -1e-12 <= h1 <= h2 + 1e-12 <= 1 + 2e-12:
            raise ValueError(f"GlueVaR needs 0 <= h1 <= h2 <= 1; these give {h1:g} and {h2:g}")
        if self.measure == "distortion" and not self.points:
            raise ValueError("the measure 'distortion' needs points, such as [[0.01, 0.2]]")
        for (chance, distorted), (next_chance, next_distorted) in pairwise(self.points):
            if next_chance <= chance or next_distorted < distorted:
                raise ValueError("points must rise from left to right")
        if any(chance in (0, 1) and distorted != chance for chance, distorted in self.points):
            raise ValueError("a distortion runs from [0, 0] to [1, 1]")
        return self

    @property
    def glue_weights(self) -> tuple[float, float, float]:
        """GlueVaR's weights on TVaR at beta, TVaR at alpha and VaR at alpha."""
        if self.w1 is not None and self.w2 is not None:
            return self.w1, self.w2, 1 - self.w1 - self.w2
        slope = (self.h2 - self.h1) / (self.beta - self.alpha)
        return self.h1 - slope * (1 - self.beta), slope * (1 - self.alpha), 1 - self.h2

    @property
    def glue_heights(self) -> tuple[float, float]:
        """GlueVaR's distorted probabilities at 1 - beta and at 1 - alpha."""
        w1, w2, _ = self.glue_weights
        return w1 + w2 * (1 - self.beta) / (1 - self.alpha), w1 + w2

    @property
    def title(self) -> str:
        """The measure's name in reports, such as 'TVaR 99%'."""
        levels = {key: f"{100 * getattr(self, key):g}%" for key in ("level", "alpha", "beta")}
        exponent = self.exponent or (2 if self.measure == "dual_power" else 0.5)
        return MEASURES[self.measure].title.format(exponent=exponent, shift=self.shift, **levels)

    @property
    def less_mean(self) -> bool:
        """Whether the expected loss is taken off, as it is for XTVaR."""
        return MEASURES[self.measure].less_mean

    @property
    def moment_needed(self) -> float:
        """The tail index at or below which the measure is infinite."""
        return 1 / (self.exponent or 0.5) if self.measure == "proportional_hazard" else 1.0

    @property
    def weighs_far_tail(self) -> bool:
        """Whether years rarer than one in a million count for much."""
        if "level" in MEASURES[self.measure].keys:
            return self.level > 0.9995
        return self.measure == "wang_transform" or self.distort(np.array([1e-6]))[0] > 2e-3

    def distort(self, chances: Floats) -> Floats:
        """The distortion g(u) of each chance u of exceeding."""
        return MEASURES[self.measure].distortion(np.clip(chances, 0, 1), self)

    def of(self, losses: Distribution) -> float:
        """The measure of a loss distribution, in the units of its losses."""
        if direct := MEASURES[self.measure].direct:
            return direct(losses, self.level) - (losses.mean if self.less_mean else 0)
        distorted = self.distort(losses.reach)
        distorted[-1] = 1
        return dot(np.diff(distorted, prepend=0.0), losses.values)

    def _concave_up_to(self, chance: float) -> bool:
        kinks = [1 - self.level, 1 - self.alpha, 1 - self.beta, *(u for u, _ in self.points)]
        grid = np.unique(np.round([*np.linspace(0, 1, 1001), *kinks], 12))
        grid = grid[grid <= chance + 1e-12]
        slopes = np.diff(self.distort(grid)) / np.diff(grid)
        return bool((np.diff(slopes) < 1e-6).all())

    @property
    def subadditive(self) -> bool:
        """Whether pooling can never raise it, which is when its distortion is concave."""
        return self._concave_up_to(1.0)

    @property
    def tail_level(self) -> float:
        """The probability level at which the measure's tail begins."""
        return self.alpha if self.measure == "gluevar" else self.level

    @property
    def tail_subadditive(self) -> bool:
        """Whether the distortion is concave over the tail (Belles-Sampera and others, 2014)."""
        return self._concave_up_to(1 - self.tail_level)
