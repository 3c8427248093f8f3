"""Each unit's rate of losses for one event type: its own record, weighed against its peers'."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from irm.base.arrays import Flags, Floats
from irm.base.errors import InputError
from irm.distributions import LossSize
from irm.fit.class_plan import ClassPlan, fit_class_plan
from irm.fit.credibility import Credibility, buhlmann_straub
from irm.fit.experience import Experience
from irm.fit.severities import UnitSeverity
from irm.fit.slopes import Slope, count_slope
from irm.model.fitting import Fit, FitChoices

_USUAL_SPREAD = 0.3
_JUST_BELOW = 1 - 1e-9  # so that P(loss > x) counts a loss of exactly x


@dataclass(frozen=True, eq=False, kw_only=True)
class Rates:
    """Losses a year per unit of rated exposure, which is exposure times its relativities.

    Units' floors may differ, so every rate is of losses above the lowest floor. Arrays have shape
    (units,) unless they say otherwise.
    """

    plan: ClassPlan
    own: Floats
    collective: float
    credibility: Floats
    credible: Floats
    """credibility x own + (1 - credibility) x collective."""
    expected: Floats
    """The counts that the credible rates give for the register, shape (units, years)."""
    billed_exposure: Floats
    """Rated, in the billed year."""
    above_floor: Floats
    """Of the losses above the lowest floor, the share that reach the unit's own."""
    doubt: Floats
    """The variance of the true rate about the credible one, over that one's square."""
    peers_doubt: Floats
    """A further such variance, from the collective rate, and so common to the units."""
    class_factor: Floats
    """The unit's relativity in the billed year, over its average in the years on record."""
    slope: float
    """The power of exposure with which peers' numbers of losses grow: 1 if in proportion."""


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
    plan = _class_plan(experience, settings, recorded)
    past_exposure, billed_exposure = experience.exposure(plan.factors(experience.rows))
    volume = past_exposure * recorded
    weighted = volume * experience.year_weights
    exposed = weighted > 0
    if not exposed.any():
        raise InputError(
            f"fit.year_weights: {experience.event_type} has no exposure in the years that count. "
            "Give more years a weight."
        )
    slope = Slope.none(len(experience.units))
    if settings.exposure_slopes and experience.measured and shared.credibility:
        slope = count_slope(experience, volume)
    volume *= slope.factors[:, None]
    weighted *= slope.factors[:, None]
    peers = buhlmann_straub(
        units=np.nonzero(exposed)[0],
        ratios=counts[exposed] / volume[exposed],
        weights=weighted[exposed],
        count=len(experience.units),
        poisson=True,
        own_swings=not experience.measured,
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
    doubt, peers_doubt = _doubts(peers, credible, stands_alone)
    return Rates(
        plan=plan,
        own=peers.own,
        collective=collective,
        credibility=credibility,
        credible=credible,
        expected=credible[:, None] * volume,
        billed_exposure=billed_exposure * slope.factors,
        above_floor=above_floor,
        doubt=doubt,
        peers_doubt=peers_doubt,
        class_factor=_class_factors(experience, plan, recorded),
        slope=1 + slope.power,
    )


def _doubts(peers: Credibility, credible: Floats, stands_alone: Flags) -> tuple[Floats, Floats]:
    """Each unit's own, and what it takes on from the doubt in the collective rate."""
    if not peers.collective:
        return np.zeros(len(credible)), np.zeros(len(credible))
    dispersion = peers.within / peers.collective
    told_by_record = credible * peers.weights / dispersion
    spread = peers.between / peers.collective**2 or _USUAL_SPREAD**2
    leans_on_peers = ~stands_alone | (told_by_record == 0)
    own = 1 / (told_by_record + leans_on_peers / spread)
    usual_record = peers.collective * peers.weights / dispersion
    collective = 1 / (usual_record / (1 + spread * usual_record)).sum()
    return own, leans_on_peers * (own / spread) ** 2 * collective


def _class_factors(experience: Experience, plan: ClassPlan, recorded: Floats) -> Floats:
    weights = recorded * experience.year_weights
    rated_past, rated_now = experience.exposure(plan.factors(experience.rows))
    past, now = experience.exposure()
    above = rated_now * (past * weights).sum(axis=1)
    below = now * (rated_past * weights).sum(axis=1)
    factors: Floats = np.divide(above, below, out=np.ones(len(now)), where=above * below > 0)
    return factors.round(12)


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


def _class_plan(experience: Experience, settings: Fit, recorded: Floats) -> ClassPlan:
    """`recorded` is the share of losses that the register holds, shape (units, years)."""
    ratings = [
        rating
        for rating in settings.rating
        if not rating.event_type or experience.event_type in rating.event_type
    ]
    if not ratings:
        return ClassPlan()
    unit = experience.row_unit
    year = np.maximum(experience.row_year, 0)
    is_past = experience.row_year >= 0
    return fit_class_plan(
        ratings,
        experience.rows,
        groups=unit * len(experience.years) + year,
        shares=np.where(is_past, recorded[unit, year], 0.0),
        counts=experience.by_unit_year().ravel(),
    )
