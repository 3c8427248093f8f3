"""Mango's standalone premium (section 5.3)."""

import numpy as np

from irm.base.arrays import Floats


def premium(transfer: Floats, probabilities: Floats, r2r: float) -> float:
    """The P at which the position P - `transfer` has the given R2R.

    `transfer` is L, the pool's part of the unit's loss; both arrays have shape (outcomes,).
    """
    paying = np.flatnonzero(transfer != 0)  # several times as fast on flags
    return float(premiums(transfer[None, paying], probabilities[None, paying], r2r)[0])


def weights(transfer: Floats, probabilities: Floats, r2r: float, price: float) -> Floats:
    """The weight on each outcome by which the premium `price` is the mean of `transfer`.

    The outcomes in which the pool loses count R2R times. The same weights on a part of the
    transfer give that part's (Euler) contribution to the premium.
    """
    weighted = probabilities * np.where(transfer > price, r2r, 1.0)
    return np.asarray(weighted / weighted.sum())


def premiums(transfers: Floats, probabilities: Floats, r2r: float) -> Floats:
    """`premium` for each row of two arrays of shape (rows, outcomes).

    E[(P - L)+] = R2R E[(L - P)+] is piecewise linear in P, so Newton's method lands on the exact
    root after a few steps.
    """
    weighted = probabilities * transfers
    means = weighted.sum(axis=1)
    prices = means
    previous_count = None
    for _ in range(200):
        above = transfers > prices[:, None]
        count = int(np.count_nonzero(above))
        if count == previous_count:
            break
        previous_count = count
        extra = (r2r - 1) * above
        extra_loss = np.einsum("rk,rk->r", extra, weighted)
        prices = (means + extra_loss) / (1 + np.einsum("rk,rk->r", extra, probabilities))
    return np.asarray(prices)
