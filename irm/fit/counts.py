"""The shape of the yearly counts about their means: overdispersion and trend."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

from irm.base.arrays import Floats
from irm.distributions import Binomial, Fixed, Frequency, NegativeBinomial, Poisson

SIGNIFICANCE = 0.05
TREND_SIGNIFICANCE = 0.01
_LARGEST_SIZE = 1e6


@dataclass(frozen=True)
class CountFit:
    family: str
    dispersion: float
    """Pearson's: variance over mean, which is 1 for a Poisson."""
    overdispersion_chance: float
    """Of so large a gain in likelihood from the negative binomial, were the counts Poisson."""
    size: float
    trend: float | None
    """Yearly growth of the rate per unit of exposure, given three years or more."""
    trend_chance: float | None

    def frequency(self, mean: float) -> Frequency:
        """The billed year's counts, for a cell with this mean."""
        if self.family == "negative_binomial":
            return NegativeBinomial(mean=mean, size=self.size)
        if self.family == "fixed":
            return Fixed(count=round(mean))
        if self.family == "binomial":  # matches the variance, as far as a binomial can
            trials = max(round(mean / max(1 - self.dispersion, 0.01)), math.ceil(mean), 1)
            return Binomial(trials=min(trials, 10**9), probability=mean / min(trials, 10**9))
        return Poisson(mean=mean)


def fit_counts(
    counts: Floats, means: Floats, years: Floats, fitted: float, family: str
) -> CountFit:
    """Counts and means have shape (units, years); `fitted` parameters went into the means."""
    live = means > 0
    n, mu = counts[live], means[live]
    shared = float((n * np.log(mu) - special.gammaln(n + 1)).sum())
    poisson = shared - float(mu.sum())

    def cost(log_size: float) -> float:
        size = math.exp(log_size)
        rising = special.gammaln(n + size) - math.lgamma(size) - n * log_size
        return -shared - float((rising - (n + size) * np.log1p(mu / size)).sum())

    bounds = math.log(1e-3), math.log(_LARGEST_SIZE)
    best = scipy.optimize.minimize_scalar(
        cost, bounds=bounds, method="bounded", options={"xatol": 1e-7}
    )
    # The Poisson lies on the edge of the family, which halves the usual chance.
    chance = float(special.chdtrc(1, max(2 * (-best.fun - poisson), 0))) / 2
    freedom = len(n) - fitted
    dispersion = float(((n - mu) ** 2 / mu).sum()) / freedom if freedom >= 1 else 1.0
    if family == "auto":
        family = "negative_binomial" if chance < SIGNIFICANCE and freedom >= 1 else "poisson"
    trend = _trend(counts.sum(axis=0), means.sum(axis=0), years)
    return CountFit(family, dispersion, chance, math.exp(best.x), *trend)


def _trend(counts: Floats, means: Floats, years: Floats) -> tuple[float | None, float | None]:
    """A log-linear Poisson regression on the year, tested with the scatter about its own line."""
    counts, means, years = (each[means > 0] for each in (counts, means, years))
    if len(years) < 3 or not (counts[1:].any() and counts[:-1].any()):
        return None, None
    time = years - np.average(years, weights=counts)

    def line(slope: float) -> Floats:
        shape = means * np.exp(slope * time)
        return np.asarray(shape * counts.sum() / shape.sum())

    reach = 300 / float(np.ptp(years))
    slope = scipy.optimize.brentq(lambda guess: float((line(guess) * time).sum()), -reach, reach)
    fitted = np.maximum(line(slope), 1e-12)
    scatter = max(float(((counts - fitted) ** 2 / fitted).sum()) / (len(years) - 2), 1.0)
    score = abs(slope) * math.sqrt(float((fitted * time**2).sum()) / scatter)
    return math.expm1(slope), 2 * float(special.stdtr(len(years) - 2, -score))
