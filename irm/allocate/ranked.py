"""An outcome table with its total sorted once, for all the principles to share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from irm.allocate.conditional import Weight, co_excess
from irm.base.arrays import Floats, Integers, dot
from irm.outcomes import Outcomes
from irm.tolerance.distribution import Distribution, tail_weights, ties
from irm.tolerance.measures import Measure

_SORTED_VALUES = 10_000_000  # units' sorted losses are kept whole up to this many
_ATOM = 0.25  # of the probability that is smoothed over
_SMOOTHED = 0.1  # of the tail's probability, on each side of the VaR


@dataclass(frozen=True, eq=False)
class RankedOutcomes:
    """Methods that return an array return one figure a unit, unless they say weights."""

    outcomes: Outcomes
    _sorted: dict[str, Distribution] = field(default_factory=dict)
    _co_tvars: dict[float, Floats] = field(default_factory=dict)

    @cached_property
    def total(self) -> Distribution:
        return Distribution.among(self.outcomes, self.outcomes.total)

    def unit(self, name: str) -> Distribution:
        """The distribution of one unit's annual loss.

        In a very large table it is the exact one if that is known, and otherwise condensed.
        """
        if name not in self._sorted:
            self._sorted[name] = self._distribution_of(name)
        return self._sorted[name]

    def _distribution_of(self, name: str) -> Distribution:
        outcomes = self.outcomes
        is_large = len(outcomes) * len(outcomes.units) > _SORTED_VALUES
        if is_large and name in outcomes.exact and name not in outcomes.uncovered:
            return Distribution(*outcomes.exact[name].covered(), sampled=True)
        losses = Distribution.among(outcomes, outcomes.losses[name])
        return losses.condensed() if is_large else losses

    def deviation(self, name: str) -> float:
        """The standard deviation of one unit's annual loss."""
        losses = self.unit(name)
        variance = dot(losses.probabilities, (losses.values - losses.mean) ** 2)
        return math.sqrt(variance + self.outcomes.hidden_variance.get(name, 0.0))

    def each(self, figure: Callable[[Distribution], float]) -> Floats:
        """A figure of each unit's own distribution, shape (units,)."""
        return np.array([figure(self.unit(name)) for name in self.outcomes.units])

    def tail_weights(self, level: float) -> Floats:
        """Each outcome's probability, given a total in the worst 1 - `level`."""
        outcomes = self.outcomes
        return tail_weights(outcomes.total, outcomes.probabilities, self.total.var(level), level)

    def co_tvar(self, level: float) -> Floats:
        """Each unit's mean loss in the total's worst 1 - `level`. They add up to the TVaR."""
        if level not in self._co_tvars:
            var = self.total.var(level)
            reach = self._reach_around(level, _SMOOTHED)
            if reach:
                exact = self.outcomes.exact_shares
                excess = exact.co_excess(level) if exact else None
                if excess is None:
                    excess = co_excess(self.outcomes, Weight([var - reach, var + reach], [0, 1]))
                self._co_tvars[level] = self._shared(self.total.tvar(level), excess)
            else:
                self._co_tvars[level] = self.outcomes.weigh(self.tail_weights(level))
        return self._co_tvars[level]

    def _reach_around(self, level: float, share: float) -> float:
        """How far from the VaR this share of the tail's probability lies, on the nearer side.

        It is zero if no unit can be integrated out, or if the VaR is at an atom.
        """
        if not self.outcomes.independent or len(self.outcomes.units) < 2:
            return 0.0
        width = share * min(level, 1 - level)
        low, var, high = (self.total.var(level + side * width) for side in (-1, 0, 1))
        reach = min(var - low, high - var)
        is_smooth = reach > max(0.2 * (high - low), 1e-3 * abs(var - self.total.mean))
        at_var = ties(self.outcomes.total, var)
        is_atom = at_var.sum() > 1 and self.outcomes.expect(at_var) > _ATOM * width
        return reach if is_smooth and not is_atom else 0.0

    def _shared(self, whole: float, excess: Floats) -> Floats:
        """Each unit's mean, and its part of what `whole` has beyond the group's, by `excess`."""
        return self.outcomes.means + excess * (whole - self.total.mean) / float(excess.sum())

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
        reach = self._reach_around(level, 0.5)
        if reach and var - self.total.mean > 2 * reach:
            near_var = Weight([var - reach, var, var + reach], [0, 1, 0])
            return self._shared(var, co_excess(outcomes, near_var))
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
        elif measure.measure in ("tvar", "xtvar"):
            parts = self.co_tvar(measure.level)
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
        found = np.asarray(outcomes.weigh(centred) - outcomes.means * centred.sum() + hidden)
        for place, unit in enumerate(outcomes.units):
            if unit in outcomes.independent and outcomes.struck is None:
                found[place] = self.deviation(unit) ** 2
        return found
