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
    return problem.parameters.of(Distribution.among(problem.ranked.outcomes, losses))


def merton_perold(problem: Problem) -> Floats:
    """The group's measure less that of the group without the unit."""
    outcomes = problem.ranked.outcomes
    with_all = problem.parameters.of(problem.ranked.total)
    without = [_risk(problem, outcomes.total - losses) for losses in outcomes.losses.values()]
    return np.array([with_all - risk for risk in without])


def myers_read(problem: Problem) -> Floats:
    """Capital that gives each unit the same marginal default value per unit of expected loss.

    Default is a total beyond the capital, and the expected loss if the capital leaves that out.
    """
    outcomes = problem.ranked.outcomes
    mean = problem.ranked.total.mean
    provided = mean if problem.parameters.less_mean else 0.0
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
    outcomes = problem.ranked.outcomes
    total = problem.ranked.total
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
    """A coalition is a number, whose bit i is set if unit i is a member."""
    count = len(columns)
    risks = np.zeros(2**count)

    def measure_larger(coalition: int, losses: Floats, first_unit: int) -> None:
        for unit in range(first_unit, count):
            joined = coalition | (1 << unit)
            joined_losses = losses + columns[unit]
            risks[joined] = _risk(problem, joined_losses)
            measure_larger(joined, joined_losses, unit + 1)

    measure_larger(0, np.zeros(len(columns[0])), 0)
    values = np.zeros(count)
    for coalition, risk in enumerate(risks[:-1]):
        weight = 1 / (count * math.comb(count - 1, coalition.bit_count()))
        for unit in range(count):
            joined = coalition | (1 << unit)
            if joined != coalition:
                values[unit] += weight * (risks[joined] - risk)
    return values


def _sampled(problem: Problem) -> Shares:
    """Random orders, each with its reverse. Units with the same losses share their result."""
    outcomes = problem.ranked.outcomes
    names = sorted(outcomes.units)
    rng = np.random.default_rng(0)
    pairs = max(_SHAPLEY_COALITIONS // (2 * len(names)), 4)
    added = np.zeros((pairs, len(names)))
    for row in added:
        order = rng.permutation(len(names))
        for direction in (order, order[::-1]):
            losses = np.zeros(len(outcomes))
            before = 0.0
            for unit in direction:
                losses += outcomes.losses[names[unit]]
                after = _risk(problem, losses)
                row[unit] += (after - before) / 2
                before = after
    twins: dict[int, list[int]] = {}
    for number, name in enumerate(names):
        twins.setdefault(hash(outcomes.losses[name].tobytes()), []).append(number)
    for group in twins.values():
        added[:, group] = added[:, group].mean(axis=1, keepdims=True)
    errors = dict(zip(names, added.std(axis=0, ddof=1) / math.sqrt(pairs)))
    values = dict(zip(names, added.mean(axis=0)))
    return Shares(np.array([values[unit] for unit in outcomes.units]), errors)
