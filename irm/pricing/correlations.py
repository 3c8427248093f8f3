"""From the keys of [dependence] to a copula, and each cell's loadings on its factors."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.text import label_key, listing
from irm.cover.scope import CellKey
from irm.dependence import correlation
from irm.dependence.copulas import COPULAS, Copula
from irm.dependence.correlation import InvalidMatrix, Loadings
from irm.history.inputs import Inputs
from irm.model.risk import Dependence

_THOUSANDTHS = range(-1000, 1001)
_ROUNDING = 1e-12


def copula_of(settings: Dependence) -> Copula:
    """The copula that [dependence] names. Without a theta, it matches the stated correlation."""
    kind = COPULAS[settings.copula]
    return kind(df=settings.df, theta=settings.theta or kind.theta_for(settings.correlation or 0))


def loadings_of(inputs: Inputs, cells: Sequence[CellKey]) -> dict[CellKey, Loadings]:
    """Each cell's loadings on the copula's common factors, from the stated correlations.

    They are empty under a copula that takes no correlation for each pair.
    """
    settings = inputs.model.dependence
    cells = sorted(cells, key=lambda key: tuple(map(label_key, key)))
    if not (cells and COPULAS[settings.copula].elliptical):
        return {}
    place = inputs.matrix[0] if inputs.matrix else inputs.model.place("dependence")
    key = _key_of(settings)
    try:
        if inputs.matrix:
            _, labels, matrix = inputs.matrix
            _require_valid(labels, matrix)
            loadings = correlation.from_matrix(_between_cells(inputs, labels, matrix, cells))
        else:
            loadings = correlation.from_structure(cells, *_structure(settings))
    except InvalidMatrix as invalid:
        advice = None if inputs.matrix else _nearest_correlation(settings, cells)
        reason = f"{invalid}. {advice or _nearest_settings(invalid.nearest, cells)}"
        raise InputError.at("dependence.correlation" if advice else key, reason, place) from None
    except InputError as error:
        raise InputError.at(key, str(error), place) from None
    return dict(zip(cells, loadings))


def _key_of(settings: Dependence) -> str:
    """The key that states the correlations, if only one does."""
    if settings.matrix:
        return "dependence.matrix"
    stated = [x for x in ("correlation", "same_unit", "same_event_type") if getattr(settings, x)]
    return f"dependence.{stated[0]}" if len(stated) == 1 else "dependence"


def _structure(settings: Dependence) -> tuple[float, float, float]:
    """The correlation within a unit, within an event type, and otherwise."""
    otherwise = settings.correlation or 0.0
    same_unit = otherwise if settings.same_unit is None else settings.same_unit
    same_type = otherwise if settings.same_event_type is None else settings.same_event_type
    return same_unit, same_type, otherwise


def _require_valid(labels: Sequence[str], matrix: Floats) -> None:
    try:
        correlation.require_valid(matrix)
    except InvalidMatrix as invalid:
        lines = [",".join(["", *labels])]
        for label, row in zip(labels, invalid.nearest):
            lines.append(",".join([label, *(f"{value:g}" for value in row)]))
        table = "\n".join(lines)
        raise InputError(f"{invalid}. The nearest valid matrix is:\n{table}") from None


def _least_eigenvalue(cells: Sequence[CellKey], structure: Sequence[float]) -> float:
    return float(np.linalg.eigvalsh(correlation.structured_matrix(cells, *structure))[0])


def _nearest_correlation(settings: Dependence, cells: Sequence[CellKey]) -> str | None:
    """Advice that changes `correlation` alone. None if no value of it suits the other keys.

    The least eigenvalue is concave in it, so the valid values are one range around the peak.
    """

    def margin(thousandths: int) -> float:
        tried = settings.model_copy(update={"correlation": thousandths / 1000})
        return _least_eigenvalue(cells, _structure(tried))

    rising = bisect_left(_THOUSANDTHS[:-1], True, key=lambda k: margin(k + 1) <= margin(k))
    peak = _THOUSANDTHS[rising]
    if margin(peak) < -_ROUNDING:
        return None
    is_too_high = 1000 * (settings.correlation or 0) > peak
    outward = _THOUSANDTHS[rising :: 1 if is_too_high else -1]
    nearest = outward[bisect_left(outward, True, key=lambda k: margin(k) < -_ROUNDING) - 1]
    stated = settings.model_dump(include={"same_unit", "same_event_type"}, exclude_none=True)
    others = listing(f"{key} = {value:g}" for key, value in stated.items())
    start = f"With {others}, the" if others else "The"
    return f"{start} nearest correlation that can is {nearest / 1000:g}."


def _nearest_settings(nearest: Floats, cells: Sequence[CellKey]) -> str:
    """Advice on every key: the mean of a valid matrix over the pairs that the key governs.

    Those means need not be valid themselves, so they shrink toward zero until they are.
    """
    names = {2: "same_unit", 3: "same_event_type", 4: "correlation"}
    governed_by = correlation.structured_matrix(cells, *names)
    means = {
        name: math.trunc(1000 * nearest[governed_by == code].mean())
        for code, name in names.items()
        if (governed_by == code).any()
    }
    while _least_eigenvalue(cells, [means.get(name, 0) / 1000 for name in names.values()]) < 0:
        means = {name: math.trunc(0.99 * mean) for name, mean in means.items()}
    advised = listing(f"{name} = {mean / 1000:g}" for name, mean in means.items())
    return f"The nearest that can are {advised}."


@dataclass(frozen=True)
class _Reading:
    """One way to read the labels of a matrix."""

    rows: list[int | None]
    """For each cell, the row that it falls under."""
    within: float | None
    """The correlation between cells under one label."""


def _between_cells(
    inputs: Inputs, labels: Sequence[str], matrix: Floats, cells: Sequence[CellKey]
) -> Floats:
    """The file's matrix spread over cells, by whichever reading of its labels covers most."""
    reading = min(_readings(inputs, labels, cells), key=lambda each: each.rows.count(None))
    if lacking := [" / ".join(cell) for cell, row in zip(cells, reading.rows) if row is None]:
        raise InputError(
            f"the matrix does not cover {listing(lacking)}. Label it by unit, by event type, or by "
            "'unit / event type'."
        )
    if np.abs(np.diag(matrix) - 1).max() > 1e-9:
        raise InputError("the diagonal must be all ones.")
    rows = np.array(reading.rows)
    spread = matrix[np.ix_(rows, rows)]
    if reading.within is not None:
        spread[rows[:, None] == rows] = reading.within
        np.fill_diagonal(spread, 1.0)
    return np.asarray(spread)


def _readings(inputs: Inputs, labels: Sequence[str], cells: Sequence[CellKey]) -> list[_Reading]:
    """As 'unit / event type', cut at any slash; as units; and as event types."""
    units, types = inputs.labels
    settings = inputs.model.dependence
    by_pair = {}
    for row, label in enumerate(labels):
        for cut in (place for place, character in enumerate(label) if character == "/"):
            by_pair[units.name(label[:cut].strip()), types.name(label[cut + 1 :].strip())] = row
    by_unit = {units.name(label): row for row, label in enumerate(labels)}
    by_type = {types.name(label): row for row, label in enumerate(labels)}
    return [
        _Reading([by_pair.get(cell) for cell in cells], None),
        _Reading([by_unit.get(unit) for unit, _ in cells], settings.same_unit),
        _Reading([by_type.get(event_type) for _, event_type in cells], settings.same_event_type),
    ]
