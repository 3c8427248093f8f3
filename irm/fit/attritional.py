"""Under a named family: small losses of which one unit has far more than its peers.

One family at one level cannot describe both those and the unit's large losses, and they would bend
the shape that every unit shares. So they are left out of the fit, and rated on the unit's record.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from irm.base.arrays import Flags, Floats, Integers, ratio, sums_by
from irm.distributions import LossSize
from irm.distributions.tabulated import Tabulated
from irm.fit.experience import Experience
from irm.fit.fitted import FittedCell, FittedType
from irm.fit.layers.grid import SizeGrid
from irm.fit.layers.small_losses import small_below
from irm.fit.rated_exposure import RatedExposure
from irm.fit.sizes.severities import unit_levels, weight_on_levels
from irm.model.fitting import Fit, FitChoices

_BAND = 0.7  # in the log of the loss
_MOST_TIMES_USUAL = 2.0
_ALLOWANCE = 20


def small_losses(experience: Experience, settings: Fit, choices: Sequence[FitChoices]) -> Flags:
    """Flag the small losses that are rated on their unit's own record, and not by the fit.

    There are none so long as the units differ by a scale alone.
    """
    is_attritional = np.zeros(len(experience.amount), dtype=bool)
    if weight_on_levels(experience, unit_levels(experience, settings)) == 1:
        return is_attritional
    shared = settings.choices_for(experience.event_type)
    counts = np.bincount(experience.unit, minlength=len(choices))
    for unit, own in enumerate(choices):
        shares_a_fit = own.credibility and own.severity == shared.severity != "logarithmic"
        if shares_a_fit and _ALLOWANCE < counts[unit] < counts.sum():
            is_attritional[_attritional_of(unit, experience)] = True
    return is_attritional


def _attritional_of(unit: int, experience: Experience) -> Integers:
    """In each band of small losses, those beyond what its large ones would lead one to expect."""
    is_own = experience.unit == unit
    edge = small_below(experience.amount[~is_own])
    band = np.maximum(np.ceil(np.log(edge / experience.amount) / _BAND), 0).astype(np.intp)
    own, peers = (np.bincount(band[rows], minlength=band.max() + 1) for rows in (is_own, ~is_own))
    usual = peers * (own[0] + 1) / max(peers[0], 1)
    if own[1:].sum() <= _MOST_TIMES_USUAL * usual[1:].sum() + _ALLOWANCE:
        return np.asarray(band[:0])
    in_bands = [
        (np.flatnonzero(is_own & (band == each)), usual[each]) for each in range(1, len(own))
    ]
    return np.concatenate([_all_but(round(kept), rows, experience) for rows, kept in in_bands])


def _all_but(kept: int, rows: Integers, experience: Experience) -> Integers:
    """Of these losses, all but an even spread of so many."""
    if kept >= len(rows):
        return rows[:0]
    rows = rows[np.lexsort((experience.year[rows], experience.amount[rows]))]
    return np.delete(rows, ((np.arange(kept) + 0.5) * len(rows) / max(kept, 1)).astype(np.intp))


def added_back(fitted: FittedType, is_attritional: Flags, exposure: RatedExposure) -> FittedType:
    """The cells with their units' attritional losses, at the rate that each has had them."""
    if not is_attritional.any():
        return fitted
    whole = fitted.whole
    volume = (exposure.past * whole.shares * whole.year_weights).sum(axis=1)
    a_year = is_attritional * whole.loss_weights * ratio(exposure.billed, volume)[whole.unit]
    grid = SizeGrid.around(whole.amount)
    by_unit = grid.spread(grid.places(whole.amount), a_year, whole.unit, len(whole.units))
    has_attritional = sums_by(whole.unit, a_year, len(whole.units)) > 0
    cells = [
        _with_more(each, grid, by_unit[unit]) if has_attritional[unit] else each
        for each, unit in zip(fitted.cells, fitted.places)
    ]
    return replace(fitted, cells=tuple(cells))


def _with_more(fitted: FittedCell, grid: SizeGrid, own: Floats) -> FittedCell:
    """`own` are further losses a year, by bin."""
    cell = fitted.cell
    edges = grid.lower_ends
    reaching = cell.frequency.expected * replace(cell.size, cap=np.inf).sf(edges)
    counts = -np.diff(reaching, append=0.0) + own * fitted.trend_factor
    family = cell.size.severity
    share = float(own.sum() * fitted.trend_factor / counts.sum())
    described = {
        "family": family.family,
        "summary": (*family.parameters.items(), ("small_share", share)),
    }
    table = Tabulated.of(edges, counts, cell.size.floor).model_copy(update=described)
    joined = replace(
        cell,
        frequency=fitted.counts.frequency(float(counts.sum())),
        size=LossSize(table, cell.size.floor, cap=cell.size.cap),
    )
    return replace(
        fitted, cell=joined, own_frequency=(fitted.own_frequency or 0) + float(own.sum())
    )
