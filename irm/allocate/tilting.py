"""Principles that weigh outcomes exponentially: Esscher, Wang and Tsanakas."""

import numpy as np

from irm.allocate.rule import Task
from irm.base.arrays import Floats, dot

_FEW_OUTCOMES = 30


def _tilt(task: Task) -> float:
    given = task.parameters.a
    return given if given is not None else 1 / task.capital if task.capital > 0 else 0.0


def _weights(values: Floats, probabilities: Floats, tilt: float) -> Floats:
    """Worked from the largest possible outcome down, so that nothing overflows."""
    peak = values[probabilities > 0].max()
    weights = probabilities * np.exp(tilt * np.minimum(values - peak, 0))
    return np.asarray(weights / weights.sum())


def _warn_if_few(task: Task, weights: Floats) -> None:
    outcomes, effective = task.pool.outcomes, 1 / dot(weights, weights)
    few = min(_FEW_OUTCOMES, 0.15 / dot(outcomes.probabilities, outcomes.probabilities))
    if effective < few and not task.warnings:
        task.warnings.append(
            f"about {effective:.0f} of {len(outcomes):,} outcomes carry nearly all the weight. "
            "Exponential tilting has no limit for lognormal or Pareto tails; lower a, or give the "
            "severities a maximum."
        )


def esscher(task: Task) -> Floats:
    outcomes, keys = task.pool.outcomes, []
    for unit in outcomes.units:
        weights = _weights(outcomes.column(unit), outcomes.probabilities, _tilt(task))
        _warn_if_few(task, weights)
        keys.append(dot(weights, outcomes.losses[unit]))
    return np.array(keys)


def wang(task: Task) -> Floats:
    outcomes = task.pool.outcomes
    weights = _weights(outcomes.total, outcomes.probabilities, _tilt(task))
    _warn_if_few(task, weights)
    return outcomes.weigh(weights)


def tsanakas(task: Task) -> Floats:
    """Wang's weights averaged over tilts from 0 to a, on panels that double in width."""
    outcomes, tilt = task.pool.outcomes, _tilt(task)
    halvings = int(np.log2(max(tilt * float(np.ptp(outcomes.total)), 1))) + 1
    ends = np.append(0, 0.5 ** np.arange(halvings, -1, -1))
    nodes, shares = np.polynomial.legendre.leggauss(10)
    weights = np.zeros(len(outcomes))
    for start, width in zip(ends, np.diff(ends)):
        for node, share in zip(start + width * (nodes + 1) / 2, width * shares / 2):
            weights += share * _weights(outcomes.total, outcomes.probabilities, node * tilt)
    _warn_if_few(task, weights)
    return outcomes.weigh(weights)
