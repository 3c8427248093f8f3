"""The severities that a sample leaves plausible, each with its weight.

This is adaptive importance sampling on fixed points, with no search and no choice among families,
so the weights move smoothly with the losses.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from irm.base.arrays import Floats, sums_by
from irm.distributions.averaged import HAZARDS, Tabulated
from irm.fit.sample import Sample, Tally
from irm.fit.shapes import BurrShape, LognormalShape, Shape, WeibullShape
from irm.model.fitting import TailPrior

_LEAN = 0.15
_NODES = 96
_ROUNDS = 14
_ROUND_POINTS = 256
_FINAL_POINTS = 1024
_LEAST_EFFECTIVE_SHARE = 0.15
_FREEDOM = 5
_WIDEST = 12.0  # for the log of any shape parameter


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior:
    log_quantiles: Floats
    """Of a loss above the sample's floor, shape (draws, `HAZARDS`)."""
    weights: Floats
    """Shape (draws,); they add up to 1."""
    family_weights: Mapping[str, float]

    @property
    def middle(self) -> Floats:
        """At each probability, the log of the estimated quantile.

        A bill is convex in the log quantiles, so their plain mean would give bills that are too
        low more often than too high. It is raised by a fraction of their standard deviation.
        """
        mean = np.einsum("d,dh->h", self.weights, self.log_quantiles)
        variance = np.einsum("d,dh->h", self.weights, (self.log_quantiles - mean) ** 2)
        return np.asarray(mean + _LEAN * np.sqrt(variance))

    def averaged(self) -> Tabulated:
        """The best single estimate of the severity."""
        return self._tabulated(self.middle)

    def predictive(self) -> Tabulated:
        """That of the next loss: the mixture of the draws, whose tail is heavier."""
        draws = self.resampled(512)
        logs = np.unique(np.quantile(draws, [0, 0.5, 0.9, 1], axis=0))
        survival = np.mean([np.exp(-np.interp(logs, each, HAZARDS)) for each in draws], axis=0)
        mixed = np.interp(HAZARDS, -np.log(survival), logs)
        # The mixture's far end is its one heaviest draw, which must not decide the mean.
        slopes = np.diff(mixed) / np.diff(HAZARDS)
        slopes = np.where(HAZARDS[1:] > 10, np.minimum(slopes, 0.9), slopes)
        return self._tabulated(mixed[0] + np.append(0, np.cumsum(slopes * np.diff(HAZARDS))))

    def resampled(self, count: int) -> Floats:
        """Equally likely rows of `log_quantiles`, from the lightest tail to the heaviest."""
        order = np.argsort(self.log_quantiles[:, np.searchsorted(HAZARDS, 7)], kind="stable")
        places = np.searchsorted(np.cumsum(self.weights[order]), (np.arange(count) + 0.5) / count)
        return self.log_quantiles[order[np.minimum(places, len(order) - 1)]]

    def _tabulated(self, logs: Floats) -> Tabulated:
        rising = np.maximum.accumulate(logs) + 1e-13 * np.arange(len(logs))
        points = {"median": 2, "one_in_100": 100, "one_in_10000": 10_000}
        summary = {f"weight_{name}": weight for name, weight in self.family_weights.items()}
        for name, one_in in points.items():
            summary[name] = math.exp(np.interp(math.log(one_in), HAZARDS, rising))
        return Tabulated(log_quantiles=tuple(rising.tolist()), summary=tuple(summary.items()))


def posterior(sample: Sample, prior: TailPrior, family: str = "") -> Posterior:
    """The three families are equally likely beforehand, unless `family` is one of them."""
    centre = float(np.average(np.log(sample.amounts), weights=sample.counted))
    tallies = _tallies(sample, centre)
    floor = np.array([math.log(sample.floor) - centre if sample.floor else -700.0])
    shapes = [LognormalShape(), WeibullShape(), BurrShape(prior)]
    shapes = [shape for shape in shapes if shape.name == family] or shapes
    quantiles = []
    log_weights = []
    for shape in shapes:
        theta, own = _weighted_draws(shape, tallies)
        below = shape.hazard(theta, floor) if sample.floor else 0.0
        quantiles.append(np.maximum(shape.quantile(theta, below + HAZARDS), floor) + centre)
        log_weights.append(own)
    weights = special.softmax(np.array(log_weights))
    matters = weights.ravel() > 1e-9
    return Posterior(
        log_quantiles=np.concatenate(quantiles)[matters],
        weights=weights.ravel()[matters] / weights.ravel()[matters].sum(),
        family_weights={shape.name: float(own.sum()) for shape, own in zip(shapes, weights)},
    )


