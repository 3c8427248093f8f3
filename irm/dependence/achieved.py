"""Average rank correlation between cells, to set what the model gives beside the history."""

from collections.abc import Mapping

import numpy as np

from irm.base.arrays import Floats
from irm.cover.scope import CellKey

KINDS = ("All pairs of cells", "Same unit", "Same event type", "Neither")


def rank_correlations(series: Mapping[CellKey, Floats]) -> dict[str, float]:
    """Spearman's correlation averaged over each kind of pair. Constant series are left out."""
    varying = {key: values for key, values in series.items() if np.ptp(values) > 0}
    if len(varying) < 2:
        return {}
    matrix = np.asarray(np.corrcoef([_ranks(values) for values in varying.values()]))
    units, event_types = map(np.array, zip(*varying))
    same_unit = units[:, None] == units
    same_type = event_types[:, None] == event_types
    distinct = ~np.eye(len(varying), dtype=bool)
    pairs_by_kind = (distinct, distinct & same_unit, distinct & same_type, ~same_unit & ~same_type)
    averages = {}
    for kind, pairs in zip(KINDS, pairs_by_kind):
        if pairs.any():
            averages[kind] = round(float(matrix[pairs].mean()), 9)
    return averages


def _ranks(values: Floats) -> Floats:
    """Equal values share the mean of their ranks."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[place])
