"""Weights that give simulated paths the engine's far more precise distribution of a year's loss.

A path's need of capital is mostly its worst year's loss. So paths are put in strata by that, and
each stratum takes the probability that the engine finds for it. Only timing is left to chance.
"""

import numpy as np

from irm.base.arrays import Floats
from irm.tolerance.distribution import Distribution

_GROWTH = 1.06
_DISTINCT = 1e-6


def path_weights(worst_years: Floats, annual: Distribution, years: int) -> Floats:
    """They add up to 1. `worst_years` has each path's largest annual loss among its `years`."""
    count = len(worst_years)
    order = np.argsort(-worst_years, kind="stable")
    losses = worst_years[order]
    # A stratum may end only between two different losses, so that atoms stay whole.
    gaps = 1 + np.flatnonzero(
        losses[:-1] - losses[1:] > _DISTINCT * max(losses[count // 100], losses[:-1].mean())
    )
    if not len(gaps):
        return np.full(count, 1 / count)
    wanted = 2 * _GROWTH ** np.arange(np.log(count / 2) / np.log(_GROWTH))
    ends = np.unique(
        gaps[np.minimum(np.searchsorted(gaps, np.append(wanted, count)), len(gaps) - 1)]
    )
    bounds = (losses[ends - 1] + losses[ends]) / 2
    beyond = np.append(0.0, annual.reach)[np.searchsorted(-annual.values, -bounds)]
    chances = np.diff([0.0, *(1 - (1 - np.minimum(beyond, 1)) ** years), 1.0])
    sizes = np.diff([0, *ends, count])
    weights = np.empty(count)
    weights[order] = np.repeat(chances / sizes, sizes)
    return weights


def share_error(survived: Floats, weights: Floats, worst_years: Floats) -> float:
    """The standard error of a weighted share, from the differences between neighbouring paths."""
    order = np.argsort(worst_years, kind="stable")
    steps = np.diff(survived[order]) ** 2 / 2
    return float(np.sqrt((steps * weights[order][1:] * weights[order][:-1]).sum()))
