"""Principles that ask what a unit adds: Merton-Perold, Myers-Read, Bodoff and Shapley."""

import math

import numpy as np

from irm.allocate.rule import Task
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.tolerance.distribution import Distribution

EXACT_SHAPLEY_UNITS = 10
_SHAPLEY_COALITIONS = 2000


def _risk(task: Task, losses: Floats) -> float:
    return task.parameters.of(Distribution.of(losses, task.pool.outcomes.probabilities))


def merton_perold(task: Task) -> Floats:
    """The group's measure less that of the group without the unit."""
    outcomes, whole = task.pool.outcomes, task.parameters.of(task.pool.total)
    return np.array([whole - _risk(task, outcomes.total - x) for x in outcomes.losses.values()])


def myers_read(task: Task) -> Floats:
    """Capital that gives each unit the same marginal default value per unit of expected loss.

    Default is a total beyond the capital, and the expected loss if the capital leaves that out.
    """
    outcomes, mean = task.pool.outcomes, task.pool.total.mean
    provided = mean * task.parameters.less_mean
    assets = provided + task.capital
    weights = outcomes.probabilities * (outcomes.total > assets)
    if not weights.any() or mean <= 0:
        raise InputError(
            "no outcome exceeds what the capital covers, so there is no default to value. Lower "
            "the capital or choose another principle."
        )
    in_default = outcomes.weigh(weights / weights.sum())
    return np.asarray(in_default - outcomes.means * (provided + in_default.sum() - assets) / mean)


def bodoff(task: Task) -> Floats:
    """Each layer of capital goes to the outcomes that reach it, and in them by share of loss."""
    outcomes, total = task.pool.outcomes, task.pool.total
    tops = np.clip(total.values, 0, max(task.capital, 0))
    layers = (tops - np.append(tops[1:], 0)) / total.reach
    per_chance = np.cumsum(layers[::-1])
    share = np.interp(outcomes.total, total.values[::-1], per_chance) * outcomes.probabilities
    return outcomes.weigh(np.divide(share, outcomes.total, out=share, where=outcomes.total > 0))


def shapley(task: Task) -> Floats:
    """The average of what the unit adds, over all orders of joining."""
    columns = list(task.pool.outcomes.losses.values())
    return _exact(task, columns) if len(columns) <= EXACT_SHAPLEY_UNITS else _sampled(task)


def _exact(task: Task, columns: list[Floats]) -> Floats:
    count = len(columns)
    risks = np.zeros(2**count)

    def grow(members: int, losses: Floats, first: int) -> None:
        for unit in range(first, count):
            joined = losses + columns[unit]
            risks[members | 1 << unit] = _risk(task, joined)
            grow(members | 1 << unit, joined, unit + 1)

    grow(0, np.zeros(len(columns[0])), 0)
    values = np.zeros(count)
    for members, risk in enumerate(risks[:-1]):
        weight = 1 / (count * math.comb(count - 1, members.bit_count()))
        for unit in (unit for unit in range(count) if not members >> unit & 1):
            values[unit] += weight * (risks[members | 1 << unit] - risk)
    return values


def _sampled(task: Task) -> Floats:
    """Random orders, each with its reverse. Units with the same losses share their result."""
    outcomes = task.pool.outcomes
    names, rng = sorted(outcomes.units), np.random.default_rng(0)
    pairs = max(_SHAPLEY_COALITIONS // (2 * len(names)), 4)
    added = np.zeros((pairs, len(names)))
    for row in added:
        order = rng.permutation(len(names))
        for direction in (order, order[::-1]):
            losses, before = np.zeros(len(outcomes)), 0.0
            for unit in direction:
                losses += outcomes.losses[names[unit]]
                row[unit] -= (before - (before := _risk(task, losses))) / 2
    twins: dict[int, list[int]] = {}
    for number, name in enumerate(names):
        twins.setdefault(hash(outcomes.losses[name].tobytes()), []).append(number)
    for group in twins.values():
        added[:, group] = added[:, group].mean(axis=1, keepdims=True)
    task.errors.update(zip(names, added.std(axis=0, ddof=1) / math.sqrt(pairs)))
    values = dict(zip(names, added.mean(axis=0)))
    return np.array([values[unit] for unit in outcomes.units])
