"""Credibility by layer: how each unit's number of losses compares with its peers' at each size.

A unit's count in a layer is Poisson. The log of its relativity is normal: a level for all layers, a
tilt toward large or small losses, and a random walk from one layer to the next. So each layer
borrows from the others. How much units differ is learnt from the group, and any one unit may differ
by more. The posterior is the variational normal one, for each of several spreads.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from irm.base.arrays import Floats, ratio

LAYER = 0.7
"""The depth of a layer, in the log of the rank: each holds about twice the losses of the last."""
_MOST_ROUNDS = 20
_SETTLED = 2e-3
_MANY_UNITS = 40
_PRIOR_UNITS = 15
_MOST_MIXING_ROUNDS = 80
_WALK = 0.8
"""The standard deviation of the walk over one unit of depth, as a multiple of the tilt's."""
_OUTLIER_LOG_ODDS = -2.5
"""Of a unit's having the next wider spread than is usual in its group."""
_LOG_ODDS_OF_TREND = -1.0
_BASE_VARIANCE = 100.0


@dataclass(frozen=True, kw_only=True)
class Spreads:
    """The standard deviations that units' log relativities may have, with their prior odds."""

    levels: tuple[float, ...]
    level_odds: tuple[float, ...]
    tilts: tuple[float, ...]
    """For each unit of depth."""
    tilt_odds: tuple[float, ...]

    @cached_property
    def log_prior(self) -> Floats:
        """The log prior odds of each pair's being the group's usual one, shape (pairs,)."""
        return np.asarray(np.log(np.outer(self.level_odds, self.tilt_odds).ravel()))

    @property
    def pairs(self) -> Floats:
        """Each level with each tilt, shape (pairs, 2)."""
        return np.array(list(product(self.levels, self.tilts)))

    @cached_property
    def given_usual(self) -> Floats:
        """The chance of a unit's pair (columns) given the group's (rows): the same, or wider."""

        def wider(count: int) -> Floats:
            steps = np.arange(count) - np.arange(count)[:, None]
            odds = np.where(steps >= 0, np.exp(_OUTLIER_LOG_ODDS * np.sqrt(np.abs(steps))), 0)
            return np.asarray(odds / odds.sum(axis=1, keepdims=True))

        return np.kron(wider(len(self.levels)), wider(len(self.tilts)))

    def covariances(self, depths: Floats) -> Floats:
        """Between layers at these depths from the middle one, shape (pairs, layers, layers)."""
        same_side = np.outer(depths, depths) > 0
        walk = same_side * np.minimum.outer(np.abs(depths), np.abs(depths))
        shape = np.outer(depths, depths) + _WALK**2 * walk + 0.01 * np.eye(len(depths))
        return np.array([a**2 + b**2 * shape for a, b in self.pairs])


