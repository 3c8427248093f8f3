"""Each unit's share of the shared losses of each size.

A unit is first rated on its losses of all event types together. Each type then has a factor of its
own on that, as far as the units' records in the types are seen to differ.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, at_or_above, ratio, spread
from irm.fit.layers.relativities import LAYER, Posteriors, Relativities, Spreads, posteriors
from irm.fit.slopes import FEWEST_UNITS

_TOP_RANK = 2.0
"""Relativities level off among losses that are rarer than about this rank."""
_MIDDLE = 0.25
_DEEPEST_MIDDLE = 200.0
"""A unit's level is its relativity at this share of the shared losses, or at most this rank."""
_TILTS = (0.03, 0.08, 0.2, 0.5)
_TILT_ODDS = (0.5, 0.3, 0.15, 0.05)
WITH_EXPOSURES = Spreads(
    levels=(0.15, 0.3, 0.55, 1.0, 2.0),
    level_odds=(0.2, 0.45, 0.25, 0.08, 0.02),
    tilts=_TILTS,
    tilt_odds=_TILT_ODDS,
)
WITHOUT_EXPOSURES = Spreads(
    levels=(0.15, 0.45, 0.9, 1.5, 2.2, 3.2),
    level_odds=(0.05, 0.15, 0.3, 0.3, 0.15, 0.05),
    tilts=_TILTS,
    tilt_odds=_TILT_ODDS,
)
BETWEEN_TYPES = Spreads(
    levels=(0.03, 0.25, 0.7, 2.0),
    level_odds=(0.5, 0.3, 0.15, 0.05),
    tilts=(0.01, 0.15),
    tilt_odds=(0.9, 0.1),
)
_SLOPE_SPREAD = 0.3
"""Of the power of exposure with which the largest losses grow, if it is not exactly 1."""
_SLOPE_TILT_SPREAD = 0.1
"""Of the change in that power for each unit of depth."""
_USUAL_YEAR_VARIANCE = 0.05
"""Of a unit's rate from year to year, over its square. It only weighs the units' evidence."""
_STEADY_YEARS = 100.0
"""Prior evidence that years do not vary, as a sum of squared expected counts."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedLosses:
    """The shared losses of one event type, or of all. Arrays by bin have shape (units, bins)."""

    units: pd.Index
    seen: Floats
    expected: Floats
    """The group's losses in each bin, shared as the exposure is."""
    curve: Floats
    """What the curve expects of the record in each bin, shape (bins,)."""
    seen_by_year: Floats
    """Shape (units, years)."""
    expected_by_year: Floats
    year_weights: Floats
    sizes: Floats | None
    """Each unit's exposure, where peers' losses may follow a power of it."""

    @cached_property
    def places(self) -> Floats:
        """Where each bin lies among the layers, which go down from the largest losses."""
        ranks = at_or_above(self.curve) - self.curve / 2
        return np.asarray(np.log1p(ranks / _TOP_RANK) / LAYER)

    @cached_property
    def in_layers(self) -> Floats:
        """How much of each bin belongs to each layer, shape (bins, layers)."""
        bins = len(self.curve)
        return spread(self.places, np.ones(bins), int(self.places[0]) + 2, np.arange(bins), bins)

    @property
    def has_slopes(self) -> bool:
        """Whether there are enough units to see how losses differ with their size."""
        with_record = int(np.count_nonzero(self.expected.any(axis=1)))
        return self.sizes is not None and with_record >= FEWEST_UNITS

    def by_layer(self, by_bin: Floats) -> Floats:
        """Add figures up from bins to layers, along the last axis."""
        return np.asarray(np.einsum("...b,bl->...l", by_bin, self.in_layers))

    def rated(
        self, spreads: Spreads, factors: Floats | None = None, scale: float = 1
    ) -> Posteriors:
        """Rate the units' counts by layer, starting from any `factors` by unit and bin."""
        expected = self.expected
        if factors is not None:
            moved = expected * factors
            expected = moved * ratio(expected.sum(axis=0), moved.sum(axis=0))
        middle = math.log1p(min(_MIDDLE * float(self.curve.sum()), _DEEPEST_MIDDLE) / _TOP_RANK)
        return posteriors(
            self.by_layer(self.seen),
            self.by_layer(expected),
            spreads,
            middle=middle,
            noise=self._noise(),
            trends=self._trends() * math.sqrt(scale),
            scale=scale,
        )

    def _noise(self) -> Floats:
        """The variance that a unit's own good and bad years add to its level, shape (units,)."""
        seen = self.seen_by_year
        due = self.expected_by_year
        means = due * ratio(seen.sum(axis=1), due.sum(axis=1))[:, None]
        left_free = 1 - ratio(due, due.sum(axis=1, keepdims=True))
        weights = left_free / (1 + _USUAL_YEAR_VARIANCE * means) ** 2
        beyond_poisson = float((weights * ((seen - means) ** 2 - left_free * means)).sum())
        by_year = max(beyond_poisson, 0) / (
            float((weights * left_free * means**2).sum()) + _STEADY_YEARS
        )
        weighted = due * self.year_weights
        return by_year * ratio((weighted**2).sum(axis=1), weighted.sum(axis=1) ** 2)

    def _trends(self) -> Floats:
        """Larger units may have more losses for their size, or larger ones."""
        layers = self.in_layers.shape[1]
        has_record = self.expected.any(axis=1)
        if self.sizes is None or not self.has_slopes:
            return np.zeros((0, len(self.units), layers))
        known = self.sizes[has_record]
        logs = np.log(np.clip(self.sizes, known.min(), known.max()))
        logs -= logs[has_record].mean()
        depths = LAYER * np.arange(layers)
        patterns = (np.full(layers, _SLOPE_SPREAD), _SLOPE_TILT_SPREAD * depths)
        return np.array([np.outer(logs, pattern) for pattern in patterns])


