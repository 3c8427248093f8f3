"""Scores for forecasts of units' losses. Arrays have shape (units,) unless they say otherwise."""

import numpy as np

from irm.base.arrays import Floats, ratio, sums_by

PINBALL_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def gini(scores: Floats, losses: Floats, volumes: Floats | None = None) -> float:
    """Twice the area between the diagonal and the Lorenz curve of losses ordered by score.

    Units with equal scores are taken together. With `volumes`, the order is by score per unit of
    volume and the curve is against volume: the Gini on loss ratios (Frees, Meyers and Cummings).
    """
    if volumes is None:
        volumes = np.ones(len(scores))
    relative = ratio(scores / scores.sum(), volumes / volumes.sum())
    _, group = np.unique(relative.round(9), return_inverse=True)
    sums = sums_by(group, losses)
    share_below = (np.cumsum(sums) - sums / 2) / sums.sum()
    return 1 - 2 * float(np.average(share_below, weights=sums_by(group, volumes)))


def pinball(quantiles: Floats, actual: Floats) -> float:
    """The mean over units and levels; less is better. `quantiles` has shape (units, levels)."""
    levels = np.array(PINBALL_LEVELS)
    errors = actual[:, None] - quantiles
    return float(np.maximum(levels * errors, (levels - 1) * errors).mean())
