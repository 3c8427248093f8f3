"""Bühlmann-Straub credibility."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from irm.base.arrays import Floats, Integers, ratio, sums_by


@dataclass(frozen=True, eq=False, kw_only=True)
class Credibility:
    """A credibility rating. Arrays have one entry a unit; one with no record has a factor of 0."""

    own: Floats
    """The weighted mean of the unit's ratios."""
    weights: Floats
    """The sum of its weights."""
    factors: Floats
    """Z = weight / (weight + within / between)."""
    collective: float
    """The credibility-weighted mean, which keeps the total in balance with experience."""
    within: float
    """The expected process variance."""
    between: float
    """The variance of the hypothetical means."""

    @property
    def estimates(self) -> Floats:
        """Z x own + (1 - Z) x collective."""
        return self.factors * self.own + (1 - self.factors) * self.collective


def buhlmann_straub(
    units: Integers,
    ratios: Floats,
    weights: Floats,
    count: int,
    poisson: bool = False,
    *,
    relative_noise: bool = False,
    usual_spread: float = 0.0,
    most_prior_count: float = math.inf,
) -> Credibility:
    """Weigh each unit's own ratios against the collective mean, after Bühlmann and Straub.

    `units` numbers each observation's unit from 0 to `count` - 1.

    With `poisson`, ratios are counts per unit of weight. Their variance within a unit is then at
    least their mean, which also serves when there is only one year. With `relative_noise`, what is
    beyond that is a share of each unit's own mean, so a large unit's noise is not a small one's.
    `usual_spread` is a prior guess at the units' coefficient of variation; without one, its
    estimate is the unbiased one. The collective never weighs more than `most_prior_count`
    losses of a unit's own.
    """
    volume = sums_by(units, weights, count)
    seen = volume > 0
    total = float(volume.sum())
    own = ratio(sums_by(units, weights * ratios, count), volume)
    mean = float((volume * own).sum()) / total
    freedom = len(ratios) - int(seen.sum())
    within = float((weights * (ratios - own[units]) ** 2).sum()) / freedom if freedom else 0.0
    if poisson:
        within = max(within, mean)
    between = 0.0
    if seen.sum() > 1 and (freedom or poisson):
        scatter = float((volume * (own - mean) ** 2).sum()) - (int(seen.sum()) - 1) * within
        per_unit_of_variance = total - float((volume**2).sum()) / total
        between = max(scatter / per_unit_of_variance, 0.0)
        if usual_spread and mean and within:
            between = plausible_variance(
                estimate=scatter / per_unit_of_variance,
                noise=(int(seen.sum()) - 1) * within / per_unit_of_variance,
                freedom=int(seen.sum()) - 1,
                usual=(usual_spread * mean) ** 2,
            )
        between = max(between, within * mean / max(most_prior_count, 1e-6))
    factors = np.zeros(count)
    if between > 1e-20 * mean**2:
        noise = np.full(count, within)
        if relative_noise:
            relative_size = own**2 * total / float((volume * own**2).sum())
            noise = mean + (within - mean) * np.minimum(relative_size, 1)
        factors[seen] = volume[seen] / (volume[seen] + noise[seen] / between)
        mean = float((factors * own).sum() / factors.sum())
    return Credibility(
        own=own, weights=volume, factors=factors, collective=mean, within=within, between=between
    )


def plausible_variance(*, estimate: float, noise: float, freedom: float, usual: float) -> float:
    """The posterior geometric mean of the variance between units.

    `estimate` + `noise` is (variance + `noise`) times a chi-square over its `freedom`. The prior
    on the log is Student's t, so a few units steady it, and a clear difference overrules it.
    """
    logs = np.linspace(-10, 14, 961)
    expected = usual * np.exp(logs) + noise
    log_likelihood = -freedom / 2 * (np.log(expected) + (estimate + noise) / expected)
    log_prior = -2 * np.log1p((logs / 0.7) ** 2 / 3)
    return usual * math.exp((special.softmax(log_likelihood + log_prior) * logs).sum())
