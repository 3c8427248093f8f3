"""The tails that layered rating considers: a fixed, even spread of each family's parameters.

A tail describes t, the log of a loss over the size at which the tail starts. It has a starting
hazard, which is the rate at which losses end per unit of t there, and one parameter of shape.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from irm.base.arrays import Floats, Integers
from irm.distributions.light_tailed import LOG_ROOT_TWO_PI
from irm.fit.layers.grid import STEP
from irm.model.fitting import TailPrior

FAMILIES = ("lognormal", "weibull", "generalised Pareto", "Pareto")
HAZARDS: Floats = np.concatenate(
    [[0], np.geomspace(1e-4, 1, 20), np.linspace(1.25, 12, 44), np.geomspace(13, 60, 8)]
)
"""The cumulative hazards, -log P(T > t), at which quantiles are tabulated."""

_TAILS_A_FAMILY = 987  # of each family; with the stride, a Fibonacci lattice
_STRIDE = 610
_PARETOS = 48
_USUAL_START = 0.8
_START_SPREAD = 1.2
_USUAL_SIGMA = 1.7
_SIGMA_SPREAD = 0.35
_USUAL_WEIBULL_POWER = 0.5
_POWER_SPREAD = 0.45
_STEEPEST_USUAL = 1.5
_FAR_HAZARD = 5.0
_MOST_HAZARD_IN_A_BIN = 50.0
_FAMILY_PRIOR = (0.25, 0.3, 0.25, 0.2)


@dataclass(frozen=True, eq=False, kw_only=True)
class CandidateTails:
    """Tails of all the families."""

    family: Integers
    """Places in `FAMILIES`."""
    log_prior: Floats
    log_ending: Floats
    """The log of the chance that a loss which reaches a bin ends there, shape (bins, tails)."""
    log_passing: Floats
    """The log of the chance that it goes on."""
    log_excess: Floats
    """The quantiles of t, shape (tails, `HAZARDS`)."""


def candidate_tails(prior: TailPrior, bins: int) -> CandidateTails:
    """The tails, tabulated over at least so many bins."""
    return _candidate_tails(prior, 64 * math.ceil(bins / 64))


@lru_cache(maxsize=8)
def _candidate_tails(prior: TailPrior, bins: int) -> CandidateTails:
    t = STEP * np.arange(bins + 1)
    ranks = np.arange(_TAILS_A_FAMILY)[:, None]
    spread_of_shapes = (ranks * _STRIDE % _TAILS_A_FAMILY + 0.5) / _TAILS_A_FAMILY
    start, start_weight = _starting_hazards((ranks + 0.5) / _TAILS_A_FAMILY)
    heaviness, shape_weight = _heaviness(spread_of_shapes)
    xi = _tail_indices(prior, spread_of_shapes)
    pareto_xi = _tail_indices(prior, (np.arange(_PARETOS)[:, None] + 0.5) / _PARETOS)
    tables = [
        _lognormal(start, _USUAL_SIGMA * np.exp(_SIGMA_SPREAD * heaviness), t),
        _weibull(start, _USUAL_WEIBULL_POWER * np.exp(-_POWER_SPREAD * heaviness), t),
        _generalised_pareto(start, xi, t),
        _generalised_pareto(1 / pareto_xi, pareto_xi, t),
    ]
    both = start_weight * shape_weight
    # A tail that starts far steeper than it ends is unusual.
    steep_start = 1 / (1 + (start * xi / _STEEPEST_USUAL) ** 4)
    weights = [both, both, start_weight * steep_start, np.ones(_PARETOS)]
    priors = [share * each.ravel() / each.sum() for share, each in zip(_FAMILY_PRIOR, weights)]
    cumulative, log_excess = (np.concatenate(parts) for parts in zip(*tables))
    in_bins = np.diff(cumulative, axis=1)
    in_bins = np.where(cumulative[:, 1:] < 1e6, in_bins, _MOST_HAZARD_IN_A_BIN)
    in_bins = np.clip(in_bins, 1e-12, _MOST_HAZARD_IN_A_BIN).T.copy()
    return CandidateTails(
        family=np.repeat(np.arange(len(FAMILIES)), [len(each) for each in priors]),
        log_prior=np.log(np.concatenate(priors) + 1e-300),
        log_ending=np.log(-np.expm1(-in_bins)),
        log_passing=-in_bins,
        log_excess=_no_heavier_than(prior.most, log_excess),
    )


def _starting_hazards(spread: Floats) -> tuple[Floats, Floats]:
    """Values and their weights, which together make the log Student's t with 4 degrees."""
    scores = 0.6 * special.logit(spread)
    weights = (1 + scores**2 / 4) ** -2.5 / (spread * (1 - spread))
    return _USUAL_START * np.exp(_START_SPREAD * scores), weights


def _heaviness(spread: Floats) -> tuple[Floats, Floats]:
    """Scores and their weights: normal toward heavy tails, and Student's t toward light ones.

    So a few losses of like size are enough to show a light tail.
    """
    logits = special.logit(spread)
    scores = np.where(logits > 0.5, 0.6, 1.3) * (logits - 0.5)
    density = np.where(scores > 0, np.exp(-(scores**2) / 2), (1 + scores**2 / 2) ** -1.5)
    return scores, density * np.where(scores > 0, 0.6, 1.3) / (spread * (1 - spread))


def _tail_indices(prior: TailPrior, spread: Floats) -> Floats:
    """Quantiles of xi under the model's beta prior."""
    alpha = prior.strength * prior.mean / prior.most
    return np.asarray(
        np.maximum(prior.most * special.betaincinv(alpha, prior.strength - alpha, spread), 1e-3)
    )


def _lognormal(start: Floats, sigma: Floats, t: Floats) -> tuple[Floats, Floats]:
    """The cumulative hazards at `t`, and the quantiles at `HAZARDS`."""
    scores = np.append(np.linspace(-9, 10, 400), np.geomspace(10.1, 2000, 200))
    log_hazards = -(scores**2) / 2 - LOG_ROOT_TWO_PI - special.log_ndtr(-scores)
    score = np.interp(np.log(start * sigma), log_hazards, scores)
    log_reach = special.log_ndtr(-score)
    quantiles = sigma * (-special.ndtri_exp(log_reach - HAZARDS) - score)
    return log_reach - special.log_ndtr(-score - t / sigma), quantiles


def _weibull(start: Floats, power: Floats, t: Floats) -> tuple[Floats, Floats]:
    cumulative = start / power * np.expm1(np.minimum(power * t, 300))
    return cumulative, np.log1p(HAZARDS * power / start) / power


def _generalised_pareto(start: Floats, xi: Floats, t: Floats) -> tuple[Floats, Floats]:
    cumulative = np.log1p(xi * start * np.expm1(t)) / xi
    return cumulative, np.log1p(np.expm1(xi * HAZARDS) / (xi * start))


def _no_heavier_than(most_xi: float, log_excess: Floats) -> Floats:
    """Far out, a tail's quantiles grow no faster than those of the heaviest Pareto allowed."""
    rises = np.maximum(np.diff(log_excess, axis=1), 1e-12)
    most = np.where(HAZARDS[1:] > _FAR_HAZARD, most_xi * np.diff(HAZARDS), np.inf)
    return np.cumsum(np.pad(np.minimum(rises, most), ((0, 0), (1, 0))), axis=1)
