"""Each unit's rating, told by band of loss size."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from irm.base.arrays import Floats, ratio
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
    """By unit, for the fitted cells other than those that `stated` ones replace."""
    if not fitted.types:
        return {}
    edges = _edges(np.concatenate([kind.whole.amount for kind in fitted.types.values()]))
    sums: dict[str, Floats] = defaultdict(lambda: np.zeros((6, len(edges) + 1)))
    for kind in fitted.types.values():
        whole = kind.whole
        grid = kind.layers.losses.record.grid if kind.layers else SizeGrid.around(whole.amount)
        in_bands = _in_bands(grid, edges)
        losses = np.zeros((len(whole.units), len(edges) + 1))
        np.add.at(losses, (whole.unit, np.searchsorted(edges, whole.amount)), 1)
        on_record = grid.spread(
            grid.places(whole.amount), whole.year_weights[whole.year], whole.unit, len(whole.units)
        )
        for each, unit in zip(kind.cells, kind.places):
            if each.cell.key in stated:
                continue
            own, peers, rated, weights = _by_bin(kind, each, unit, grid, on_record[unit])
            own = own * each.trend_factor
            peers = peers * each.trend_factor
            costs = rated * np.minimum(np.exp(grid.centres), each.cell.size.cap)
            by_band = np.einsum("fb,bk->fk", [own, peers, rated, weights * rated, costs], in_bands)
            by_band[-1] = _adding_up(by_band[-1], each.cell.expected_loss)
            sums[each.cell.unit] += [losses[unit], *by_band]
    return {unit: _bands(edges, *figures) for unit, figures in sums.items()}


def _edges(amounts: Floats) -> Floats:
    """From the smallest losses that matter to just under the largest."""
    lowest = max(amounts.min(), small_below(amounts) / 3)
    powers = range(math.floor(math.log10(lowest)), math.ceil(math.log10(amounts.max())) + 1)
    edges = np.array([float(f"{digits}e{power}") for power in powers for digits in _LEADING_DIGITS])
    edges = edges[(edges > lowest) & (edges < amounts.max())]
    return np.asarray(edges[:: -math.ceil(max(len(edges), 1) / _MOST_EDGES)][::-1])


def _in_bands(grid: SizeGrid, edges: Floats) -> Floats:
    """The share of each bin that lies in each band, shape (bins, bands)."""
    below = np.clip((np.log(edges) - grid.edges[:, None]) / STEP, 0, 1)
    return np.asarray(np.diff(below, axis=1, prepend=0.0, append=1.0))


def _by_bin(
    kind: FittedType, fitted: FittedCell, unit: int, grid: SizeGrid, on_record: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The cell's own, peers' and rated numbers a year, and the weight on its own."""
    cell = fitted.cell
    severity = fitted.severity
    chances = _chances(cell.size, grid)
    rated = cell.frequency.expected * chances
    own = (fitted.own_frequency or 0.0) * ratio(on_record, on_record.sum(keepdims=True))
    if layers := kind.layers:
        billed = layers.losses.exposure.billed[unit]
        peers = layers.peers[unit] * billed
        if severity.is_layered:
            return layers.own[unit] * billed, peers, rated, layers.weights[unit]
    else:
        peers = fitted.peers_frequency * _chances(severity.at(severity.peers_level).size, grid)
    # A family spreads the unit's own number of losses over all sizes, a part in each band.
    band_chances = np.convolve(chances, np.ones(11), "same")
    return own, peers, rated, fitted.credibility * np.minimum(band_chances, 1)


def _chances(size: LossSize, grid: SizeGrid) -> Floats:
    reaching = replace(size, cap=math.inf).sf(grid.lower_ends)
    reaching[0] = 1
    return np.asarray(-np.diff(reaching, append=0.0))


def _adding_up(costs: Floats, total: float) -> Floats:
    """The top band takes what lies beyond the grid. Any excess comes off all the bands."""
    if total < costs.sum():
        return np.asarray(costs * total / costs.sum())
    return np.append(costs[:-1], total - costs[:-1].sum())


def _bands(
    edges: Floats,
    losses: Floats,
    own: Floats,
    peers: Floats,
    rated: Floats,
    weighted: Floats,
    costs: Floats,
) -> Bands:
    """The complement is whatever the rest of the weight has gone to, and is never negative."""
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
