"""A layered event type as the numbers and sizes of loss that cells are made of."""

import numpy as np

from irm.base.arrays import Floats, at_or_above, dot, ratio
from irm.distributions import LossSize
from irm.fit.layers.rating import RatedType
from irm.fit.layers.severity import table
from irm.fit.rates import Rates
from irm.fit.sizes.selection import SeverityFit
from irm.fit.sizes.severities import UnitSeverity

_RANK_OF_CAP = 0.5


def rates(rated: RatedType) -> Rates:
    """Each unit's number of losses in the billed year."""
    losses = rated.losses
    billed = losses.exposure.billed
    peers = rated.peers.sum(axis=1)
    shared_losses = float((losses.seen * losses.curve.shared).sum())
    return Rates(
        exposure=losses.exposure,
        own=rated.own.sum(axis=1) * billed,
        peers=peers * billed,
        rated=rated.counts.sum(axis=1) * billed,
        credibility=rated.credibility,
        expected=rated.expected,
        cv_squared=_cvs_squared(rated),
        common_cv_squared=np.full(len(billed), 1 / (shared_losses + 1)),
        count_slope=1 + _slope(rated, peers),
        size_slope=_slope(rated, _mean_sizes(rated, rated.counts)),
    )


def severities(rated: RatedType, fit: SeverityFit) -> list[UnitSeverity]:
    """Each unit's size of loss. One that is expected to have no losses is given the group's."""
    losses = rated.losses
    counts = rated.counts
    costs = counts * losses.record.grid.middles
    levels = ratio(_mean_sizes(rated, counts), _mean_sizes(rated, rated.peers))
    weights = ratio((rated.weights * costs).sum(axis=1), costs.sum(axis=1))
    cvs_squared = _size_cvs_squared(rated)
    found = []
    for unit, floor in enumerate(losses.record.experience.floors.tolist()):
        size = fit.size
        if counts[unit].any():
            size = LossSize(table(losses.curve.main, counts[unit], floor, rated.small[unit]), floor)
        found.append(
            UnitSeverity(
                fit=fit,
                size=size,
                level=float(levels[unit]) or 1.0,
                credibility=float(weights[unit]),
                cv_squared=float(cvs_squared[unit]),
                is_layered=True,
            )
        )
    return found


def _mean_sizes(rated: RatedType, counts: Floats) -> Floats:
    sizes = rated.losses.record.grid.middles
    return ratio((counts * sizes).sum(axis=1), counts.sum(axis=1))


def _cvs_squared(rated: RatedType) -> Floats:
    """Of each unit's number: from its share of the shared losses, and its own small ones."""
    small = (rated.small * rated.losses.exposed).sum(axis=1)
    small_part = ratio(small, small + (rated.shared * rated.losses.exposed).sum(axis=1))
    with_peers = (1 - small_part) ** 2 * _of_shares(rated, 1.0) + small_part**2 / (small + 1)
    return np.asarray(
        np.where(rated.stands_alone, 1 / (rated.losses.seen.sum(axis=1) + 1), with_peers)
    )


def _size_cvs_squared(rated: RatedType) -> Floats:
    """What each unit's cost has beyond its number, since that rests on fewer, larger losses."""
    counts = rated.in_all
    sizes = rated.losses.record.grid.middles
    capped = np.minimum(sizes, np.interp(-_RANK_OF_CAP, -at_or_above(counts), sizes))
    of_cost = dot(counts, capped**2) / max(dot(counts, capped) ** 2, 1e-300)
    of_group = of_cost - 1 / max(counts.sum(), 1e-9)
    return np.asarray(np.clip(of_group + _of_shares(rated, capped) - _of_shares(rated, 1.0), 0, 2))


def _of_shares(rated: RatedType, weights: Floats | float) -> Floats:
    """The CV squared of each unit's share of the shared losses, with these weights by size."""
    units = rated.losses.record.experience.units
    weighted = rated.shared * weights
    variances = np.zeros(len(units))
    for rating in rated.ratings:
        in_layers = rating.losses.by_layer(weighted)
        mix = ratio(in_layers, in_layers.sum(axis=1, keepdims=True))
        covariance = rating.relativities.covariance[rating.losses.units.get_indexer(units)]
        variances += np.einsum("uk,ukl,ul->u", mix, covariance, mix)
    expected = (weighted * rated.losses.exposed).sum(axis=1)
    return np.asarray(np.minimum(variances, 2) * (1 - ratio(expected, expected.sum(keepdims=True))))


def _slope(rated: RatedType, figures: Floats) -> float:
    """The power of exposure with which a figure grows; zero if none was fitted."""
    if not any(rating.losses.has_slopes for rating in rated.ratings):
        return 0.0
    sizes = rated.losses.record.experience.unit_sizes()
    known = (sizes > 0) & (figures > 0)
    if np.count_nonzero(known) < 2 or not np.ptp(sizes[known]):
        return 0.0
    logs = np.log(sizes[known])
    logs -= logs.mean()
    return round(float((logs * np.log(figures[known])).sum() / (logs**2).sum()), 12)
