"""Principles that ask what a unit adds: Merton-Perold, Myers-Read, Bodoff and Shapley."""

import math

import numpy as np

from irm.allocate.rule import Problem, Shares
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.tolerance.distribution import Distribution

EXACT_SHAPLEY_UNITS = 10
_SHAPLEY_COALITIONS = 2000


def _risk(problem: Problem, losses: Floats) -> float:
    return problem.parameters.of(Distribution.of(losses, problem.ranked.outcomes.probabilities))


def merton_perold(problem: Problem) -> Floats:
    """The group's measure less that of the group without the unit."""
    outcomes, whole = problem.ranked.outcomes, problem.parameters.of(problem.ranked.total)
    return np.array([whole - _risk(problem, outcomes.total - x) for x in outcomes.losses.values()])


def myers_read(problem: Problem) -> Floats:
    """Capital that gives each unit the same marginal default value per unit of expected loss.

    Default is a total beyond the capital, and the expected loss if the capital leaves that out.
    """
    outcomes, mean = problem.ranked.outcomes, problem.ranked.total.mean
    provided = mean * problem.parameters.less_mean
    assets = provided + problem.capital
    weights = outcomes.probabilities * (outcomes.total > assets)
    if not weights.any() or mean <= 0:
        raise InputError(
            "no outcome exceeds what the capital covers, so there is no default to value. Lower "
            "the capital or choose another principle."
        )
    in_default = outcomes.weigh(weights / weights.sum())
    return np.asarray(in_default - outcomes.means * (provided + in_default.sum() - assets) / mean)


def bodoff(problem: Problem) -> Floats:
    """Each layer of capital goes to the outcomes that reach it, and in them by share of loss."""
    outcomes, total = problem.ranked.outcomes, problem.ranked.total
    tops = np.clip(total.values, 0, max(problem.capital, 0))
    layers = (tops - np.append(tops[1:], 0)) / total.reach
    per_chance = np.cumsum(layers[::-1])
    share = np.interp(outcomes.total, total.values[::-1], per_chance) * outcomes.probabilities
    return outcomes.weigh(np.divide(share, outcomes.total, out=share, where=outcomes.total > 0))


def shapley(problem: Problem) -> Shares:
    """The average of what the unit adds, over all orders of joining."""
    columns = list(problem.ranked.outcomes.losses.values())
    if len(columns) <= EXACT_SHAPLEY_UNITS:
        return Shares(_exact(problem, columns))
    return _sampled(problem)


def _exact(problem: Problem, columns: list[Floats]) -> Floats:
    count = len(columns)
    risks = np.zeros(2**count)

    def grow(members: int, losses: Floats, first: int) -> None:
        for unit in range(first, count):
            joined = losses + columns[unit]
            risks[members | 1 << unit] = _risk(problem, joined)
            grow(members | 1 << unit, joined, unit + 1)

    grow(0, np.zeros(len(columns[0])), 0)
    values = np.zeros(count)
    for members, risk in enumerate(risks[:-1]):
        weight = 1 / (count * math.comb(count - 1, members.bit_count()))
        for unit in (unit for unit in range(count) if not members >> unit & 1):
            values[unit] += weight * (risks[members | 1 << unit] - risk)
    return values


def _sampled(problem: Problem) -> Shares:
    """Random orders, each with its reverse. Units with the same losses share their result."""
    outcomes = problem.ranked.outcomes
    names, rng = sorted(outcomes.units), np.random.default_rng(0)
    pairs = max(_SHAPLEY_COALITIONS // (2 * len(names)), 4)
    added = np.zeros((pairs, len(names)))
    for row in added:
        order = rng.permutation(len(names))
        for direction in (order, order[::-1]):
            losses, before = np.zeros(len(outcomes)), 0.0
            for unit in direction:
                losses += outcomes.losses[names[unit]]
                row[unit] -= (before - (before := _risk(problem, losses))) / 2
    twins: dict[int, list[int]] = {}
    for number, name in enumerate(names):
        twins.setdefault(hash(outcomes.losses[name].tobytes()), []).append(number)
    for group in twins.values():
        added[:, group] = added[:, group].mean(axis=1, keepdims=True)
    errors = dict(zip(names, added.std(axis=0, ddof=1) / math.sqrt(pairs)))
    values = dict(zip(names, added.mean(axis=0)))
    return Shares(np.array([values[unit] for unit in outcomes.units]), errors)
