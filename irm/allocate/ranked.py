"""An outcome table with its total sorted once, for all the principles to share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from irm.base.arrays import Floats, Integers
from irm.outcomes import Outcomes
from irm.tolerance.distribution import Distribution, tail_weights, ties
from irm.tolerance.measures import Measure

_SORTED_VALUES = 20_000_000  # units' sorted losses are kept while there are no more than this


@dataclass(frozen=True, eq=False)
class RankedOutcomes:
    """Methods that return an array return one figure a unit, unless they say weights."""

    outcomes: Outcomes
    _sorted: dict[str, Distribution] = field(default_factory=dict)

    @cached_property
    def total(self) -> Distribution:
        return Distribution.of(self.outcomes.total, self.outcomes.probabilities)

    def unit(self, name: str) -> Distribution:
        """The distribution of one unit's annual loss."""
        losses = self._sorted.get(name)
        if losses is None:
            losses = Distribution.of(self.outcomes.losses[name], self.outcomes.probabilities)
            if len(self.outcomes) * len(self.outcomes.units) <= _SORTED_VALUES:
                self._sorted[name] = losses
        return losses

    def each(self, figure: Callable[[Distribution], float]) -> Floats:
        """A figure of each unit's own distribution, shape (units,)."""
        return np.array([figure(self.unit(name)) for name in self.outcomes.units])

    def tail_weights(self, level: float) -> Floats:
        """Each outcome's probability, given a total in the worst 1 - `level`."""
        outcomes = self.outcomes
        return tail_weights(outcomes.total, outcomes.probabilities, self.total.var(level), level)

    def co_tvar(self, level: float) -> Floats:
        """Each unit's mean loss in the total's worst 1 - `level`. They add up to the TVaR."""
        return self.outcomes.weigh(self.tail_weights(level))

    def co_var(self, level: float) -> Floats:
        """E[unit's loss given total = VaR], which adds up to the VaR.

        Simulated years have one outcome at the VaR, so there the units' shares are smoothed over
        the years of similar rarity: from half to one and a half times the tail probability.
        """
        outcomes = self.outcomes
        var = self.total.var(level)
        if not outcomes.simulated:
            weights = outcomes.probabilities * ties(outcomes.total, var)
            return outcomes.weigh(weights / weights.sum())
        width = min(level, 1 - level) / 2

        def triangle(chance: Floats) -> Floats:
            z = np.clip((chance - 1 + level) / width, -1, 1)
            return np.asarray(0.5 + z - z * np.abs(z) / 2)

        shares = outcomes.weigh(self.distorted_weights(triangle))
        return shares * (var / shares.sum()) if shares.sum() else shares

    def distorted_weights(self, distortion: Callable[[Floats], Floats]) -> Floats:
        """Each outcome's distorted probability. Outcomes with one total share theirs pro rata."""
        order, group = self._ranking
        chances = self.outcomes.probabilities[order]
        mass = np.bincount(group, chances)
        distorted = distortion(np.cumsum(mass))
        distorted[-1] = 1
        steps = np.diff(distorted, prepend=0.0)
        density = np.divide(steps, mass, out=steps, where=mass > 0)
        weights = np.empty(len(order))
        weights[order] = chances * density[group]
        return weights

    def co_measure(self, measure: Measure) -> Floats:
        """The units' contributions to a measure of the total; they add up to it."""
        if measure.measure in ("var", "economic_capital"):
            parts = self.co_var(measure.level)
        else:
            parts = self.outcomes.weigh(self.distorted_weights(measure.distort))
        return parts - self.outcomes.means if measure.less_mean else parts

    @cached_property
    def _ranking(self) -> tuple[Integers, Integers]:
        """Outcomes from the worst down, and the number of each one's group of equal totals."""
        order = np.argsort(self.outcomes.total)[::-1]
        totals = self.outcomes.total[order]
        starts_group = totals[:-1] - totals[1:] > 1e-12 * np.abs(totals[1:])
        return order, np.append(0, np.cumsum(starts_group))

    @cached_property
    def covariances(self) -> Floats:
        """Cov(unit, total)."""
        outcomes = self.outcomes
        centred = outcomes.probabilities * (outcomes.total - self.total.mean)
        hidden = [outcomes.hidden_variance.get(unit, 0.0) for unit in outcomes.units]
        return np.asarray(outcomes.weigh(centred) - outcomes.means * centred.sum() + hidden)
