"""Even spreads of normal scores, in an order that depends on a name and not on the seed.

An array of draws has `ROWS` rows: the estimate itself, and then equally likely truths.
"""

import zlib

import numpy as np
from scipy import special

from irm.base.arrays import Floats, Integers
from irm.fit.layers.tail import DRAWS

ROWS = 1 + DRAWS
_SCORES = special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS)


def order(name: str) -> Integers:
    """A shuffle of the draws."""
    return _generator(name).permutation(DRAWS)


def scores(name: str, count: int = 1) -> Floats:
    """Independent sets of scores, shape (count, `DRAWS`)."""
    return _generator(name).permuted(np.tile(_SCORES, (count, 1)), axis=1)


def factors(name: str, cv_squared: float) -> Floats:
    """Lognormal, with a mean of 1; shape (rows,)."""
    if not cv_squared:
        return np.ones(ROWS)
    sigma = np.sqrt(np.log1p(cv_squared))
    return np.append(1.0, np.exp(sigma * _SCORES[order(name)] - sigma**2 / 2))


def _generator(name: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(name.encode(errors="replace")))
