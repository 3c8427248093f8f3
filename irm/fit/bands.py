"""Each unit's rating, told by band of loss size."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from irm.base.arrays import Floats, ratio, sums_by
from irm.cover.scope import CellKey
from irm.distributions import LossSize
from irm.fit.fitted import Fitted, FittedCell, FittedType
from irm.fit.layers.grid import STEP, SizeGrid
from irm.fit.layers.small_losses import small_below

_LEADING_DIGITS = (1.2, 4.0)
"""Of the bands' edges. Losses gather at round amounts, which these keep inside one band."""
_MOST_EDGES = 7


@dataclass(frozen=True, eq=False, kw_only=True)
class Bands:
    """A unit's fitted cells together. Arrays have one entry a band, from the smallest losses up.

    Except for `losses`, they are a year's at the billed exposure, and
    `rated` = `weights` x `own` + (1 - `weights`) x `complement`.
    """

    edges: Floats
    """Between the bands."""
    losses: Floats
    """How many the register holds."""
    own: Floats
    """The number on the unit's own record."""
    peers: Floats
    """The number expected for its size."""
    complement: Floats
    """The number expected for its size, given the rest of its record and the fitted tail."""
    weights: Floats
    rated: Floats
    costs: Floats


def unit_bands(fitted: Fitted, stated: Collection[CellKey]) -> dict[str, Bands]:
    """Each unit's rating by band, over its fitted cells that no `stated` one replaces."""
    if not fitted.types:
        return {}
    edges = _edges(np.concatenate([kind.whole.amount for kind in fitted.types.values()]))
    by_unit: dict[str, list[_Figures]] = defaultdict(list)
    for kind in fitted.types.values():
        banding = _Banding(kind, edges)
        for each, unit in zip(kind.cells, kind.places):
            if each.cell.key not in stated:
                by_unit[each.cell.unit].append(banding.of(each, unit))
    return {unit: _bands(edges, _Figures(*np.sum(own, axis=0))) for unit, own in by_unit.items()}


class _Figures(NamedTuple):
    """By band, and such that they add up over cells."""

    losses: Floats
    own: Floats
    peers: Floats
    rated: Floats
    weighted: Floats
    """`rated` times the weight on the unit's own."""
    costs: Floats


