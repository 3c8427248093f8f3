"""Units whose own losses show a much lighter tail than their peers'.

Counts by layer cannot tell a unit that will hardly ever have a large loss from one that happens to
have had none. The way its own losses fall off can. So where they fall off far faster than its
peers', a unit's rates move to a curve that is fitted to its losses alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from irm.base.arrays import Floats, Integers, at_or_above, ratio
from irm.fit.layers.curve import SizeCurve
from irm.fit.layers.log_rank import LogRank, decisive_chance
from irm.fit.layers.pooling import TypeCurve
from irm.fit.layers.record import SizeRecord
from irm.fit.layers.small_losses import shared_part, small_below
from irm.model.fitting import TailPrior

_BELOW_THE_EDGE = 4.0
"""Losses count here down to the group's edge over this. Smaller ones are trifles."""
_FEWEST = 8.0
_ENOUGH = 20.0
"""A unit's own curve comes in by degrees between these numbers of losses."""
_ALIKE = (0.0, 0.2)
_LIGHT = (1.0, 0.35)
"""The mean and standard deviation of the log of a unit's hazard over its peers', in each case."""
_SHARE_LIGHT = ((0.1, 0.2), (0.005, 0.5))
"""Spreads of the units' tilts, and the share of units that are light beforehand at each."""
_CERTAIN = 0.15
_TOP_LOSSES = 20.0
_SHARE_KEPT = ((0.25, 0.55, 1.0), (0.0, 0.6, 0.85))
"""A unit's top losses over those due for its exposure, and the share of its due that it keeps."""
_SMOOTHING = np.bartlett(13)


@dataclass(frozen=True, eq=False, kw_only=True)
class UnitRecords:
    """The losses behind one curve. Arrays have shape (units, bins), except those by loss."""

    by_unit: SizeRecord
    recorded: Floats
    rated: Floats
    """The shared losses that credibility expects of the record."""
    by_exposure: Floats
    """The group's curve, shared as the exposure is."""
    curve: TypeCurve
    unit: Integers
    amount: Floats
    weight: Floats


class LightTails(NamedTuple):
    """The logs of factors on each unit's rates, shape (units, bins)."""

    own: Floats
    by_likeness: Floats
    """For a unit with few losses, as far as the other units are light and it looks like them."""


def light_tails(records: UnitRecords, prior: TailPrior, tilt_spread: float) -> LightTails:
    """Find the light units, and fit their curves.

    `tilt_spread` is how far the units are seen to differ in their mix of large and small losses.
    """
    grid = records.by_unit.grid
    least = records.curve.small_below / _BELOW_THE_EDGE
    edges = np.full(len(records.rated), least)
    in_reach = (records.by_unit.exact * shared_part(grid.centres, least)).sum(axis=1)
    for unit in np.flatnonzero(in_reach > _FEWEST).tolist():
        own = records.unit == unit
        edges[unit] = max(small_below(records.amount[own], records.weight[own], np.inf), least)
    counted = np.array([shared_part(grid.centres, edge) for edge in edges])
    losses = (counted * records.by_unit.exact).sum(axis=1)
    thick = np.clip((losses - _FEWEST) / (_ENOUGH - _FEWEST), 0, 1)
    spreads, shares = _SHARE_LIGHT
    log_odds = np.interp(tilt_spread, spreads, special.logit(shares))
    log_bayes_factors = _evidence_of_light(records.by_unit, counted)
    is_light = thick * decisive_chance(log_bayes_factors + log_odds, _CERTAIN)

    logs = np.zeros(records.rated.shape)
    for unit in np.flatnonzero(is_light).tolist():
        logs[unit] = is_light[unit] * _to_own_curve(records, unit, float(edges[unit]), prior)
    own = np.maximum(logs, _least(records))
    if not is_light.any():
        return LightTails(own, logs)
    share_light = float(is_light.sum() / (thick.sum() + 0.5))
    alike = (1 - thick) * decisive_chance(log_bayes_factors + special.logit(share_light), _CERTAIN)
    usual = np.minimum(logs.sum(axis=0), 0) / max(float(thick.sum()), 1)
    return LightTails(own, np.outer(alike, usual))


def _evidence_of_light(by_unit: SizeRecord, counted: Floats) -> Floats:
    """The log Bayes factor for each unit's being light, against its being like its peers."""
    test = LogRank.of(by_unit, by_unit.flat(), counted)
    return test.log_evidence(*_LIGHT) - test.log_evidence(*_ALIKE)


def _least(records: UnitRecords) -> Floats:
    """The logs of the least factors that the units' own large losses allow, by unit and bin.

    A unit that has had about its due of the group's largest losses keeps most of that share.
    Otherwise it could make its losses look light by reporting more modest ones.
    """
    due = records.by_exposure
    in_top = np.clip(2 - at_or_above(due.sum(axis=0)) / _TOP_LOSSES, 0, 1)
    top_seen, top_due = (
        (each * in_top).sum(axis=1) + 0.25 for each in (records.by_unit.exact, due)
    )
    overall = np.minimum(ratio(records.rated.sum(axis=1), due.sum(axis=1)), 1)
    kept = (overall * np.interp(top_seen / top_due, *_SHARE_KEPT))[:, None] * due * in_top
    return np.asarray(np.log(np.maximum(ratio(kept, records.rated), 1e-100)))


def _to_own_curve(records: UnitRecords, unit: int, edge: float, prior: TailPrior) -> Floats:
    """The log of the unit's own curve over its rates, by bin."""
    recorded = records.recorded[unit]
    curve = SizeCurve.fitted(records.by_unit.row(unit), recorded, edge, prior)
    own = curve.counts * recorded * records.curve.shared
    smooth = [np.convolve(each, _SMOOTHING, "same") + 1e-30 for each in (own, records.rated[unit])]
    # Beyond the unit's losses, its own curve may only lower its rates.
    most = 1 + np.minimum(at_or_above(own) / 2, 2)
    return np.asarray(np.log(np.minimum(smooth[0] / smooth[1], most)))
