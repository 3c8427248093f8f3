"""The sum of a year's small losses in one draw, from its exact conditional moments."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from irm.aggregate.draws import Draws
from irm.aggregate.events import Event
from irm.base.arrays import Floats
from irm.distributions import grid
from irm.distributions.frequency import Arrivals

Lookup = Callable[[Floats], Floats]


class _Count(NamedTuple):
    """The first three cumulants of the number of losses left."""

    mean: Floats
    variance: Floats
    third: Floats


def remainder(event: Event, arrivals: Arrivals, draws: Draws) -> Floats:
    """Each part summed over the losses smaller than the last one drawn, shape (parts, draws)."""
    last = arrivals.rarities[-1]
    at = grid.locate(last).read
    if np.ndim(arrivals.intensity):
        constant, linear, square = _quadratic(event, _count(arrivals, last), at)
    else:  # all depends on the last rarity alone, so work on the grid and look the result up
        tables = _quadratic(event, _count(arrivals, grid.PROBABILITIES), lambda table: table)
        for table in tables:
            table[-1] = 0
        constant, linear, square = map(at, tables)
    normal = draws.normal(0)
    gross = (square * normal + linear) * normal + constant
    layers = []
    if event.cover.has_event_terms:
        deviation = np.sqrt(linear**2 + 2 * square**2)
        noise = (gross - constant - square) / np.maximum(deviation, 1e-300)
        layers = _layers(event, _count(arrivals, last), at, deviation, noise, draws)
    if step := event.hits[0].size.step:
        rounded = np.round(gross / step) * step
        # Layers move with the rounding, each by its share of the mean.
        shift = (rounded - gross) / np.maximum(at(event.smaller_mean(0)), 1e-300)
        layers = [x + shift * at(event.smaller_mean(j)) for j, x in enumerate(layers, 1)]
        gross = rounded
    return np.array([gross, *layers]) if layers else gross[None]


def _count(arrivals: Arrivals, last: Floats) -> _Count:
    mean = arrivals.intensity * np.maximum(1 - last, 0)
    chance = np.minimum(arrivals.repulsion * mean, 1)
    variance = mean * (1 - chance)
    return _Count(mean, variance, variance * (1 - 2 * chance))


def _quadratic(event: Event, count: _Count, at: Lookup) -> tuple[Floats, Floats, Floats]:
    """Coefficients of the quadratic in a normal Z with the sum's mean, variance and skewness.

    a Z + b (Z^2 - 1) has variance 1 when a^2 + 2 b^2 = 1, and then skewness 6 b - 4 b^3, which a
    short series inverts. It reaches 2.8; more arises only where hardly a loss is left.
    """
    first, second, third = (event.smaller_mean(*[0] * order) for order in (1, 2, 3))
    mean, variance = at(first), at(np.maximum(second - first**2, 0))
    deviation = np.sqrt(count.mean * variance + count.variance * mean * mean)
    skew = count.mean * at(third - 3 * first * second + 2 * first**3)
    skew += mean * (3 * count.variance * variance + count.third * mean * mean)
    sixth = np.clip(skew / np.maximum(6 * deviation * deviation * deviation, 1e-200), -0.5, 0.5)
    power = sixth * sixth
    bend = sixth * (1 + power * (2 / 3 + 2 * power))
    square = deviation * bend
    return count.mean * mean - square, deviation * np.sqrt(1 - 2 * bend * bend), square


def _layers(
    event: Event, count: _Count, at: Lookup, deviation: Floats, noise: Floats, draws: Draws
) -> list[Floats]:
    """The other parts, with exact means and covariances, by a Cholesky factor for each year."""
    tables = [event.smaller_mean(part) for part in range(len(event.parts(np.ones(1))))]
    means = [at(table) for table in tables]
    factor, noises, sums = [[deviation]], [noise], list[Floats]()
    for j in range(1, len(tables)):
        row: list[Floats] = []
        factor.append(row)
        for k in range(j + 1):
            rest = count.mean * at(event.smaller_mean(j, k) - tables[j] * tables[k])
            rest += count.variance * means[j] * means[k]
            rest -= sum(a * b for a, b in zip(row, factor[k][:k]))
            if k == j:
                row.append(np.sqrt(np.maximum(rest, 0)))
            else:
                solid = factor[k][k] > 1e-6 * deviation
                row.append(np.divide(rest, factor[k][k], out=np.zeros_like(rest), where=solid))
        noises.append(draws.normal(j))
        sums.append(count.mean * means[j] + sum(a * b for a, b in zip(row, noises)))
    return sums
