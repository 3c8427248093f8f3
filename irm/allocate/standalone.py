"""Mango's standalone premium (section 5.3)."""

import numpy as np

from irm.base.arrays import Floats, dot


def premium(transfer: Floats, probabilities: Floats, r2r: float) -> float:
    """The P at which the position P - `transfer` has the given R2R.

    E[(P - L)+] = R2R E[(L - P)+] is piecewise linear in P, so Newton's method lands on the exact
    root after a few steps. `transfer` is L, the pool's part of the unit's loss; both arrays have
    shape (outcomes,).
    """
    paying = np.flatnonzero(transfer)
    losses = transfer[paying]
    chances = probabilities[paying]
    weighted = chances * losses
    mean = float(weighted.sum())
    price = mean
    previous_count = None
    for _ in range(200):
        above = losses > price
        count = int(np.count_nonzero(above))
        if count == previous_count:
            break
        previous_count = count
        extra = (r2r - 1) * above
        price = (mean + dot(extra, weighted)) / (1 + dot(extra, chances))
    return price
