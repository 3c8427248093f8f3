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
from irm.cover.scope import CellKey

MOST_DENSE_CELLS = 400
_SLACK = 1e-9


@dataclass(frozen=True)
class Loadings:
    """One cell's weight on each factor that it feels, and on its own noise."""

    factors: tuple[tuple[int, float], ...] = ()
    own: float = 1.0


class InvalidMatrix(InputError):
    """Correlations that no set of variables can have. `nearest` are some that can."""

    def __init__(self, message: str, nearest: Floats) -> None:
        super().__init__(message)
        self.nearest = nearest


def structured_matrix(cells: Sequence[CellKey], unit: float, kind: float, other: float) -> Floats:
    """The matrix with `unit` within a unit, `kind` within an event type and `other` elsewhere."""
    units, event_types = map(np.array, zip(*cells))
    matrix = np.where(event_types[:, None] == event_types, kind, other)
    matrix = np.where(units[:, None] == units, unit, matrix)
    np.fill_diagonal(matrix, 1.0)
    return matrix.astype(float)


def from_structure(
    cells: Sequence[CellKey], unit: float, kind: float, other: float
) -> list[Loadings]:
    """Each cell's loadings for the correlations of `structured_matrix`.

    Where possible there is one factor for all cells, one a unit and one an event type.
    """
    own = 1 - unit - kind + other
    if min(other, unit - other, kind - other, own) < 0:
        _require_small(len(cells))
        return from_matrix(structured_matrix(cells, unit, kind, other))
    factor_numbers: dict[tuple[str, str], int] = {}
    loadings = []
    for unit_name, event_type in cells:
        variances = {("", ""): other, ("", event_type): kind - other, (unit_name, ""): unit - other}
        factors = []
        for shared_by, variance in variances.items():
            if variance > 0:
                number = factor_numbers.setdefault(shared_by, len(factor_numbers))
                factors.append((number, math.sqrt(variance)))
        loadings.append(Loadings(tuple(factors), own=math.sqrt(own)))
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
    loadings = []
    for cell in range(len(matrix)):
        weights = [float(column[cell]) for column in columns]
        felt = [(factor, weight) for factor, weight in enumerate(weights) if abs(weight) > _SLACK]
        loadings.append(Loadings(tuple(felt), own=math.sqrt(own)))
    return loadings


def require_valid(matrix: Floats) -> None:
    """Raise `InvalidMatrix` unless the matrix is positive semidefinite."""
    if np.linalg.eigvalsh(matrix)[0] < -_SLACK:
        raise InvalidMatrix(
            "these correlations cannot all hold at once (the matrix is not positive semidefinite)",
            nearest_valid(matrix),
        )


def nearest_valid(matrix: Floats, decimals: int = 4) -> Floats:
    """The nearest correlation matrix (Higham, 2002), still valid when written to `decimals`."""
    nearest = matrix.copy()
    correction = np.zeros_like(matrix)
    for _ in range(200):
        values, vectors = np.linalg.eigh(nearest - correction)
        positive = (vectors * np.maximum(values, 0)) @ vectors.T
        correction = positive - (nearest - correction)
        before = nearest
        nearest = positive.copy()
        np.fill_diagonal(nearest, 1.0)
        if np.abs(nearest - before).max() < 1e-8:
            break
    # Rounding can make it invalid again, so move toward independence until it does not.
    shrink = 10.0**-decimals
    while np.linalg.eigvalsh(nearest.round(decimals))[0] < 0:
        nearest = (1 - shrink) * nearest + shrink * np.eye(len(matrix))
        shrink *= 2
    return nearest.round(decimals)


def _require_small(cells: int) -> None:
    if cells > MOST_DENSE_CELLS:
        raise InputError(
            f"correlations of this kind are limited to {MOST_DENSE_CELLS} cells, and the model has "
            f"{cells:,}. Give one number, or same_unit and same_event_type values that are each at "
            "least the general one and together at most 1 more than it."
        )