@dataclass(frozen=True, eq=False, kw_only=True)
class Relativities:
    """Logs of factors on the expected counts. Arrays have shape (units, layers)."""

    rated: Floats
    peers: Floats
    """What the unit's size alone would give."""
    covariance: Floats
    """Of the true logs, shape (units, layers, layers)."""
    credibility: Floats
    """The weight on the unit's own count in the layer."""
    overall_credibility: Floats
    """The weight on its count in all the layers together, shape (units,)."""
    usual_spreads: Floats
    """The standard deviations of the units' levels and of their tilts, as the record shows them."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Posteriors:
    """A posterior for each unit and pair of spreads. Arrays have shape (units, pairs, ...)."""

    spreads: Spreads
    means: Floats
    covariances: Floats
    evidence: Floats
    rates: Floats
    """The counts that each posterior expects."""
    peers: Floats
    """Shape (units, layers)."""

    @cached_property
    def group_evidence(self) -> Floats:
        """The log likelihood of each usual pair of spreads, shape (pairs,)."""
        return _weights(self.spreads, self.evidence, 0.0)[1]

    def averaged(self, other_evidence: Floats | float = 0.0) -> Relativities:
        """Average over the spreads, adding what other event types say of the usual pair."""
        weights, _ = _weights(self.spreads, self.evidence, other_evidence)
        variances = np.einsum("upll->upl", self.covariances)
        apart = self.means - np.einsum("up,upl->ul", weights, self.means)[:, None]
        covariance = np.einsum("up,upkl->ukl", weights, self.covariances)
        rated = np.einsum("up,upl->ul", weights, np.exp(self.means + variances / 2))
        response = np.einsum("upkl,upl->upk", self.covariances, self.rates)
        overall = ratio((response * self.rates).sum(axis=2), self.rates.sum(axis=2))
        return Relativities(
            rated=np.log(rated + 1e-300),
            peers=self.peers,
            covariance=covariance + np.einsum("upk,upl->ukl", weights[..., None] * apart, apart),
            credibility=np.einsum("up,upl->ul", weights, self.rates * variances),
            usual_spreads=np.einsum("up,ps->s", weights, self.spreads.pairs) / len(weights),
            overall_credibility=(weights * overall).sum(axis=1),
        )


def posteriors(
    counts: Floats,
    expected: Floats,
    spreads: Spreads,
    *,
    middle: float,
    noise: Floats,
    trends: Floats,
    scale: float = 1.0,
) -> Posteriors:
    """Rate `counts` against `expected`, both of shape (units, layers), from the top layer down.

    `middle` is the depth at which a unit's level is measured. `noise` is the variance that good and
    bad years add to each unit's level. `trends`, of shape (terms, units, layers), are patterns
    that peers may follow, each scaled to one prior standard deviation. `scale` multiplies the
    variances of `spreads`.
    """
    units, layers = counts.shape
    lasting = scale * spreads.covariances(LAYER * np.arange(layers) - middle)
    prior = _Prior.of(lasting, noise)
    each_layer = np.broadcast_to(np.eye(layers)[:, None], (layers, units, layers))
    design = np.concatenate([np.sqrt(_BASE_VARIANCE) * each_layer, trends])
    effects = np.zeros(len(design))
    log_rates = np.log((counts + 0.5) / (expected + 0.5))[:, None] + np.zeros(prior.variance.shape)

    for _ in range(_MOST_ROUNDS):
        rates = expected[:, None] * np.exp(log_rates)
        peers = np.einsum("t,tul->ul", effects, design)
        step = _newton_step(counts[:, None], rates, log_rates, prior, peers)
        weights, _ = _weights(spreads, step.evidence, 0.0)
        on_effects = _step_in_common(step, rates, weights, design, effects)
        effects += on_effects
        moved = np.einsum("t,tul->ul", on_effects, design)[:, None]
        change = step.change + moved - np.einsum("upkl,upl->upk", step.covariance, rates * moved)
        # The variance falls as the rate rises, which damps the step.
        log_rates += np.clip(change / (1 + rates * step.variance**2 / 2), -3, 1.5)
        if np.einsum("up,upl->ul", weights, np.abs(change)).max() < _SETTLED:
            break

    of_the_years = noise[:, None] * step.slope.sum(axis=2)
    return Posteriors(
        spreads=spreads,
        means=log_rates - step.variance / 2 - of_the_years[..., None],
        covariances=step.covariance,
        evidence=step.evidence,
        rates=rates,
        peers=np.einsum("t,tul->ul", effects, design),
    )


class _Prior(NamedTuple):
    """Of the log relativities, by unit and pair of spreads."""

    variance: Floats
    precision: Floats
    log_determinant: Floats

    @classmethod
    def of(cls, lasting: Floats, noise: Floats) -> "_Prior":
        """Each unit's noise is common to its layers, so Sherman and Morrison's formula serves."""
        precision = np.linalg.inv(lasting)
        sums = precision.sum(axis=2)
        widening = 1 + np.outer(noise, sums.sum(axis=1))
        lost = np.einsum("up,pk,pl->upkl", noise[:, None] / widening, sums, sums)
        return cls(
            variance=np.einsum("pll->pl", lasting) + noise[:, None, None],
            precision=precision - lost,
            log_determinant=np.linalg.slogdet(lasting)[1] + np.log(widening),
        )


class _Step(NamedTuple):
    """A better posterior for each unit and pair of spreads."""

    covariance: Floats
    variance: Floats
    change: Floats
    """In the log of the expected relativity."""
    slope: Floats
    """Of the evidence, as the peers' log relativity rises."""
    evidence: Floats
    """The variational bound on the log likelihood, shape (units, pairs)."""


