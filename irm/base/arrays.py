"""Array types, and the sums that all expectations use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Objects = NDArray[np.object_]


def dot(weights: Floats, values: Floats) -> float:
    """Sum of products. BLAS is avoided: its last digits depend on its number of threads."""
    return float(np.einsum("i,i->", weights, values, dtype=np.float64))


def sums_by(groups: Integers, values: Floats, size: int = 0) -> Floats:
    """The sum of `values` in each group, for at least `size` groups."""
    return np.asarray(np.bincount(groups, values, size), dtype=np.float64)
