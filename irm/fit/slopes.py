"""How the number and the size of losses scale with exposure, from one unit to another."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from irm.base.arrays import Floats, ratio
from irm.fit.experience import Experience

FEWEST_UNITS = 12
_COUNT_SPREAD = 0.3  # of the power, beforehand
_SIZE_SPREAD = 0.1
_SCATTER_IN_WEIGHTS = 0.05
_LEAST_SCATTER = 0.2
_ROUNDS = 30


@dataclass(frozen=True, eq=False, kw_only=True)
class Slope:
    """A unit's peers are rated at its exposure to the power `power`, over the usual one's."""

    power: float
    factors: Floats
    """Shape (units,)."""

    @classmethod
    def none(cls, units: int) -> "Slope":
        """No effect of size: a factor of 1 for each unit."""
        return cls(power=0.0, factors=np.ones(units))


def count_slope(sizes: Floats, counts: Floats, exposure: Floats) -> Slope:
    """Fit how counts depart from proportion to exposure. Beforehand, they are as likely not to."""
    if not exposure.any():
        return Slope.none(len(sizes))
    expected = exposure * counts.sum() / exposure.sum()
    return _slope(sizes, ratio(counts, expected), expected, None)


def slope_of(experience: Experience, exposure: Floats) -> Slope:
    """Fit `count_slope` under the weights on the years. `exposure` has shape (units, years)."""
    counts = (experience.by_unit_year() * experience.year_weights).sum(axis=1)
    return count_slope(
        experience.unit_sizes(), counts, (exposure * experience.year_weights).sum(axis=1)
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class SizePrior:
    """Beforehand, the size of losses makes up for their number: cost is in proportion."""

    unit_sizes: Floats
    power: float

    @classmethod
    def of(cls, experience: Experience) -> "SizePrior":
        """The prior that offsets the slope of this experience's counts."""
        past, _ = experience.exposure()
        counts = slope_of(experience, past * experience.shares)
        return cls(unit_sizes=experience.unit_sizes(), power=-counts.power)

    def fitted(self, ratios: Floats, precisions: Floats) -> Slope:
        """Fit the slope of loss size to the units' `ratios`, which have these `precisions`."""
        return _slope(self.unit_sizes, ratios, precisions, self.power)


def _slope(sizes: Floats, ratios: Floats, precisions: Floats, size_prior: float | None) -> Slope:
    """A quasi-likelihood regression of units' `ratios` on log size: of counts, or else of sizes.

    A ratio averages about 1, and its precision is one over its sampling variance at that mean:
    zero for a unit with no record.
    """
    seen = precisions > 0
    if np.count_nonzero(seen) < FEWEST_UNITS or not ratios[seen].any():
        return Slope.none(len(sizes))
    logs = np.log(np.clip(sizes, sizes[seen].min(), sizes[seen].max()))
    logs -= logs[seen].mean()
    power, variance = _regress(logs[seen], ratios[seen], precisions[seen], size_prior)
    if size_prior is None:
        # The log of the Savage-Dickey ratio: the density at zero beforehand, over that now.
        log_odds = 0.5 * (power**2 / variance + math.log(variance / _COUNT_SPREAD**2))
        power *= float(special.expit(log_odds))
    power = round(power, 12)
    return Slope(power=power, factors=np.exp(power * logs))


def _regress(
    logs: Floats, ratios: Floats, precisions: Floats, size_prior: float | None
) -> tuple[float, float]:
    """The posterior mean and variance of the power, given that it is not zero.

    The weights assume little scatter between units, so the large ones, on which most money
    rests, count for most. The variance allows for the true scatter.
    """
    level = float(np.average(ratios, weights=precisions))
    of_counts = size_prior is None
    prior_spread = _COUNT_SPREAD if of_counts else _SIZE_SPREAD
    power = 0.0
    for _ in range(_ROUNDS):
        means = level * np.exp(power * logs)
        noise = 1 / (precisions * means if of_counts else precisions)
        weights = 1 / (noise + _SCATTER_IN_WEIGHTS**2)
        centre = float(np.average(logs, weights=weights))
        influence = weights * (logs - centre)
        scores = influence * (ratios / means - 1)
        information = float((influence * (logs - centre)).sum()) + 1e-12
        least = float((influence**2 * (noise + _LEAST_SCATTER**2)).sum())
        dispersion = max(float((scores**2).sum()), least, information) / information
        precision = information / dispersion + prior_spread**-2
        score = float(scores.sum()) / dispersion - (power - (size_prior or 0)) / prior_spread**2
        step = float(np.clip(score / precision, -0.1, 0.1))
        power += step
        level *= np.average(ratios / means, weights=weights) * math.exp(-step * centre)
    return power, 1 / precision
