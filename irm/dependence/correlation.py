"""Correlation between cells, held as loadings on common factors.

A cell's normal score is its loadings times the factors, plus noise of its own. That is what lets
cells be simulated one by one, and it puts most of the variance in a few Sobol dimensions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats
from irm.base.errors import InputError

CellKey = tuple[str, str]
MOST_DENSE_CELLS = 400
_SLACK = 1e-9


@dataclass(frozen=True)
class Loadings:
    """One cell's weight on each factor that it feels, and on its own noise."""

    factors: tuple[tuple[int, float], ...] = ()
    own: float = 1.0


class InvalidMatrix(InputError):
    """Correlations that no set of variables can have."""

    def __init__(self, message: str, nearest: Floats) -> None:
        super().__init__(message)
        self.nearest = nearest


def structured_matrix(cells: Sequence[CellKey], unit: float, kind: float, other: float) -> Floats:
    """The matrix with `unit` within a unit, `kind` within an event type and `other` elsewhere."""
    units, kinds = (np.array(labels) for labels in zip(*cells))
    matrix = np.where(units[:, None] == units, unit, np.where(kinds[:, None] == kinds, kind, other))
    np.fill_diagonal(matrix, 1.0)
    return matrix.astype(float)


def from_structure(
    cells: Sequence[CellKey], unit: float, kind: float, other: float
) -> list[Loadings]:
    """Loadings on one factor for all, one a unit and one an event type, where that is possible."""
    own = 1 - unit - kind + other
    if min(other, unit - other, kind - other, own) < 0:
        _require_small(len(cells))
        return from_matrix(structured_matrix(cells, unit, kind, other))
    numbers: dict[tuple[str, str], int] = {}
    loadings = []
    for unit_name, kind_name in cells:
        shares = {("", ""): other, ("", kind_name): kind - other, (unit_name, ""): unit - other}
        factors = tuple(
            (numbers.setdefault(key, len(numbers)), math.sqrt(share))
            for key, share in shares.items()
            if share > 0
        )
        loadings.append(Loadings(factors, math.sqrt(own)))
    return loadings


def from_matrix(matrix: Floats) -> list[Loadings]:
    """Loadings that give any valid correlation matrix."""
    _require_small(len(matrix))
    require_valid(matrix)
    own = max(float(np.linalg.eigvalsh(matrix)[0]), 0.0)
    rest = matrix - own * np.eye(len(matrix))
    # Cholesky steps, the first along the sum of all cells. Unlike eigenvectors, these are unique,
    # so every machine gets the same factors.
    columns = []
    for direction in (np.ones(len(matrix)), *np.eye(len(matrix))):
        column = np.einsum("ij,j->i", rest, direction)
        variance = float((column * direction).sum())
        if variance > _SLACK * len(matrix):
            columns.append(column / math.sqrt(variance))
            rest = rest - np.outer(columns[-1], columns[-1])
    return [
        Loadings(
            tuple((f, float(c[cell])) for f, c in enumerate(columns) if abs(c[cell]) > _SLACK),
            math.sqrt(own),
        )
        for cell in range(len(matrix))
    ]


def require_valid(matrix: Floats) -> None:
    if np.linalg.eigvalsh(matrix)[0] < -_SLACK:
        raise InvalidMatrix(
            "these correlations cannot all hold at once (the matrix is not positive semidefinite)",
            nearest_valid(matrix),
        )


def nearest_valid(matrix: Floats, decimals: int = 4) -> Floats:
    """The nearest correlation matrix (Higham, 2002), still valid when written to `decimals`."""
    nearest, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(200):
        values, vectors = np.linalg.eigh(nearest - correction)
        positive = (vectors * np.maximum(values, 0)) @ vectors.T
        correction = positive - (nearest - correction)
        before, nearest = nearest, positive.copy()
        np.fill_diagonal(nearest, 1.0)
        if np.abs(nearest - before).max() < 1e-8:
            break
    shrink = 10.0**-decimals
    while np.linalg.eigvalsh(rounded := nearest.round(decimals))[0] < 0:
        nearest = (1 - shrink) * nearest + shrink * np.eye(len(matrix))
        shrink *= 2
    return rounded


def _require_small(cells: int) -> None:
    if cells > MOST_DENSE_CELLS:
        raise InputError(
            f"correlations of this kind are limited to {MOST_DENSE_CELLS} cells, and the model has "
            f"{cells:,}. Give one number, or same_unit and same_event_type values that are each at "
            "least the general one and together at most 1 more than it."
        )