@dataclass(frozen=True, eq=False)
class SharedRating:
    """Some shared losses, and the units' relativities in their layers."""

    losses: SharedLosses
    relativities: Relativities

    def by_bin(self, by_layer: Floats, units: pd.Index) -> Floats:
        """Spread these units' rows of a table by layer over the bins."""
        rows = by_layer[self.losses.units.get_indexer(units)]
        return np.asarray(np.einsum("...l,bl->...b", rows, self.losses.in_layers))


def rate_units(
    types: Mapping[str, SharedLosses], in_register: Mapping[str, SharedLosses], measured: bool
) -> dict[str, list[SharedRating]]:
    """Rate the units in each event type by two factors: the register's, then the type's own.

    `in_register` has only those of each type's losses that are not small for the whole register.
    """
    register = _together(list(in_register.values()))
    overall = SharedRating(
        register, register.rated(WITH_EXPOSURES if measured else WITHOUT_EXPOSURES).averaged()
    )
    if len(types) == 1:
        return {name: [overall] for name in types}

    found = {}
    evidence = {}
    for name, losses in types.items():
        large = float(in_register[name].seen.sum())
        others = 1 - large / max(float(register.seen.sum()), 1e-9)
        factors = np.exp(overall.by_bin(overall.relativities.rated, losses.units))
        found[name] = losses.rated(BETWEEN_TYPES, factors, scale=max(others, 1e-4))
        # A type of small losses learns from the others how much types differ, and teaches nothing.
        influence = min(large / max(float(losses.seen.sum()), 1e-9), 1)
        evidence[name] = influence * found[name].group_evidence
    in_all = np.sum(list(evidence.values()), axis=0)
    return {
        name: [overall, SharedRating(losses, found[name].averaged(in_all - evidence[name]))]
        for name, losses in types.items()
    }


def _together(types: Sequence[SharedLosses]) -> SharedLosses:
    units = pd.Index(sorted({unit for each in types for unit in each.units}))

    def added(tables: list[Floats]) -> Floats:
        total = np.zeros((len(units), *tables[0].shape[1:]))
        for each, table in zip(types, tables):
            total[units.get_indexer(each.units)] += table
        return total

    # A unit that has mostly one type of loss is expected to have that type's sizes.
    seen = added([each.seen.sum(axis=1) for each in types])
    due = added([each.expected.sum(axis=1) for each in types])
    in_own_mix = []
    for each in types:
        level = ((seen + 1) / (due + 1))[units.get_indexer(each.units)]
        mix = (each.seen.sum(axis=1) + 1) / (each.expected.sum(axis=1) * level + 1)
        in_own_mix.append(each.expected * mix[:, None])
    expected = added(in_own_mix)

    sizes = None
    if all(each.sizes is not None for each in types):
        # Types may have bases of their own, so each counts by the losses that it gives a unit.
        sizes = added([s * t.seen.sum() / s.sum() for t in types if (s := t.sizes) is not None])
    return SharedLosses(
        units=units,
        seen=added([each.seen for each in types]),
        expected=expected * ratio(due, expected.sum(axis=1))[:, None],
        curve=np.sum([each.curve for each in types], axis=0),
        seen_by_year=added([each.seen_by_year for each in types]),
        expected_by_year=added([each.expected_by_year for each in types]),
        year_weights=types[0].year_weights,
        sizes=sizes,
    )
