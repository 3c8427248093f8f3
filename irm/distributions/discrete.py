"""Severities that take listed values only."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from irm.base.arrays import Floats
from irm.base.values import FILE, Amount, NonNegative
from irm.distributions.coordinates import Bounds, LossSummary
from irm.distributions.severity import Discrete, Parametric, Start


class Constant(Discrete):
    """Every loss costs `value`."""

    family: Literal["constant"] = "constant"
    value: Amount

    def atoms(self) -> tuple[Floats, Floats]:
        return np.array([self.value]), np.ones(1)


class Empirical(Discrete):
    """One of `values`, or of the amounts in `column` of `file`, each equally likely."""

    family: Literal["empirical"] = "empirical"
    values: tuple[NonNegative, ...] = ()
    weights: tuple[NonNegative, ...] = ()
    """Relative chances of the values, where they are not equal."""
    file: Annotated[str, FILE] | None = None
    sheet: str | None = None
    column: str | None = None
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.values) == bool(self.file):
            raise ValueError("give either values or file")
        if self.weights and (len(self.weights) != len(self.values) or not any(self.weights)):
            raise ValueError("give one weight for each of values, not all of them zero")
        return self

    def atoms(self) -> tuple[Floats, Floats]:
        values, place = np.unique(self.values, return_inverse=True)
        mass = np.bincount(place, weights=self.weights or None).astype(float)
        return values[mass > 0], mass[mass > 0] / mass.sum()


class Logarithmic(Discrete, Parametric):
    """P(X = k) = -`p`^k / (k log(1 - `p`)) for k = 1, 2, ..."""

    family: Literal["logarithmic"] = "logarithmic"
    p: Annotated[float, Field(strict=True, gt=0, le=0.9999)]

    def atoms(self) -> tuple[Floats, Floats]:
        values = np.arange(1.0, 2 + math.log(1e-20) / math.log(min(self.p, 0.9999)))
        return values, np.exp(self.log_pdf(values))

    def log_pdf(self, x: Floats) -> Floats:
        mass = x * math.log(self.p) - np.log(x) - math.log(-math.log1p(-self.p))
        return np.where(x == np.round(x), mass, -np.inf)

    @classmethod
    def starts(cls, x: Floats) -> list[Start]:
        return [{"p": 0.5}]

    def coordinates(self, losses: LossSummary) -> list[float]:
        return [math.log(self.p / (1 - self.p))]

    @classmethod
    def parameters_at(cls, point: list[float], losses: LossSummary) -> Start:
        return {"p": 1 / (1 + math.exp(-point[0]))}

    @classmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        return [Bounds.of_log(1e-6, 9998)]
