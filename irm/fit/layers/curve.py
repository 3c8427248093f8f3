"""The group's curve: how many losses of each size to expect, from the record and the tail."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from irm.base.arrays import Floats, at_or_above, dot, interpolated, ratio
from irm.fit.layers.grid import SizeGrid
from irm.fit.layers.record import SizeRecord, recorded_shares
from irm.fit.layers.small_losses import shared_part, small_below
from irm.fit.layers.tail import Tail, fit_tail
from irm.fit.layers.tail_families import HAZARDS
from irm.fit.sizes.sample import SeenLosses
from irm.model.fitting import TailPrior

_RAREST = -48.0  # as the log of a rank
_VARIED = ((3, 6), (0.1, 0.25))
"""Numbers of losses, and the standard deviation of their logs from which they count as varied."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SizeCurve:
    """A record of losses, with a tail in place of its thin end.

    A loss's rank is the number of larger ones to expect in such a record. Each start of the tail
    gives a size for every rank, and the curve has the weighted mean of their logs.
    """

    record: SizeRecord
    recorded: Floats
    """The share of each bin's losses that the record holds."""
    small_below: float
    tail: Tail

    @classmethod
    def fitted(
        cls,
        record: SizeRecord,
        recorded: Floats,
        small_below: float,
        prior: TailPrior,
        external: SeenLosses | None = None,
        predictive: bool = False,
    ) -> Self:
        """The record with a tail fitted to it. The last three arguments are as for `fit_tail`."""
        outside = SizeRecord.of(record.grid, external).flat() if external else None
        tail = fit_tail(record, small_below, prior, external=outside, predictive=predictive)
        return cls(record=record, recorded=recorded, small_below=small_below, tail=tail)

    @classmethod
    def alone(
        cls,
        losses: SeenLosses,
        prior: TailPrior,
        *,
        external: SeenLosses | None = None,
        predictive: bool = False,
    ) -> Self:
        """The curve of these losses, with no exposures and no other losses to learn from."""
        record = SizeRecord.of(SizeGrid.around(losses.amounts), losses).flat()
        edge = small_below(losses.amounts)
        recorded = recorded_shares(record, losses)[0]
        return cls.fitted(record, recorded, edge, prior, external, predictive)

    @property
    def grid(self) -> SizeGrid:
        return self.record.grid

    @cached_property
    def shared(self) -> Floats:
        """How much of each bin is shared between the units."""
        return shared_part(self.grid.centres, self.small_below)

    @cached_property
    def counts(self) -> Floats:
        """The losses to expect in each bin, had all been recorded."""
        ranks = np.exp(np.arange(_RAREST, np.log(2 * self._in_tail.max()), 0.05))
        ranks = np.union1d(ranks, self._record_ranks)
        log_sizes = self._estimate(ranks)[::-1]
        reaching = np.exp(np.interp(self.grid.edges, log_sizes, np.log(ranks)[::-1], right=-np.inf))
        fitted = np.maximum(-np.diff(reaching, append=0.0), 0)
        on_record = ratio(self.seen, self.recorded)
        return np.asarray(fitted + self._fixed_amount_weight * (on_record - fitted))

    def shared_counts(self, number: float, recorded: Floats) -> Floats:
        """The shared part of `counts`, scaled so that a record would hold `number` of them."""
        part = self.shared * self.counts
        return part * (number / max(dot(part, recorded), 1e-300))

    def with_small_losses(self) -> Floats:
        """The losses in each bin: the curve's where they are shared, and the record's below."""
        shared = self.shared_counts(dot(self.shared, self.seen), self.recorded)
        return shared + (1 - self.shared) * ratio(self.seen, self.recorded)

    def drawn_log_factors(self, log_sizes: Floats) -> Floats:
        """By how much each drawn tail moves these sizes, as logs; shape (draws, sizes)."""
        sizes, log_factors = self._drawn
        return interpolated(log_factors, np.interp(log_sizes, sizes, np.arange(len(sizes))))

    @cached_property
    def seen(self) -> Floats:
        """The losses on record in each bin, with censored ones spread above their limits."""
        return self.record.completed(self.record.product_limit())

    @cached_property
    def _fixed_amount_weight(self) -> float:
        """1 if three or more losses are all of one amount, and need no tail; 0 if they vary."""
        weights = self.shared * self.record.exact
        if weights.sum() <= 2 or self.record.censored.any():
            return 0.0
        apart = self.grid.centres - np.average(self.grid.centres, weights=weights)
        variance = float(np.average(apart**2, weights=weights))
        varied = np.interp(weights.sum(), *_VARIED)
        return min(float(weights.sum()) - 2, 1) * max(1 - variance / float(varied) ** 2, 0)

    @cached_property
    def _record_ranks(self) -> Floats:
        """At each bin's lower end. They fall a little even across empty bins, to be invertible."""
        return at_or_above(ratio(self.seen, self.recorded) + 1e-9)

    @cached_property
    def _in_tail(self) -> Floats:
        """For each start, the number of losses above it, had all been recorded."""
        edges = self.grid.edges
        seen = np.interp(self.tail.starts, edges, at_or_above(self.seen))
        recorded = []
        for start, log_excess in zip(self.tail.starts, self.tail.log_excess):
            reach = np.exp(-np.interp(edges - start, log_excess, HAZARDS))
            recorded.append(dot(-np.diff(reach, append=0.0), self.recorded))
        return np.asarray(np.maximum(seen, 1e-9) / np.maximum(recorded, 1e-9))

    def _log_sizes(self, ranks: Floats, start: int, log_excess: Floats) -> Floats:
        """The log of the size at each rank, with one tail from one of the starts."""
        edges = self.grid.edges
        begins = self.tail.starts[start]
        in_tail = self._in_tail[start]
        tail = begins + np.interp(np.log(in_tail / ranks), HAZARDS, log_excess)
        on_record = ranks - in_tail + np.interp(begins, edges, self._record_ranks)
        return np.asarray(
            np.where(ranks < in_tail, tail, np.interp(-on_record, -self._record_ranks, edges))
        )

    def _estimate(self, ranks: Floats) -> Floats:
        by_start = [self._log_sizes(ranks, *each) for each in enumerate(self.tail.log_excess)]
        return np.asarray(np.einsum("s,sr->r", self.tail.weights, by_start))

    @cached_property
    def _drawn(self) -> tuple[Floats, Floats]:
        ranks = np.exp(np.arange(np.log(self._in_tail.max()), _RAREST, -0.4))
        estimate = self._estimate(ranks)
        draws = zip(self.tail.drawn_starts, self.tail.drawn_log_excess)
        drawn = np.array([self._log_sizes(ranks, *each) for each in draws])
        return estimate, (drawn - estimate) * (1 - self._fixed_amount_weight)
