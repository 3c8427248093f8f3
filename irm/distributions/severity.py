"""What every family of loss sizes provides."""

import math
from abc import abstractmethod
from typing import Self

import numpy as np

from irm.base.arrays import Floats, at_or_above
from irm.base.values import Positive, PositiveAmount, Value
from irm.distributions.coordinates import Bounds, LossSummary

Start = dict[str, float]


class Severity(Value):
    """The size of one loss. Functions take and return arrays of one shape."""

    family: str
    maximum: PositiveAmount | None = None
    """The most that one loss can cost; larger losses count as this amount."""

    @abstractmethod
    def log_sf(self, x: Floats) -> Floats:
        """log P(X > x), before any maximum."""

    @abstractmethod
    def isf(self, p: Floats) -> Floats:
        """The loss exceeded with probability p, before any maximum."""

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return math.inf

    @property
    def kinks(self) -> tuple[float, ...]:
        """Sizes at which its quantiles bend or jump."""
        return ()

    @property
    def parameters(self) -> dict[str, float]:
        """The numeric ones by name, with the maximum if there is one."""
        return {name: value for name, value in self if isinstance(value, int | float)}


class Parametric(Severity):
    """A family with a density, fitted by maximum likelihood."""

    @abstractmethod
    def log_pdf(self, x: Floats) -> Floats:
        """Log density, or log probability for a discrete family."""

    @classmethod
    @abstractmethod
    def starts(cls, x: Floats) -> list[Start]:
        """Places from which to search for the free parameters, given positive losses."""

    @abstractmethod
    def coordinates(self, losses: LossSummary) -> list[float]:
        """The free parameters, as the point at which a search for them would stand."""

    @classmethod
    @abstractmethod
    def parameters_at(cls, point: list[float], losses: LossSummary) -> Start:
        """The inverse of `coordinates`."""

    @classmethod
    @abstractmethod
    def bounds(cls, losses: LossSummary) -> list[Bounds]:
        """The range of each coordinate. A fit that runs to a limit of the family stops there."""

    @classmethod
    def pinned(cls, x: Floats, threshold: float) -> Start:
        """Parameters that the data fix outright, such as where the support begins."""
        return {}

    @classmethod
    def trial(cls, parameters: Start) -> Self:
        """An instance without validation, for the optimiser's inner loop."""
        return cls.model_construct(None, **parameters)  # type: ignore[arg-type, return-value]


class ShapeAndScale(Parametric):
    """A family that is a fixed distribution of (X / `scale`)^`shape`."""

    shape: Positive
    scale: Positive

    def coordinates(self, losses: LossSummary) -> list[float]:
        """Location and width. Above a threshold, it becomes a Pareto as the location falls."""
        return [losses.location(math.log(self.scale)), losses.width(1 / self.shape)]

    @classmethod
    def parameters_at(cls, point: list[float], losses: LossSummary) -> Start:
        location, width = point
        return {"shape": 1 / losses.spread(width), "scale": math.exp(losses.log_mode(location))}


class Discrete(Severity):
    """A family that takes listed values only."""

    @abstractmethod
    def atoms(self) -> tuple[Floats, Floats]:
        """Values in ascending order, and their probabilities."""

    def _survival(self) -> tuple[Floats, Floats]:
        """Values, and P(X >= value) followed by a zero."""
        values, probabilities = self.atoms()
        return values, np.append(at_or_above(probabilities), 0.0)

    def log_sf(self, x: Floats) -> Floats:
        values, survival = self._survival()
        with np.errstate(divide="ignore"):
            return np.log(survival[np.searchsorted(values, x, side="right")])

    def isf(self, p: Floats) -> Floats:
        values, survival = self._survival()
        return values[np.searchsorted(-survival[1:], -p)]


def log_ratio(x: Floats, scale: float) -> Floats:
    """log(x / scale), finite even at zero."""
    return np.asarray(np.log(np.maximum(x, 1e-300)) - math.log(scale))
