"""How well a severity fits, allowing for each loss's threshold and for censoring."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from irm.base.arrays import Floats, dot
from irm.distributions import LossSize, grid
from irm.fit.sample import Sample

_TOP_COUNTS = (1, 3, 10)


@dataclass(frozen=True)
class Evidence:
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

    @property
    def extrapolated(self) -> float:
        """The share of the fitted mean that lies beyond the largest loss seen."""
        return 1 - self.limited_mean / self.mean


def assess(size: LossSize, sample: Sample) -> Evidence:
    """`size` is the fitted severity above the sample's lowest threshold, with any maximum."""
    thresholds, counts = sample.threshold_counts()
    free = LossSize(size.severity, size.floor)
    reach = np.maximum(free.sf(thresholds), 1e-300) if not size.discrete else np.ones(len(counts))

    # Each loss's conditional survival probability is uniform if the fit is right. A censored
    # one's lies anywhere below that at its limit, so those are spread evenly there.
    uniform = free.sf(sample.amounts) / np.interp(sample.thresholds, thresholds, reach)
    hidden = int(np.count_nonzero(sample.censored))
    uniform[sample.censored] *= (np.arange(hidden) + 0.5) / max(hidden, 1)
    uniform, count = np.sort(np.clip(uniform, 1e-12, 1 - 0.25 / len(sample))), len(sample)
    middles = (np.arange(count) + 0.5) / count
    logs = np.log(uniform) + np.log1p(-uniform[::-1])

    # Given the fit, the number of losses rarer than the k-th rarest is close to Poisson.
    tops = np.array([k for k in _TOP_COUNTS if k == 1 or k <= count / 4])
    fewer = special.gammainc(tops, count * uniform[tops - 1])
    tail_chance = min(2 * len(tops) * float(np.minimum(fewer, 1 - fewer).min()), 1.0)

    top = min(float(sample.amounts[sample.censored if hidden else -1].min()), size.cap)
    losses = size.capped(top).quick_isf(grid.PROBABILITIES)
    first, second = (dot(counts, _tail_means(losses**k, reach)) / count for k in (1, 2))
    ratio = size.mean / _tail_means(losses, np.ones(1))[0]
    return Evidence(
        float(np.abs(uniform - middles).max() + 0.5 / count),
        -count - 2 * dot(middles, logs),
        tail_chance,
        first,
        float(np.minimum(sample.amounts, top).mean()),
        math.sqrt(max(second - first**2, 0) / count),
        first * max(float(ratio), 1.0),
    )


def _tail_means(values: Floats, reach: Floats) -> Floats:
    """The mean of tabulated values over the rarest `reach` of losses."""
    p = grid.PROBABILITIES
    running = np.append(0, np.cumsum(np.diff(p) * (values[1:] + values[:-1]) / 2))
    return np.asarray(np.interp(reach, p, (running + p[0] * values[0]) / p))
