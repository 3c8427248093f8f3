"""Losses to fit a severity to, and their likelihood under truncation and censoring."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from irm.base.arrays import Flags, Floats, dot, sums_by
from irm.distributions import Parametric, Spliced
from irm.distributions.tabulated import Tabulated

_MOST_POINTS = 3000


class Tally(NamedTuple):
    """Distinct values in ascending order, and how many times each occurs."""

    values: Floats
    counts: Floats

    @classmethod
    def of(cls, values: Floats) -> "Tally":
        """Count the repeats among `values`."""
        distinct, counts = np.unique(values, return_counts=True)
        return cls(distinct, counts.astype(float))


@dataclass(frozen=True, eq=False)
class SeenLosses:
    """Losses in any order. Each was seen only because it reached its threshold."""

    amounts: Floats
    thresholds: Floats
    censored: Flags
    """Known only to be at least this large."""


class Sample(SeenLosses):
    """Losses in ascending order, as a likelihood needs them. `of` sorts them."""

    @classmethod
    def of(
        cls,
        amounts: Floats,
        thresholds: Floats | float = 0.0,
        censored: Flags | bool = False,
    ) -> Self:
        """Losses in any order. A single threshold or flag stands for all of them."""
        columns = np.broadcast_arrays(amounts, np.asarray(thresholds, dtype=float), censored)
        order = np.lexsort(columns[::-1])
        return cls(*(column[order] for column in columns))

    def __len__(self) -> int:
        return len(self.amounts)

    @cached_property
    def floor(self) -> float:
        """The lowest threshold."""
        return float(self.thresholds.min())

    def above(self, amount: float) -> Self:
        """The losses that exceed `amount`, as if that had been the threshold."""
        kept = self.amounts > amount
        return type(self)(
            amounts=self.amounts[kept],
            thresholds=np.maximum(self.thresholds[kept], amount),
            censored=self.censored[kept],
        )

    @staticmethod
    def columns_of(samples: Sequence[SeenLosses]) -> tuple[Floats, Floats, Flags]:
        """The fields of all the samples, one sample after another."""
        return (
            np.concatenate([each.amounts for each in samples]),
            np.concatenate([each.thresholds for each in samples]),
            np.concatenate([each.censored for each in samples]),
        )

    @classmethod
    def joined(cls, samples: Sequence[SeenLosses]) -> Self:
        """The losses of all the samples as one."""
        return cls.of(*cls.columns_of(samples))

    @cached_property
    def _tallies(self) -> list[Tally]:
        """Of the exact losses, the censored losses and the thresholds."""
        groups = (self.amounts[~self.censored], self.amounts[self.censored], self.thresholds)
        return [Tally.of(values) for values in groups]

    @cached_property
    def _rough_tallies(self) -> list[Tally]:
        return [_condensed(tally) for tally in self._tallies]

    def threshold_counts(self) -> Tally:
        """The thresholds and the number of losses under each, binned if there are very many."""
        _, _, thresholds = self._rough_tallies
        return thresholds

    def log_likelihood(
        self, severity: Parametric | Spliced | Tabulated, rough: bool = False
    ) -> float:
        """The sum of log f(loss), or log S(loss) if it is censored, less log S(threshold).

        `rough` bins a large sample finely, so that a search costs the same at any size.
        """
        exact, censored, thresholds = self._rough_tallies if rough else self._tallies
        total = dot(exact.counts, severity.log_pdf(exact.values))
        if len(censored.values):
            total += dot(censored.counts, severity.log_sf(censored.values))
        return total - dot(thresholds.counts, severity.log_sf(thresholds.values))

    def survival(self) -> Floats:
        """P(X > amount) at each loss, by Kaplan-Meier with left truncation and right censoring."""
        entered = np.searchsorted(np.sort(self.thresholds), self.amounts, side="right")
        at_risk = entered - np.arange(len(self))
        hazard = np.where(self.censored, 0, 1) / at_risk
        return np.cumprod(1 - hazard)


def _condensed(tally: Tally) -> Tally:
    """Merge values that lie within one of `_MOST_POINTS` steps on a log scale."""
    values, counts = tally
    if len(values) <= _MOST_POINTS:
        return tally
    logs = np.log(np.maximum(values, values[1] / 1e3))
    bins = ((logs - logs[0]) * (_MOST_POINTS / (logs[-1] - logs[0]))).astype(np.intp)
    bin_counts = sums_by(bins, counts)
    filled = bin_counts > 0
    geometric_means = np.exp(sums_by(bins, counts * logs)[filled] / bin_counts[filled])
    return Tally(geometric_means, bin_counts[filled])
