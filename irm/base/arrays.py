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


def ratio(part: Floats, whole: Floats) -> Floats:
    """Divide `part` by `whole`, giving zero where `whole` is not positive."""
    is_positive = whole > 0
    if np.all(is_positive):  # dividing under a mask is slow
        return np.asarray(part / whole, dtype=np.float64)
    shape = np.broadcast_shapes(np.shape(part), np.shape(whole))
    return np.asarray(np.divide(part, whole, out=np.zeros(shape), where=is_positive))


def at_or_above(values: Floats) -> Floats:
    """The sum of each value and all those after it, along the last axis."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def spread(
    places: Floats, weights: Floats, columns: int, rows: Integers | int = 0, row_count: int = 1
) -> Floats:
    """Share each weight between the two columns around its place, shape (rows, columns).

    So a value passes from one column to the next by degrees, and nothing jumps when it moves.
    """
    lower = places.astype(np.intp)
    upward = weights * (places - lower)
    cells = rows * columns + lower
    size = row_count * columns
    totals = sums_by(cells, weights - upward, size) + sums_by(cells + 1, upward, size)
    return totals.reshape(row_count, columns)


def interpolated(table: Floats, places: Floats) -> Floats:
    """The table's columns at fractional places, shape (rows, places)."""
    lower = np.minimum(places.astype(np.intp), table.shape[1] - 2)
    upward = places - lower
    return np.asarray(table[:, lower] * (1 - upward) + table[:, lower + 1] * upward)


def quick_order(values: Floats) -> Integers:
    """An ascending argsort along the last axis, at a third of the cost and alike on every machine.

    Each finite value carries its index in its lowest bits through a plain sort. Values within about
    one part in a billion of each other may therefore come in the order of their indices.
    """
    size = values.shape[-1]
    mask = (1 << max(size - 1, 1).bit_length()) - 1
    keys = np.ascontiguousarray(values, dtype=np.float64).view(np.int64) & ~mask
    keys |= np.arange(size)
    keys.view(np.float64).sort()
    keys &= mask
    return keys


def run_numbers(*labels: Integers) -> Integers:
    """Number from 0 the runs of neighbours that are equal in all of `labels`."""
    starts = np.zeros(len(labels[0]), dtype=bool)
    for label in labels:
        starts[1:] |= label[1:] != label[:-1]
    return np.cumsum(starts)


def running_totals(values: Floats, runs: Integers) -> Floats:
    """Cumulative sums that start again wherever `runs` changes."""
    totals = np.cumsum(values)
    starts = np.flatnonzero(np.diff(runs, prepend=-1))
    brought_forward = totals[starts] - values[starts]
    return np.asarray(totals - np.repeat(brought_forward, np.diff(starts, append=len(values))))


def increments(totals: Floats, runs: Integers) -> Floats:
    """The inverse of `running_totals`."""
    is_first = np.diff(runs, prepend=-1) != 0
    return np.where(is_first, totals, np.diff(totals, prepend=0.0))
