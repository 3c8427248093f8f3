"""The optimal allocations of Dhaene, Tsanakas, Valdez and Vanduffel (2012)."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from irm.allocate.ranked import RankedOutcomes
from irm.allocate.rule import Problem
from irm.base.arrays import Floats, dot
from irm.base.errors import InputError
from irm.outcomes import Outcomes
from irm.tolerance.distribution import Distribution


def _weights(problem: Problem) -> Iterator[Floats]:
    """For each unit, the probability of each outcome times its weight zeta."""
    outcomes = problem.ranked.outcomes
    parameters = problem.parameters
    shared = outcomes.probabilities
    if parameters.weights == "portfolio":
        shared = problem.ranked.distorted_weights(parameters.distort)
    elif parameters.weights == "market":
        if outcomes.deflator is None:
            raise InputError(
                "market weights need a ready table of outcomes with a 'deflator' column. Add one, "
                "or choose weights = 'portfolio' or 'unit'."
            )
        shared = shared * outcomes.deflator / outcomes.expect(outcomes.deflator)
    for unit, losses in outcomes.losses.items():
        if parameters.weights == "unit":
            alone = RankedOutcomes(Outcomes({unit: losses}, outcomes.probabilities))
            yield alone.distorted_weights(parameters.distort)
        else:
            yield shared


def quadratic(problem: Problem) -> Floats:
    """Each unit's weighted mean loss, and the rest of the capital by volume."""
    outcomes = problem.ranked.outcomes
    volumes = outcomes.means
    if problem.parameters.volumes is not None:
        volumes = problem.by_unit(problem.parameters.volumes, "Give every unit a volume.")
    if volumes.sum() <= 0:
        raise InputError("the volumes add up to zero. Give at least one unit a positive volume.")
    by_unit = zip(_weights(problem), outcomes.losses.values())
    means = np.array([dot(weights, losses) for weights, losses in by_unit])
    return np.asarray(means + volumes / volumes.sum() * (problem.capital - means.sum()))


def quantile(problem: Problem) -> Floats:
    """The absolute-deviation rule: every unit is as likely, by weight, to exceed its capital."""

    def weighted() -> Iterator[Distribution]:
        return map(Distribution.of, problem.ranked.outcomes.losses.values(), _weights(problem))

    return common_level(weighted, problem.capital)


def common_level(units: Callable[[], Iterable[Distribution]], amount: float) -> Floats:
    """The units' quantiles at the one level where they add up to `amount`.

    Between two steps they are interpolated. Beyond the range they are the extreme values.
    `units` is called several times, so that only one sorted column need be held at once.
    """
    # Tail probabilities that bracket the step.
    low = 0.0
    high = 1.0
    for _ in range(4):
        chances = np.linspace(low, high, 301)
        quantiles = np.array([_tail_quantiles(losses, chances) for losses in units()])
        sums = quantiles.sum(axis=0)
        if amount >= sums[0]:
            return quantiles[:, 0]
        if amount <= sums[-1]:
            return quantiles[:, -1]
        # One place of slack on each side holds together steps that differ only by rounding.
        place = int(np.searchsorted(-sums, -amount))
        first = max(place - 2, 0)
        last = min(place + 1, len(chances) - 1)
        low = chances[first]
        high = chances[last]
    above = quantiles[:, first]
    below = quantiles[:, last]
    share = (amount - below.sum()) / (above.sum() - below.sum())
    return np.asarray(below + share * (above - below))


def _tail_quantiles(losses: Distribution, chances: Floats) -> Floats:
    """The loss that is exceeded with each of these chances."""
    return losses.values[np.searchsorted(losses.reach[:-1], chances, side="right")]
