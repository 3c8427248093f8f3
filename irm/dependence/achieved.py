"""Average rank correlation between cells, to set what the model gives beside the history."""

from collections.abc import Mapping

import numpy as np

from irm.base.arrays import Floats
from irm.dependence.correlation import CellKey

KINDS = ("All pairs of cells", "Same unit", "Same event type", "Neither")


def rank_correlations(series: Mapping[CellKey, Floats]) -> dict[str, float]:
    """Spearman's correlation averaged over each kind of pair. Constant series are left out."""
    varying = {key: values for key, values in series.items() if np.ptp(values) > 0}
    if len(varying) < 2:
        return {}
    matrix = np.asarray(np.corrcoef([_ranks(values) for values in varying.values()]))
    units, types = (np.array(labels)[:, None] == np.array(labels) for labels in zip(*varying))
    apart = ~np.eye(len(varying), dtype=bool)
    pairs = apart, apart & units, apart & types, ~units & ~types
    return {kind: round(float(matrix[p].mean()), 9) for kind, p in zip(KINDS, pairs) if p.any()}


def _ranks(values: Floats) -> Floats:
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[place])
