"""Each event type's curve: its own as far as its sizes of loss differ from the others'.

Types that look alike share one curve, so that labels which tell nothing change nothing.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irm.base.arrays import Floats, dot, ratio
from irm.fit.layers.curve import SizeCurve
from irm.fit.layers.log_rank import LogRank, decisive_chance
from irm.fit.layers.record import SizeRecord
from irm.fit.layers.small_losses import accident_size, for_largest_loss, shared_part, small_below
from irm.fit.layers.type_record import TypeRecord
from irm.fit.sizes.sample import SeenLosses
from irm.model.fitting import Fit

_HAZARD_RATIO_SPREAD = 0.6
"""The standard deviation of the log hazard ratio between two types that do differ."""
_ODDS_OF_DIFFERING = 0.5
_THRESHOLD_ROUNDS = 25
_CERTAIN = 0.1
"""A chance within this of 0 or 1 counts as that, which spares fitting a curve of little weight."""
_MANY_SMALLER = (6, 16)
_PRIOR_LOSSES = 0.3
"""A pooled type's number of shared losses is rated as if it had had so many more."""


@dataclass(frozen=True, eq=False, kw_only=True)
class TypeCurve:
    """An event type's own curve and the pool's, either of which may be missing."""

    own: SizeCurve | None
    pool: SizeCurve | None
    own_weight: float
    pool_factor: float = 1.0
    """On the type's number of the pool's losses."""
    pool_extra: float = 0.0
    """Added to that number."""

    @property
    def main(self) -> SizeCurve:
        """The curve with more weight."""
        return max(self._parts, key=lambda part: part[0])[1]

    @property
    def is_pooled(self) -> bool:
        """Whether the pool's curve has more weight than the type's own."""
        return self.main is self.pool

    @property
    def small_below(self) -> float:
        """The size below which losses are mostly each unit's own."""
        return math.exp(sum(weight * math.log(each.small_below) for weight, each in self._parts))

    @cached_property
    def shared(self) -> Floats:
        """How much of each bin is shared between the units."""
        return np.asarray(np.sum([weight * curve.shared for weight, curve in self._parts], axis=0))

    @cached_property
    def weight_on_record(self) -> Floats:
        """How far each bin is the record's, and not a fitted tail's."""
        centres = self.main.grid.centres
        return np.asarray(
            np.sum([w * each.tail.weight_on_record(centres) for w, each in self._parts], axis=0)
        )

    def shared_counts(self, seen: Floats, recorded: Floats) -> Floats:
        """The shared losses to expect in each bin, in a record that has `seen` and `recorded`."""
        counts = np.zeros(len(seen))
        for weight, curve in self._parts:
            number = dot(curve.shared, seen)
            if curve is self.pool:
                number = self.pool_factor * (number + self.pool_extra)
            counts += weight * curve.shared_counts(number, recorded)
        return counts

    @property
    def _parts(self) -> list[tuple[float, SizeCurve]]:
        parts = ((self.own_weight, self.own), (1 - self.own_weight, self.pool))
        return [(weight, curve) for weight, curve in parts if weight and curve]


@dataclass(frozen=True, eq=False, kw_only=True)
class RegisterCurves:
    """The curves of a register."""

    types: Mapping[str, TypeCurve]
    small_below: float
    """For the register as a whole. Smaller losses of one event type do not inform another."""

    def on(
        self, records: Mapping[str, TypeRecord], fresh: "RegisterCurves | None"
    ) -> "RegisterCurves":
        """The same tails over other records. `fresh` serves the types that are new."""
        known = {name: self.types[name] for name in records if name in self.types}
        weights = {name: each.own_weight for name, each in known.items()}
        pools = [each.pool for each in known.values() if each.pool]
        pool = None
        if pools:
            record, recorded, _ = _pooled_record(records, weights, self.small_below)
            pool = replace(pools[0], record=record, recorded=recorded)
        types = dict(fresh.types) if fresh else {}
        for name, each in known.items():
            kind = records[name]
            own = each.own and replace(each.own, record=kind.in_all, recorded=kind.recorded_in_all)
            types[name] = replace(each, own=own, pool=each.pool and pool)
        return replace(self, types=types)