def _tallies(sample: Sample, centre: float) -> list[Tally]:
    """Of the exact losses, the censored ones and the thresholds, on the scale of z."""
    groups = (
        (sample.amounts, ~sample.censored),
        (sample.amounts, sample.censored),
        (sample.thresholds, sample.thresholds > 0),
    )
    return [_binned(np.log(values[own]) - centre, sample.counted[own]) for values, own in groups]


def _binned(values: Floats, counts: Floats) -> Tally:
    """Each value is shared between the two nodes around it, so nothing jumps when it moves."""
    distinct, place = np.unique(values, return_inverse=True)
    if len(distinct) <= _NODES:
        return Tally(distinct, sums_by(place, counts))
    nodes = np.linspace(values.min(), values.max(), _NODES)
    places = np.interp(values, nodes, np.arange(_NODES))
    lower = np.minimum(places.astype(np.intp), _NODES - 2)
    upward = counts * (places - lower)
    shared = sums_by(lower, counts - upward, _NODES) + sums_by(lower + 1, upward, _NODES)
    return Tally(nodes, shared)


def _weighted_draws(shape: Shape, tallies: list[Tally]) -> tuple[Floats, Floats]:
    """Parameters, and log weights whose mean exponential is the family's marginal likelihood."""
    size = len(shape.start)
    middle = np.array(shape.start)
    root = np.eye(size)
    for count in [_ROUND_POINTS] * _ROUNDS + [_FINAL_POINTS]:
        points, log_density = _student_points(count, size)
        theta = middle + np.einsum("pk,jk->pj", points, root)
        is_sane = (np.abs(theta[:, 1:]) < _WIDEST).all(axis=1)
        theta[~is_sane] = middle
        log_weights = _log_posterior(shape, theta, tallies) - log_density
        log_weights = np.where(is_sane, log_weights + np.log(np.diag(root)).sum(), -1e300)
        weights = _tempered(log_weights)
        middle = np.einsum("p,pj->j", weights, theta)
        apart = theta - middle
        covariance = np.einsum("p,pj,pk->jk", weights, apart, apart)
        root = np.linalg.cholesky(covariance + 1e-14 * np.eye(size))
    return theta, log_weights


def _log_posterior(shape: Shape, theta: Floats, tallies: list[Tally]) -> Floats:
    exact, censored, thresholds = tallies
    total = shape.log_prior(theta)
    total += np.einsum("dp,p->d", shape.log_density(theta, exact.values), exact.counts)
    total -= np.einsum("dp,p->d", shape.hazard(theta, censored.values), censored.counts)
    unseen = shape.hazard(theta, thresholds.values)
    total += np.einsum("dp,p->d", unseen, thresholds.counts)
    # So far out in a tail, the terms above cancel to rounding errors.
    return np.where(unseen.max(axis=1, initial=0) < 1e6, total, -1e300)


def _tempered(log_weights: Floats) -> Floats:
    """Weights flattened just enough that a few points do not take all of them."""
    relative = np.maximum(log_weights - log_weights.max(), -1e15)
    least = _LEAST_EFFECTIVE_SHARE * len(relative)

    def flattened(log_power: float) -> Floats:
        weights = np.exp(relative * math.exp(log_power))
        return np.asarray(weights / weights.sum())

    def are_enough(log_power: float) -> bool:
        return bool(1 / (flattened(log_power) ** 2).sum() >= least)

    if are_enough(0.0):
        return flattened(0.0)
    low = -36.0
    high = 0.0
    for _ in range(40):
        half = (low + high) / 2
        if are_enough(half):
            low = half
        else:
            high = half
    return flattened(low)


@cache
def _student_points(count: int, size: int) -> tuple[Floats, Floats]:
    """An even spread of independent Student's t variables, and the log of their density."""
    steps = np.sqrt([2.0, 3.0])[: size - 1]
    ranks = np.arange(count)[:, None] + 0.5
    uniforms = np.hstack([ranks / count, ranks * steps % 1])
    points = special.stdtrit(_FREEDOM, uniforms)
    constant = -special.betaln(0.5, _FREEDOM / 2) - 0.5 * math.log(_FREEDOM)
    log_density = constant - (_FREEDOM + 1) / 2 * np.log1p(points**2 / _FREEDOM)
    return points, log_density.sum(axis=1)
