"""What the families' search coordinates are made of.

A family is fitted in coordinates of its own, and not in its parameters. They have no currency, so
a fit in cents is the fit in euros. They are chosen so that the ridge which leads to a limit of the
family is nearly straight, and they are bounded, so that the ridge has an end.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from irm.base.arrays import Floats


class Bounds(NamedTuple):
    """The range of one coordinate."""

    low: float
    high: float

    @classmethod
    def of_log(cls, low: float, high: float) -> Self:
        """The range of a coordinate that is the log of something between `low` and `high`."""
        return cls(math.log(low), math.log(high))

    @classmethod
    def of_location(cls, standard_deviations: float) -> Self:
        """The range of a location within so many standard deviations of the mean log loss."""
        reach = math.asinh(standard_deviations)
        return cls(-reach, reach)


WIDE = Bounds.of_log(1e-12, 1e12)
"""For the log of a ratio that the losses keep in range by themselves."""


@dataclass(frozen=True, kw_only=True)
class LossSummary:
    """The figures of a sample that coordinates are measured against."""

    log_mean: float
    log_sd: float
    smallest: float
    largest: float
    threshold: float

    @classmethod
    def of(cls, amounts: Floats, threshold: float) -> Self:
        """Summarise amounts that were recorded from `threshold` up."""
        log_mean, log_sd = log_moments(amounts)
        return cls(
            log_mean=log_mean,
            log_sd=log_sd,
            smallest=float(amounts.min()),
            largest=float(amounts.max()),
            threshold=threshold,
        )

    def location(self, log_mode: float) -> float:
        """The coordinate for the mode of log X: asinh of its standard score."""
        return math.asinh((log_mode - self.log_mean) / self.log_sd)

    def log_mode(self, location: float) -> float:
        """The inverse of `location`."""
        return self.log_mean + self.log_sd * math.sinh(location)

    def width(self, spread: float) -> float:
        """The coordinate for a spread of log X: the log of its ratio to the sample's."""
        return math.log(spread / self.log_sd)

    def spread(self, width: float) -> float:
        """The inverse of `width`."""
        return self.log_sd * math.exp(width)

    def widths(self, most_spread: float) -> Bounds:
        """The range of a width: from a thousandth of the sample's spread to `most_spread`."""
        return Bounds(math.log(1e-3), self.width(most_spread))

    def size(self, amount: float) -> float:
        """The coordinate for an amount: the log of its ratio to the geometric mean loss."""
        return math.log(amount) - self.log_mean

    def amount(self, size: float) -> float:
        """The inverse of `size`."""
        return math.exp(self.log_mean + size)


def log_moments(x: Floats) -> tuple[float, float]:
    """Mean and standard deviation of log x, the latter kept above zero."""
    logs = np.log(x)
    return float(logs.mean()), max(float(logs.std()), 1e-3)
