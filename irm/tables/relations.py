"""How columns of numbers stand to one another: as sums, as multiples or as alternatives."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, Integers
from irm.tables.profiles import evenly

Terms = dict[str, int]
"""A column as a sum of others: 1 for each that is added, and -1 for each that is taken off."""

_SAMPLE = 1000
_LARGEST_SAMPLED = 20  # rows of each column, one a stretch, so that a sparse column is seen
_MOST_ROWS_OFF = 0.1
_MOST_MONEY_OFF = 0.01
_MOST_DRIFT = 0.04  # of a ratio within a group, as prices and exchange rates move in a year


def in_terms_of_smallest(columns: Mapping[str, Floats]) -> dict[str, Terms]:
    """Write each column as a sum of those that are no sum of smaller ones.

    Such a column is written as itself alone.
    """
    simple: dict[str, Floats] = {}
    found = {}
    for name in sorted(columns, key=lambda name: np.abs(columns[name]).sum()):
        found[name] = as_sum(columns[name], simple) or {name: 1}
        if name in found[name]:
            simple[name] = columns[name]
    return {name: found[name] for name in columns}


def as_sum(whole: Floats, others: Mapping[str, Floats]) -> Terms:
    """Those of the `others` that make up a column in nearly every row; none if they do not."""
    if not others or not whole.any():
        return {}
    rows = _telling_rows([whole, *others.values()])
    signs = _nearest_signs(whole[rows], np.column_stack([each[rows] for each in others.values()]))
    terms = {name: int(sign) for name, sign in zip(others, signs) if sign}
    if not terms:
        return {}
    made = sum(sign * others[name] for name, sign in terms.items())
    return terms if _agree(whole, np.asarray(made), terms=len(terms)) else {}


def _telling_rows(columns: Sequence[Floats]) -> Integers:
    count = len(columns[0])
    if count <= _SAMPLE:
        return np.arange(count)
    edges = np.linspace(0, count, _LARGEST_SAMPLED + 1).astype(int)
    largest = [a + np.abs(x[a:b]).argmax() for x in columns for a, b in pairwise(edges)]
    return np.unique(np.concatenate([evenly(count, _SAMPLE), largest]))


def _nearest_signs(whole: Floats, others: Floats) -> Floats:
    """A fit by least absolute error, which a few wrong rows do not move, rounded to -1, 0 or 1."""
    table = np.column_stack([others, whole])
    table = table / np.maximum(np.abs(table).max(axis=1, keepdims=True), 1e-12)
    weights = np.ones(len(table))
    for _ in range(8):
        weighed = table * weights[:, None]
        factors = np.linalg.lstsq(weighed[:, :-1], weighed[:, -1], rcond=None)[0]
        errors = np.abs((table[:, :-1] * factors).sum(axis=1) - table[:, -1])
        weights = 1 / np.sqrt(np.maximum(errors, 1e-4))
    return np.asarray(np.clip(np.round(factors), -1, 1))


def _agree(whole: Floats, made: Floats, *, terms: int) -> bool:
    """Each term may have been rounded, to a cent or to a whole unit."""
    gaps = np.abs(whole - made)
    sizes = np.maximum(np.abs(whole), np.abs(made))
    is_off = gaps > terms * np.clip(0.01 * sizes, 0.011, 0.51) + 1e-6 * sizes
    few_rows = is_off.sum() <= _MOST_ROWS_OFF * np.count_nonzero(sizes)
    return bool(few_rows and gaps[is_off].sum() <= _MOST_MONEY_OFF * sizes.sum())


def log_ratios(column: Floats, base: Floats, groups: Integers) -> "pd.Series[float] | None":
    """The log of a column's ratio to `base` in each group of rows, if it is steady in each."""
    is_paired = column * base > 0
    alone = np.abs(column[~is_paired]).sum() / max(np.abs(column).sum(), 1e-12)
    alone += np.abs(base[~is_paired]).sum() / max(np.abs(base).sum(), 1e-12)
    rows = np.flatnonzero(is_paired)[evenly(int(is_paired.sum()), 5 * _SAMPLE)]
    if alone > _MOST_MONEY_OFF or len(rows) < 2 * len(np.unique(groups[rows])) + 2:
        return None
    ratios = pd.Series(np.log(column[rows] / base[rows]))
    by_group = ratios.groupby(groups[rows])
    drift = (ratios - by_group.transform("median")).abs()
    return by_group.median() if drift.quantile(0.9) <= _MOST_DRIFT else None


def are_alternatives(first: Floats, second: Floats) -> bool:
    """Whether a row has a figure in one column or in the other, and hardly ever in both."""
    both = np.count_nonzero(first * second)
    return bool(both <= 0.1 * min(np.count_nonzero(first), np.count_nonzero(second)))


def is_within(part: Floats, whole: Floats) -> bool:
    """Whether one column is no larger than another in nearly every row."""
    excess = np.maximum(np.abs(part) - np.abs(whole), 0)
    return bool(excess.sum() <= _MOST_MONEY_OFF * np.abs(whole).sum())