@dataclass(frozen=True, eq=False)
class _Banding:
    """One event type's cells, from narrow bins to the bands between `edges`."""

    kind: FittedType
    edges: Floats

    def of(self, fitted: FittedCell, unit: int) -> _Figures:
        cell = fitted.cell
        severity = fitted.severity
        layers = self.kind.layers
        losses, shares = self._on_record
        own = (fitted.own_frequency or 0.0) * fitted.trend_factor * shares[unit]
        chances = _chances(cell.size, self._grid)
        in_bins = cell.frequency.expected * chances
        rated = self._by_band(in_bins)
        costs = self._by_band(in_bins * np.minimum(self._grid.middles, cell.size.cap))
        # A shared family spreads the unit's own number over all sizes, a part in each band.
        weights = fitted.credibility * (1.0 if severity.is_own else self._by_band(chances))
        if layers is None:
            usual = _chances(severity.at(severity.peers_level).size, self._grid)
            peers = fitted.peers_frequency * fitted.trend_factor * usual
        else:
            billed = layers.losses.exposure.billed[unit] * fitted.trend_factor
            peers = layers.peers[unit] * billed
            blurred = layers.own[unit] * billed
            exact = layers.losses.record.by_unit.exact[unit]
            own += self._by_band(blurred * (1 - ratio(exact, layers.losses.seen[unit])))
        if layers and severity.is_layered:
            weights = ratio(self._by_band(layers.weights[unit] * in_bins), rated)
            # Bins blur a loss across the edge of a band. The unit's small ones are put back.
            shared = np.interp(np.log(self.edges), self._grid.centres, layers.losses.curve.shared)
            moved_down = (1 - shared) * np.cumsum(own - self._by_band(blurred))[:-1]
            rated = np.maximum(rated + np.diff(moved_down, prepend=0, append=0), 0)
            costs = np.maximum(costs + np.diff(moved_down * self.edges, prepend=0, append=0), 0)

        figures = (
            self._by_band(peers),
            rated,
            weights * rated,
            _adding_up(costs, cell.expected_loss),
        )
        # No loss goes beyond the band of the maximum.
        band = np.minimum(np.arange(len(own)), np.searchsorted(self.edges, cell.size.cap))
        return _Figures(losses[unit], own, *(sums_by(band, each, len(own)) for each in figures))

    @cached_property
    def _grid(self) -> SizeGrid:
        layers = self.kind.layers
        return layers.losses.record.grid if layers else SizeGrid.around(self.kind.whole.amount)

    @cached_property
    def _on_record(self) -> tuple[Floats, Floats]:
        """The losses by unit and band, and each band's share of the unit's own number a year.

        Under layered rating the shares leave out losses at a limit, which `of` spreads above it.
        """
        whole = self.kind.whole
        weights = whole.loss_weights
        if layers := self.kind.layers:
            # A loss of a size that was recorded for only part of the time stands for more.
            above = np.ceil(self._grid.places(whole.amount)).astype(np.intp)
            stands_for = ratio(layers.losses.record.above_floor, layers.losses.exposed)
            weights = weights * stands_for[whole.unit, above]
        losses, weighted = np.zeros((2, len(whole.units), len(self.edges) + 1))
        places = (whole.unit, np.searchsorted(self.edges, whole.amount))
        np.add.at(losses, places, 1)
        np.add.at(weighted, places, weights * ~whole.censored if layers else weights)
        return losses, ratio(weighted, sums_by(whole.unit, weights, len(whole.units))[:, None])

    @cached_property
    def _in_bands(self) -> Floats:
        """The share of each bin that lies in each band, shape (bins, bands)."""
        below = np.clip((np.log(self.edges) - self._grid.edges[:, None]) / STEP, 0, 1)
        return np.asarray(np.diff(below, axis=1, prepend=0.0, append=1.0))

    def _by_band(self, by_bin: Floats) -> Floats:
        return np.asarray(np.einsum("b,bk->k", by_bin, self._in_bands))


def _edges(amounts: Floats) -> Floats:
    """From the smallest losses that matter to just under the largest."""
    lowest = max(amounts.min(), small_below(amounts) / 3)
    powers = range(math.floor(math.log10(lowest)), math.ceil(math.log10(amounts.max())) + 1)
    edges = np.array([float(f"{digits}e{power}") for power in powers for digits in _LEADING_DIGITS])
    edges = edges[(edges > lowest) & (edges < amounts.max())]
    return np.asarray(edges[:: -math.ceil(max(len(edges), 1) / _MOST_EDGES)][::-1])


def _chances(size: LossSize, grid: SizeGrid) -> Floats:
    reaching = replace(size, cap=math.inf).sf(grid.lower_ends)
    reaching[0] = 1
    return np.asarray(-np.diff(reaching, append=0.0))


def _adding_up(costs: Floats, total: float) -> Floats:
    """The top band takes what lies beyond the grid. Any excess comes off all the bands."""
    if total < costs.sum():
        return np.asarray(costs * total / costs.sum())
    return np.append(costs[:-1], total - costs[:-1].sum())


def _bands(edges: Floats, figures: _Figures) -> Bands:
    """The complement is whatever the rest of the weight has gone to, and is never negative."""
    losses, own, peers, rated, weighted, costs = figures
    weights = np.minimum(ratio(weighted, rated), np.where(own > 0, ratio(rated, own), 1))
    is_own_record = np.isclose(own, rated, rtol=1e-3, atol=1e-9) & (
        (weights > 0.995) | (rated == 0)
    )
    weights = np.where(is_own_record, 1.0, np.minimum(weights, 0.995))
    complement = np.maximum(ratio(rated - weights * own, 1 - weights), 0)
    return Bands(
        edges=edges,
        losses=losses,
        own=own,
        peers=peers,
        complement=np.where(is_own_record, np.nan, complement),
        weights=weights,
        rated=rated,
        costs=costs,
    )
