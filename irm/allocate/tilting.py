"""Principles that weigh outcomes exponentially: Esscher, Wang and Tsanakas."""

import numpy as np

from irm.allocate.rule import Problem, Shares
from irm.base.arrays import Floats, dot
from irm.outcomes import Outcomes

_FEW_OUTCOMES = 30
_FEW_SHARE = 0.15  # of the outcomes, where a table has not many more than that


def _tilt(problem: Problem) -> float:
    if problem.parameters.a is not None:
        return problem.parameters.a
    return 1 / problem.capital if problem.capital > 0 else 0.0


def _weights(values: Floats, probabilities: Floats, tilt: float) -> Floats:
    """Worked from the largest possible outcome down, so that nothing overflows."""
    peak = values[probabilities > 0].max()
    weights = probabilities * np.exp(tilt * np.minimum(values - peak, 0))
    return np.asarray(weights / weights.sum())


def _caveat(outcomes: Outcomes, weights: Floats) -> str | None:
    """By Kish's effective sample size, 1 / sum of squared weights."""
    effective = 1 / dot(weights, weights)
    few = min(_FEW_OUTCOMES, _FEW_SHARE / dot(outcomes.probabilities, outcomes.probabilities))
    if effective >= few:
        return None
    return (
        f"about {effective:.0f} of {len(outcomes):,} outcomes carry nearly all the weight. "
        "Exponential tilting has no limit for lognormal or Pareto tails; lower a, or give the "
        "severities a maximum."
    )


def esscher(problem: Problem) -> Shares:
    """E[X e^(aX)] / E[e^(aX)] for each unit's loss X."""
    outcomes = problem.ranked.outcomes
    keys = []
    caveat = None
    for unit in outcomes.units:
        weights = _weights(outcomes.column(unit), outcomes.probabilities, _tilt(problem))
        keys.append(dot(weights, outcomes.losses[unit]))
        caveat = caveat or _caveat(outcomes, weights)
    return Shares(np.array(keys), caveat=caveat)


def wang(problem: Problem) -> Shares:
    """E[X e^(aS)] / E[e^(aS)], where S is the group's loss."""
    outcomes = problem.ranked.outcomes
    weights = _weights(outcomes.total, outcomes.probabilities, _tilt(problem))
    return Shares(outcomes.weigh(weights), caveat=_caveat(outcomes, weights))


def tsanakas(problem: Problem) -> Shares:
    """Wang's key averaged over tilts from 0 to a, by Gauss-Legendre on intervals that double."""
    outcomes = problem.ranked.outcomes
    tilt = _tilt(problem)
    halvings = int(np.log2(max(tilt * float(np.ptp(outcomes.total)), 1))) + 1
    ends = np.append(0, 0.5 ** np.arange(halvings, -1, -1))
    nodes, shares = np.polynomial.legendre.leggauss(10)
    weights = np.zeros(len(outcomes))
    for start, width in zip(ends, np.diff(ends)):
        for node, share in zip(start + width * (nodes + 1) / 2, width * shares / 2):
            weights += share * _weights(outcomes.total, outcomes.probabilities, node * tilt)
    return Shares(outcomes.weigh(weights), caveat=_caveat(outcomes, weights))
