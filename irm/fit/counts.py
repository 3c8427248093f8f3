"""The shape of the yearly counts about their means: overdispersion and trend."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy import special

from irm.base.arrays import Floats
from irm.distributions import Binomial, Fixed, Frequency, NegativeBinomial, Poisson

SIGNIFICANCE = 0.05
TREND_SIGNIFICANCE = 0.01
_CLEAR_SIGNIFICANCE = 0.01
_LARGEST_SIZE = 1e6


@dataclass(frozen=True)
class CountFit:
    """The family of an event type's or a cell's yearly counts, and the tests behind it."""

    family: str
    dispersion: float
    """Pearson's: variance over mean, which is 1 for a Poisson."""
    overdispersion_chance: float
    """Of so large a gain in likelihood from the negative binomial, were the counts Poisson."""
    size: float
    """The negative binomial's: its variance is mean + mean^2 / size."""
    trend: float | None
    """Yearly growth of the rate per unit of exposure, given three years or more."""
    trend_chance: float | None
    """The two-sided p-value of the trend."""
    trend_error: float = 0.0
    """The standard error of the log of its yearly factor."""

    def predictive(self, cv_squared: float) -> "CountFit":
        """The counts to expect when the true mean has this variance over its square."""
        if self.family not in ("poisson", "negative_binomial") or not cv_squared:
            return self
        by_year = 1 / self.size if self.family == "negative_binomial" else 0.0
        size = 1 / (by_year + cv_squared + by_year * cv_squared)
        return replace(self, family="negative_binomial", size=size)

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
    counts: Floats,
    means: Floats,
    years: Floats,
    parameters: float,
    family: str,
    *,
    along_trend: bool = False,
) -> CountFit:
    """Test the counts for overdispersion and trend, and choose the family if it is 'auto'.

    Counts and means have shape (units, years). `parameters` is how many went into the means. A
    trend that is projected is not noise, so `along_trend` measures the counts about its line.
    """
    trend = fit_trend(counts.sum(axis=0), means.sum(axis=0), years)
    if trend and along_trend:
        means = means * np.maximum((1 + trend.growth) ** (years - years.max()), 1e-9)
        means *= counts.sum() / means.sum()
        parameters += 1
    exposed = means > 0
    observed = counts[exposed]
    expected = means[exposed]
    size, likelihood_gain = _negative_binomial_size(observed, expected)
    # The Poisson lies on the edge of the family, which halves the usual chance.
    chance = float(special.chdtrc(1, max(2 * likelihood_gain, 0))) / 2
    freedom = len(observed) - parameters
    dispersion = 1.0
    if freedom >= 1:
        dispersion = float(((observed - expected) ** 2 / expected).sum()) / freedom
    if family == "auto":
        family = "negative_binomial" if chance < SIGNIFICANCE and freedom >= 1 else "poisson"
        if family == "negative_binomial":
            # The extra variance comes in by degrees, so that no bill jumps as the test is passed.
            size /= min((SIGNIFICANCE - chance) / (SIGNIFICANCE - _CLEAR_SIGNIFICANCE), 1)
    return CountFit(
        family=family,
        dispersion=dispersion,
        overdispersion_chance=chance,
        size=size,
        trend=trend.growth if trend else None,
        trend_chance=trend.chance if trend else None,
        trend_error=trend.error if trend else 0.0,
    )


def _negative_binomial_size(counts: Floats, means: Floats) -> tuple[float, float]:
    """The likeliest size, and how far its log-likelihood is above the Poisson's."""
    common_terms = float((counts * np.log(means) - special.gammaln(counts + 1)).sum())
    poisson_log_likelihood = common_terms - float(means.sum())

    def minus_log_likelihood(log_size: float) -> float:
        size = math.exp(log_size)
        rising = special.gammaln(counts + size) - math.lgamma(size) - counts * log_size
        return -common_terms - float((rising - (counts + size) * np.log1p(means / size)).sum())

    best = scipy.optimize.minimize_scalar(
        minus_log_likelihood,
        bounds=(math.log(1e-3), math.log(_LARGEST_SIZE)),
        method="bounded",
        options={"xatol": 1e-7},
    )
    return math.exp(best.x), -best.fun - poisson_log_likelihood


@dataclass(frozen=True, kw_only=True)
class CountTrend:
    """The yearly growth in a number of losses, and how sure it is."""

    growth: float
    """In a year."""
    score: float
    """How many standard errors that is from none."""
    chance: float
    """The two-sided p-value."""
    error: float
    """The standard error of the log of the yearly factor."""


def fit_trend(counts: Floats, means: Floats, years: Floats) -> CountTrend | None:
    """A log-linear Poisson regression on the year, tested with the scatter about its own line."""
    exposed = means > 0
    counts = counts[exposed]
    means = means[exposed]
    years = years[exposed]
    if len(years) < 3 or not (counts[1:].any() and counts[:-1].any()):
        return None
    time = years - np.average(years, weights=counts)

    def line(slope: float) -> Floats:
        shape = means * np.exp(slope * time)
        return np.asarray(shape * counts.sum() / shape.sum())

    steepest = 300 / float(np.ptp(years))
    slope = scipy.optimize.brentq(
        lambda guess: float((line(guess) * time).sum()), -steepest, steepest
    )
    fitted = np.maximum(line(slope), 1e-12)
    scatter = max(float(((counts - fitted) ** 2 / fitted).sum()) / (len(years) - 2), 1.0)
    error = math.sqrt(scatter / float((fitted * time**2).sum()))
    t_statistic = abs(slope) / error
    chance = 2 * float(special.stdtr(len(years) - 2, -t_statistic))
    return CountTrend(growth=math.expm1(slope), score=t_statistic, chance=chance, error=error)
