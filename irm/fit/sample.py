"""Losses to fit a severity to, and their likelihood under truncation and censoring."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from irm.base.arrays import Flags, Floats, dot, sums_by
from irm.distributions import Parametric, Spliced

_MOST_POINTS = 3000


@dataclass(frozen=True, eq=False)
class Sample:
    """Losses in ascending order. Each was seen only because it reached its threshold."""

    amounts: Floats
    thresholds: Floats
    censored: Flags
    """Known only to be at least this large."""

    @classmethod
    def of(
        cls, amounts: Floats, thresholds: Floats | float = 0.0, censored: Flags | bool = False
    ) -> Self:
        columns = np.broadcast_arrays(amounts, np.asarray(thresholds, dtype=float), censored)
        order = np.lexsort(columns[::-1])
        return cls(*(column[order] for column in columns))

    def __len__(self) -> int:
        return len(self.amounts)

    @cached_property
    def floor(self) -> float:
        return float(self.thresholds.min())

    def above(self, amount: float) -> Self:
        kept = self.amounts > amount
        return type(self)(
            self.amounts[kept], np.maximum(self.thresholds[kept], amount), self.censored[kept]
        )

    @cached_property
    def _terms(self) -> list[tuple[Floats, Floats]]:
        """Distinct values and their counts: of the exact losses, the censored, the thresholds."""
        groups = self.amounts[~self.censored], self.amounts[self.censored], self.thresholds
        pairs = (np.unique(values, return_counts=True) for values in groups)
        return [(values, counts.astype(float)) for values, counts in pairs]

    @cached_property
    def _rough_terms(self) -> list[tuple[Floats, Floats]]:
        return [_condensed(*pair) for pair in self._terms]

    def threshold_counts(self) -> tuple[Floats, Floats]:
        return self._rough_terms[2]

    def log_likelihood(self, severity: Parametric | Spliced, rough: bool = False) -> float:
        """`rough` bins a large sample finely, so that a search costs the same at any size."""
        exact, censored, thresholds = self._rough_terms if rough else self._terms
        total = dot(exact[1], severity.log_pdf(exact[0]))
        if len(censored[0]):
            total += dot(censored[1], severity.log_sf(censored[0]))
        return total - dot(thresholds[1], severity.log_sf(thresholds[0]))

    def survival(self) -> Floats:
        """P(X > amount) by the product-limit estimate, which allows for both kinds of gap."""
        at_risk = np.searchsorted(np.sort(self.thresholds), self.amounts, side="right")
        return np.cumprod(1 - ~self.censored / (at_risk - np.arange(len(self))))


def _condensed(values: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Merge values that lie within one of `_MOST_POINTS` steps on a log scale."""
    if len(values) <= _MOST_POINTS:
        return values, counts
    logs = np.log(np.maximum(values, values[1] / 1e3))
    bins = ((logs - logs[0]) * (_MOST_POINTS / (logs[-1] - logs[0]))).astype(np.intp)
    mass = sums_by(bins, counts)
    return np.exp(sums_by(bins, counts * logs)[mass > 0] / mass[mass > 0]), mass[mass > 0]
