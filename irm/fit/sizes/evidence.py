"""How well a severity fits, allowing for each loss's threshold and for censoring."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from irm.base.arrays import Flags, Floats, dot
from irm.distributions import LossSize, grid
from irm.fit.sizes.sample import Sample

_TOP_COUNTS = (1, 3, 10)


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """Goodness-of-fit statistics, and the fit's mean loss beside the observed one."""

    kolmogorov_smirnov: float
    anderson_darling: float
    tail_chance: float
    """The chance of the largest 1, 3 or 10 losses being as far from the fit as they are."""
    limited_mean: float
    """The fit's mean loss, counting none as larger than the largest seen."""
    observed_mean: float
    mean_error: float
    """How far the observed mean would typically stray from the limited one, were the fit true."""
    mean: float
    """The fit's mean loss, with its whole tail."""

    @property
    def extrapolated(self) -> float:
        """The share of the fitted mean that lies beyond the largest loss seen."""
        return 1 - self.limited_mean / self.mean


def assess(size: LossSize, sample: Sample) -> Evidence:
    """Test a fitted `size`, above the sample's lowest threshold, against the sample."""
    count = len(sample)
    thresholds, losses_at_threshold = sample.threshold_counts()
    uncapped = LossSize(size.severity, size.floor)
    if size.discrete:
        above_threshold = np.ones(len(thresholds))
    else:
        above_threshold = np.maximum(uncapped.sf(thresholds), 1e-300)

    recorded = np.interp(sample.thresholds, thresholds, above_threshold)
    uniforms = _sorted_uniforms(uncapped.sf(sample.amounts) / recorded, sample.censored)
    midpoints = (np.arange(count) + 0.5) / count
    logs = np.log(uniforms) + np.log1p(-uniforms[::-1])

    # Means are compared up to the largest loss or, with censoring, the lowest limit.
    largest = sample.amounts[sample.censored].min() if sample.censored.any() else sample.amounts[-1]
    limit = min(float(largest), size.cap)
    limited = size.capped(limit).quick_isf(grid.PROBABILITIES)
    limited_mean = dot(losses_at_threshold, _tail_means(limited, above_threshold)) / count
    second_moment = dot(losses_at_threshold, _tail_means(limited**2, above_threshold)) / count
    whole_over_limited = size.mean / _tail_means(limited, np.ones(1))[0]
    return Evidence(
        kolmogorov_smirnov=float(np.abs(uniforms - midpoints).max() + 0.5 / count),
        anderson_darling=-count - 2 * dot(midpoints, logs),
        tail_chance=_tail_chance(uniforms),
        limited_mean=limited_mean,
        observed_mean=float(np.minimum(sample.amounts, limit).mean()),
        mean_error=math.sqrt(max(second_moment - limited_mean**2, 0) / count),
        mean=limited_mean * max(float(whole_over_limited), 1.0),
    )


def _sorted_uniforms(survival: Floats, censored: Flags) -> Floats:
    """Each loss's survival probability given its threshold is uniform if the fit is right.

    A censored loss's lies anywhere below that at its limit, so those are spread evenly there.
    """
    uniforms = survival.copy()
    censored_count = int(np.count_nonzero(censored))
    uniforms[censored] *= (np.arange(censored_count) + 0.5) / max(censored_count, 1)
    return np.sort(np.clip(uniforms, 1e-12, 1 - 0.25 / len(uniforms)))


def _tail_chance(uniforms: Floats) -> float:
    """A two-sided p-value for the largest few losses, with Bonferroni's correction.

    Given the fit, the number of losses rarer than the k-th rarest is close to Poisson.
    """
    count = len(uniforms)
    ranks = np.array([rank for rank in _TOP_COUNTS if rank == 1 or rank <= count / 4])
    as_many = special.gammainc(ranks, count * uniforms[ranks - 1])
    return min(2 * len(ranks) * float(np.minimum(as_many, 1 - as_many).min()), 1.0)


def _tail_means(values: Floats, shares: Floats) -> Floats:
    """The mean of values tabulated on the grid, over each of these `shares` of largest losses."""
    p = grid.PROBABILITIES
    running = np.append(0, np.cumsum(np.diff(p) * (values[1:] + values[:-1]) / 2))
    return np.asarray(np.interp(shares, p, (running + p[0] * values[0]) / p))
