"""Mango's standalone premium (section 5.3)."""

import numpy as np

from irm.base.arrays import Floats, dot


def premium(transfer: Floats, probabilities: Floats, r2r: float) -> float:
    """The P at which the position P - `transfer` has the given R2R.

    E[(P - L)+] = R2R E[(L - P)+] is piecewise linear in P, so Newton's method lands on the exact
    root after a few steps.
    """
    paying = np.flatnonzero(transfer)
    losses, chances = transfer[paying], probabilities[paying]
    weighted = chances * losses
    mean = price = float(weighted.sum())
    counted = -1
    for _ in range(200):
        above = losses > price
        if counted == (counted := int(np.count_nonzero(above))):
            break
        extra = (r2r - 1) * above
        price = (mean + dot(extra, weighted)) / (1 + dot(extra, chances))
    return price
