"""A loss distribution sorted once, from which every tail measure is read."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from irm.base.arrays import Floats, dot

_ROUNDING = 1e-9  # relative slack in a cumulative probability
_TIE = 1e-12  # totals this close differ only by the order of addition


@dataclass(frozen=True, eq=False)
class Distribution:
    """Values from the worst down, with their probabilities; both have shape (outcomes,)."""

    values: Floats
    probabilities: Floats

    @classmethod
    def of(cls, values: Floats, probabilities: Floats) -> Self:
        """Sort outcomes given in any order, leaving out those of no probability."""
        values = np.asarray(values, dtype=np.float64)
        if probabilities.min() == probabilities.max():
            return cls(np.sort(values)[::-1], probabilities)
        order = np.argsort(values)[::-1]
        order = order[probabilities[order] > 0]
        return cls(values[order], probabilities[order])

    @cached_property
    def reach(self) -> Floats:
        """The cumulative probability from the worst outcome down to each, shape (outcomes,)."""
        return np.cumsum(self.probabilities)

    @cached_property
    def mean(self) -> float:
        """The expected loss."""
        return dot(self.probabilities, self.values)

    def _place(self, level: float) -> int:
        """The position of the VaR in `values`."""
        place = np.searchsorted(self.reach, (1 - level) * (1 + _ROUNDING), side="right")
        return min(int(place), len(self.values) - 1)

    def var(self, level: float) -> float:
        """Value at risk: the smallest x with F(x) >= level."""
        return float(self.values[self._place(level)])

    def tvar(self, level: float) -> float:
        """Tail value at risk: the mean of the worst 1 - level of probability."""
        place = self._place(level)
        var = self.var(level)
        return var + dot(self.probabilities[:place], self.values[:place] - var) / (1 - level)

    def xtvar(self, level: float) -> float:
        """Excess tail value at risk: TVaR less the mean."""
        return self.tvar(level) - self.mean

    def exceedance(self, amount: float) -> float:
        """P(loss > amount)."""
        return float(self.probabilities[self.values > amount + abs(amount) * _TIE].sum())

    def mean_beyond(self, amount: float) -> float | None:
        """E[loss given loss > amount], where some outcome is that large."""
        chance = self.exceedance(amount)
        excess = dot(self.probabilities, np.maximum(self.values - amount, 0))
        return amount + excess / chance if chance else None


def ties(values: Floats, amount: float) -> Floats:
    """1 for the outcomes equal to `amount`, else 0."""
    return np.asarray((np.abs(values - amount) <= abs(amount) * _TIE).astype(float))


def tail_weights(values: Floats, probabilities: Floats, var: float, level: float) -> Floats:
    """Weights, adding up to 1, whose sum with a loss is its co-TVaR.

    Outcomes equal to the VaR supply what the worse ones leave of 1 - level, pro rata.
    """
    equal = probabilities * ties(values, var)
    weights = (probabilities - equal) * (values > var)
    weights += equal * (max(1 - level - weights.sum(), 0) / equal.sum())
    return np.asarray(weights / weights.sum())