def _newton_step(
    counts: Floats, rates: Floats, log_rates: Floats, prior: _Prior, peers: Floats
) -> _Step:
    """`rates` are the counts now expected, and `log_rates` the logs of their relativities."""
    centre = peers[:, None] - prior.variance / 2  # so that the prior mean is the peers'
    curvature = prior.precision + rates[..., None] * np.eye(rates.shape[-1])
    covariance = np.linalg.inv(curvature)
    variance = np.einsum("upll->upl", covariance)
    pull = rates * (log_rates - variance / 2 - centre) + counts - rates
    apart = np.einsum("upkl,upl->upk", covariance, pull)
    slope = np.einsum("upkl,upl->upk", prior.precision, apart)
    change = centre + apart + variance / 2 - log_rates
    likelihood = counts * (centre + apart) - rates * (1 + change + change**2 / 2)
    divergence = (apart * slope - rates * variance).sum(axis=2)
    divergence += np.linalg.slogdet(curvature)[1] + prior.log_determinant
    return _Step(covariance, variance, change, slope, likelihood.sum(axis=2) - divergence / 2)


def _step_in_common(
    step: _Step, rates: Floats, weights: Floats, design: Floats, effects: Floats
) -> Floats:
    """Newton's step for the effects that the peers share, each of which is standard normal."""
    weighted = weights[..., None] * rates
    by_unit = -np.einsum("upk,upkl->ukl", weighted, step.covariance * rates[:, :, None])
    by_unit += weighted.sum(axis=1)[..., None] * np.eye(rates.shape[-1])
    information = np.einsum("suk,tuk->st", np.einsum("sul,ukl->suk", design, by_unit), design)
    gradient = np.einsum("tul,ul->t", design, np.einsum("up,upl->ul", weights, step.slope))
    covariance = np.linalg.inv(information + np.eye(len(design)))
    better = effects + np.einsum("st,t->s", covariance, gradient - effects)
    first_trend = rates.shape[-1]
    if len(design) > first_trend:
        # The first trend is likely to be exactly nothing. These are Savage and Dickey's odds.
        mean = better[first_trend]
        variance = covariance[first_trend, first_trend]
        log_odds = (mean**2 / variance + np.log(variance)) / 2 + _LOG_ODDS_OF_TREND
        better -= covariance[first_trend] / variance * mean * special.expit(-log_odds)
    return np.asarray(better - effects)


def _weights(
    spreads: Spreads, evidence: Floats, other_evidence: Floats | float
) -> tuple[Floats, Floats]:
    """Each unit's weights on the pairs of spreads, and the log likelihood of each usual pair.

    The group's mix of pairs starts from its usual pair. Many units would put all the weight on one
    of those, and a little more data would flip it. So their evidence for it is held back, and goes
    to the mix itself, by the EM algorithm.
    """
    units = len(evidence)
    likelihood = np.exp(np.maximum(evidence - evidence.max(axis=1, keepdims=True), -200))
    given_usual = np.einsum("gp,up->ug", spreads.given_usual, likelihood)
    group_evidence = np.log(given_usual).sum(axis=0) / (1 + units / _MANY_UNITS)
    usual = special.softmax(spreads.log_prior + group_evidence + other_evidence)
    beforehand = np.einsum("g,gp->p", usual, spreads.given_usual)
    mix = beforehand
    for _ in range(min(1 + units // 4, _MOST_MIXING_ROUNDS)):
        in_all = np.einsum("up,p->u", likelihood, mix)
        mix = _PRIOR_UNITS * beforehand + mix * np.einsum("up,u->p", likelihood, 1 / in_all)
        mix /= mix.sum()
    weights = likelihood * mix
    return weights / weights.sum(axis=1, keepdims=True), group_evidence