def fit_curves(
    records: Mapping[str, TypeRecord],
    settings: Fit,
    external: Mapping[str, SeenLosses],
    earlier: RegisterCurves | None = None,
) -> RegisterCurves:
    """Fit a curve to each event type whose sizes differ, and one to the pool of the others.

    A type with external losses or a tail prior of its own always has its own curve.

    The types that `earlier` has keep its tails.
    """
    if earlier:
        has_new_types = not earlier.types.keys() >= records.keys()
        fresh = fit_curves(records, settings, external) if has_new_types else None
        return earlier.on(records, fresh)

    amounts = {name: each.experience.amount for name, each in records.items()}
    everything = np.concatenate(list(amounts.values()))
    cap = accident_size(everything)
    edges = {name: small_below(each, cap=cap) for name, each in amounts.items()}
    register_edge = small_below(everything)
    register = SizeRecord.total([each.in_all for each in records.values()])

    predictive = settings.parameter_risk
    weights = {}
    owns = {}
    for name, kind in records.items():
        prior = settings.choices_for(name).tail_prior
        weights[name] = 1.0
        if len(records) > 1 and name not in external and prior == settings.tail_prior:
            counted = shared_part(kind.grid.centres, min(edges[name], register_edge))
            weights[name] = max(
                _chance_of_differing(kind.in_all, register, counted, settings.min_losses),
                _far_smaller(kind.in_all, edges[name], register_edge),
            )
        if weights[name]:
            others = external.get(name)
            owns[name] = SizeCurve.fitted(
                kind.in_all, kind.recorded_in_all, edges[name], prior, others, predictive
            )

    pool = None
    factor = 1.0
    extras: Floats = np.zeros(len(records))
    if min(weights.values()) < 1:
        record, recorded, parts = _pooled_record(records, weights, register_edge)
        edge = small_below(everything, np.repeat(parts, [len(each) for each in amounts.values()]))
        pool = SizeCurve.fitted(record, recorded, edge, settings.tail_prior, predictive=predictive)
        in_pool = dot(pool.shared, pool.seen)
        # A type whose losses are all far below the pool's is not given a part of those.
        largest = np.array([each.max() for each in amounts.values()])
        extras = _PRIOR_LOSSES * np.exp(for_largest_loss(largest, edge))
        factor = in_pool / (in_pool + dot(extras, parts))
    types = {
        name: TypeCurve(
            own=owns.get(name),
            pool=pool if weight < 1 else None,
            own_weight=weight,
            pool_factor=factor,
            pool_extra=extra,
        )
        for (name, weight), extra in zip(weights.items(), extras.tolist())
    }
    return RegisterCurves(types=types, small_below=register_edge)


def _chance_of_differing(
    own: SizeRecord, register: SizeRecord, counted: Floats, min_losses: int
) -> float:
    """The chance that a type's sizes differ from the rest's, from the log-rank statistic.

    Beforehand, a type with well under `min_losses` is unlikely to be told apart.
    """
    log_bayes_factor = LogRank.of(own, register, counted).log_evidence(0.0, _HAZARD_RATIO_SPREAD)
    losses = dot(counted, own.exact + own.censored)
    odds = _ODDS_OF_DIFFERING * losses / (losses + min_losses)
    return float(decisive_chance(log_bayes_factor + math.log(max(odds, 1e-12)), _CERTAIN))


def _far_smaller(own: SizeRecord, edge: float, register_edge: float) -> float:
    """1 for a type with many losses that are large among its own, and small in the register."""
    centres = own.grid.centres
    large_for_it = dot(shared_part(centres, edge), own.exact)
    large_for_all = dot(shared_part(centres, register_edge), own.exact)
    return float(np.interp(large_for_it - 3 * large_for_all, _MANY_SMALLER, [0, 1]))


def _pooled_record(
    records: Mapping[str, TypeRecord], own_weights: Mapping[str, float], register_edge: float
) -> tuple[SizeRecord, Floats, Floats]:
    """The pool's losses, the share of each bin that was recorded, and each type's part in it."""
    kinds = list(records.values())
    parts = np.array([1 - own_weights.get(name, 1.0) for name in records])
    parts /= parts.max()
    shared = shared_part(kinds[0].grid.centres, register_edge)
    seen = np.array([each.in_all.exact * shared for each in kinds]) * parts[:, None]
    recorded = np.array([each.recorded_in_all for each in kinds])
    # A type with a high threshold stands for more losses than it shows. How many more depends on
    # the pool's sizes, which in turn depend on that.
    numbers = seen.sum(axis=1) + _PRIOR_LOSSES * parts
    volumes = numbers
    for _ in range(_THRESHOLD_ROUNDS):
        in_pool = np.average(recorded, axis=0, weights=volumes)
        sizes = ratio(seen.sum(axis=0), in_pool) + 1e-9 * shared
        volumes = numbers / np.maximum(np.einsum("tb,b->t", recorded, sizes / sizes.sum()), 1e-3)
    return SizeRecord.total([each.in_all for each in kinds], parts), in_pool, parts
