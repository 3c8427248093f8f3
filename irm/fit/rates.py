"""Each unit's number of losses of one event type, and how it is rated under a named family."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from irm.base.arrays import Flags, Floats
from irm.distributions import LossSize
from irm.fit.credibility import Credibility, buhlmann_straub
from irm.fit.experience import Experience
from irm.fit.rated_exposure import RatedExposure, rated_exposure
from irm.fit.sizes.severities import UnitSeverity
from irm.fit.slopes import Slope, slope_of
from irm.model.fitting import Fit, FitChoices

_USUAL_SPREAD = 0.3
_JUST_BELOW = 1 - 1e-9  # so that P(loss > x) counts a loss of exactly x


@dataclass(frozen=True, eq=False, kw_only=True)
class Rates:
    """Numbers of losses in the billed year. Arrays have shape (units,) unless they say so."""

    exposure: RatedExposure
    own: Floats
    """What the unit's own record gives."""
    peers: Floats
    """What is expected of a unit of its size."""
    rated: Floats
    credibility: Floats
    """The weight on `own`."""
    expected: Floats
    """The counts that the rates give for the register, shape (units, years)."""
    cv_squared: Floats
    """The variance of the true number about the rated one, over that one's square."""
    common_cv_squared: Floats
    """A further such variance, from the group's rate, and so common to the units."""
    count_slope: float
    """The power of exposure with which peers' numbers of losses grow: 1 if in proportion."""
    size_slope: float
    """The power with which their sizes grow."""


def fit_rates(
    experience: Experience,
    settings: Fit,
    shared: FitChoices,
    choices: Sequence[FitChoices],
    sizes: Sequence[UnitSeverity],
) -> Rates:
    """Bühlmann-Straub rates, with exposure counted only as far as its losses were recorded.

    `shared` are the event type's choices; `choices` and `sizes` have one entry a unit.
    """
    counts = experience.by_unit_year()
    lowest_floor = min(severity.size.floor for severity in sizes)
    above_floor = np.array([share_reaching_floor(each.size, lowest_floor) for each in sizes])
    recorded = _recorded_shares(experience, sizes) * experience.shares * above_floor[:, None]
    exposure = rated_exposure(experience, settings, recorded)
    volume = exposure.past * recorded
    weighted = volume * experience.year_weights
    exposed = weighted > 0
    slope = Slope.none(len(experience.units))
    if settings.exposure_slopes and experience.measured and shared.credibility:
        slope = slope_of(experience, volume)
    volume *= slope.factors[:, None]
    weighted *= slope.factors[:, None]
    peers = buhlmann_straub(
        units=np.nonzero(exposed)[0],
        ratios=counts[exposed] / volume[exposed],
        weights=weighted[exposed],
        count=len(experience.units),
        poisson=True,
        relative_noise=not experience.measured,
        usual_spread=_USUAL_SPREAD,
        # Were sizes believed more than numbers, a unit could lower its bill with small losses.
        most_prior_count=min(each.prior_losses for each in sizes),
    )
    has_no_peers = np.count_nonzero(peers.weights) == 1
    stands_alone = np.array([has_no_peers or not each.credibility for each in choices])
    credibility = np.where(stands_alone & (peers.weights > 0), 1.0, peers.factors)
    overall = float((counts * experience.year_weights).sum() / weighted.sum())
    collective = peers.collective if shared.credibility else overall
    credible = credibility * peers.own + (1 - credibility) * collective
    own_cv_squared, common_cv_squared = _cvs_squared(peers, credible, stands_alone)
    billed = exposure.billed * slope.factors * above_floor
    return Rates(
        exposure=exposure,
        own=peers.own * billed,
        peers=collective * billed,
        rated=credible * billed,
        credibility=credibility,
        expected=credible[:, None] * volume,
        cv_squared=own_cv_squared,
        common_cv_squared=common_cv_squared,
        count_slope=1 + slope.power,
        size_slope=max((each.slope for each in sizes), key=abs),
    )


def _cvs_squared(
    peers: Credibility, credible: Floats, stands_alone: Flags
) -> tuple[Floats, Floats]:
    """Each unit's own, and what it takes on from the error in the collective rate."""
    if not peers.collective:
        return np.zeros(len(credible)), np.zeros(len(credible))
    dispersion = peers.within / peers.collective
    told_by_record = credible * peers.weights / dispersion
    spread = peers.between / peers.collective**2 or _USUAL_SPREAD**2
    uses_peers = ~stands_alone | (told_by_record == 0)
    own = 1 / (told_by_record + uses_peers / spread)
    usual_record = peers.collective * peers.weights / dispersion
    collective = 1 / (usual_record / (1 + spread * usual_record)).sum()
    return own, uses_peers * (own / spread) ** 2 * collective


def share_reaching_floor(size: LossSize, lower: float) -> float:
    """The chance that a loss of at least `lower` also reaches the size's floor."""
    if size.floor <= lower:
        return 1.0
    share = LossSize(size.severity, lower).sf(np.array([size.floor * _JUST_BELOW]))
    return max(float(share[0]), 1e-100)


def _recorded_shares(experience: Experience, sizes: Sequence[UnitSeverity]) -> Floats:
    """Of the losses above a unit's floor, the share recorded each year: shape (units, years).

    Where a year has losses, each stands for 1 / P(reaching its own threshold) of them.
    """
    shares = np.ones_like(experience.thresholds)
    if not experience.threshold.any():
        return shares
    stands_for = np.ones(len(experience.unit))
    for unit, severity in enumerate(sizes):
        size = replace(severity.size, cap=math.inf)
        own = experience.unit == unit
        shares[unit] = size.sf(experience.thresholds[unit] * _JUST_BELOW)
        stands_for[own] = 1 / np.maximum(size.sf(experience.threshold[own] * _JUST_BELOW), 1e-9)
    counts = experience.by_unit_year()
    return np.divide(counts, experience.by_unit_year(stands_for), out=shares, where=counts > 0)
