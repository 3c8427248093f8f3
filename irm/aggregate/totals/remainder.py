"""The sum of a year's small losses in one draw, from its exact conditional moments."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from irm.aggregate.sampling.event_draws import EventDraws
from irm.aggregate.totals.events import Event
from irm.base.arrays import Floats, ratio
from irm.distributions import grid
from irm.distributions.frequency import Arrivals

Lookup = Callable[[Floats], Floats]
"""Reads a table on the grid of rarities at each year's last explicit loss."""


class _Count(NamedTuple):
    """The first three cumulants of the number of losses left."""

    mean: Floats
    variance: Floats
    third: Floats


def remainder(event: Event, arrivals: Arrivals, draws: EventDraws, *, is_linear: bool) -> Floats:
    """Each part summed over the losses smaller than the last one drawn, shape (parts, draws).

    `is_linear` if those seldom reach any term of the cover, so that each part is a share of them.
    """
    last_rarity = arrivals.rarities[-1]
    at = grid.locate(last_rarity).read
    if np.ndim(arrivals.intensity):
        constant, linear, square = _quadratic(event, _count(arrivals, last_rarity), at)
    else:  # all depends on the last rarity alone, so work on the grid and look the result up
        tables = _quadratic(event, _count(arrivals, grid.PROBABILITIES), lambda table: table)
        for table in tables:
            table[-1] = 0
        constant, linear, square = map(at, tables)
    normal = draws.normal(0)
    gross = (square * normal + linear) * normal + constant

    other_parts: list[Floats] = []
    if event.cover.has_event_terms and is_linear:
        means = [event.smaller_mean(part) for part in range(event.part_count)]
        other_parts = [gross * at(ratio(mean, means[0])) for mean in means[1:]]
    elif event.cover.has_event_terms:
        deviation = np.sqrt(linear**2 + 2 * square**2)
        standardised = (gross - constant - square) / np.maximum(deviation, 1e-300)
        count = _count(arrivals, last_rarity)
        other_parts = _other_parts(event, count, at, deviation, standardised, draws)

    step = event.hits[0].size.step
    if step:
        rounded = np.round(gross / step) * step
        # The other parts move with the rounding, each by its share of the mean.
        shift = (rounded - gross) / np.maximum(at(event.smaller_mean(0)), 1e-300)
        for part, total in enumerate(other_parts, 1):
            total += shift * at(event.smaller_mean(part))
        gross = rounded
    return np.array([gross, *other_parts]) if other_parts else gross[None]


def _count(arrivals: Arrivals, last: Floats) -> _Count:
    mean = arrivals.intensity * np.maximum(1 - last, 0)
    chance = np.minimum(arrivals.repulsion * mean, 1)
    variance = mean * (1 - chance)
    return _Count(mean=mean, variance=variance, third=variance * (1 - 2 * chance))


def _quadratic(event: Event, count: _Count, at: Lookup) -> tuple[Floats, Floats, Floats]:
    """Coefficients of the quadratic in a normal Z with the sum's mean, variance and skewness.

    a Z + b (Z^2 - 1) has variance 1 when a^2 + 2 b^2 = 1, and then skewness 6 b - 4 b^3, which a
    short series inverts. It reaches 2.8; more arises only where hardly a loss is left.
    """
    first, second, third = (event.smaller_mean(*[0] * order) for order in (1, 2, 3))
    mean = at(first)
    variance = at(np.maximum(second - first**2, 0))
    deviation = np.sqrt(count.mean * variance + count.variance * mean * mean)
    third_cumulant = count.mean * at(third - 3 * first * second + 2 * first**3)
    third_cumulant += mean * (3 * count.variance * variance + count.third * mean * mean)
    sixth_of_skewness = np.clip(
        third_cumulant / np.maximum(6 * deviation * deviation * deviation, 1e-200), -0.5, 0.5
    )
    squared = sixth_of_skewness * sixth_of_skewness
    b = sixth_of_skewness * (1 + squared * (2 / 3 + 2 * squared))
    square = deviation * b
    linear = deviation * np.sqrt(1 - 2 * b * b)
    constant = count.mean * mean - square
    return constant, linear, square


def _other_parts(
    event: Event,
    count: _Count,
    at: Lookup,
    deviation: Floats,
    standardised: Floats,
    draws: EventDraws,
) -> list[Floats]:
    """The parts after the gross, with exact means and covariances, by each year's Cholesky factor.

    `deviation` is the gross sum's, and `standardised` is that sum in deviations from its mean.
    """
    part_count = event.part_count
    tables = [event.smaller_mean(part) for part in range(part_count)]
    means = [at(table) for table in tables]

    def covariance(part: int, other: int) -> Floats:
        of_sums = count.mean * at(event.smaller_mean(part, other) - tables[part] * tables[other])
        of_sums += count.variance * means[part] * means[other]
        return of_sums

    cholesky = [[deviation]]
    noises = [standardised]
    sums: list[Floats] = []
    for part in range(1, part_count):
        row: list[Floats] = []
        for other in range(part):
            unexplained = covariance(part, other) - _inner(row, cholesky[other][:other])
            pivot = cholesky[other][other]
            is_usable = pivot > 1e-6 * deviation
            row.append(np.divide(unexplained, pivot, out=np.zeros_like(pivot), where=is_usable))
        row.append(np.sqrt(np.maximum(covariance(part, part) - _inner(row, row), 0)))
        cholesky.append(row)
        noises.append(draws.normal(part))
        sums.append(count.mean * means[part] + _inner(row, noises))
    return sums


def _inner(left: Sequence[Floats], right: Sequence[Floats]) -> Floats | int:
    """Year by year, the inner product of two vectors; 0 if they are empty."""
    return sum(first * second for first, second in zip(left, right))
