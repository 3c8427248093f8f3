"""A loss distribution sorted once, from which every tail measure is read."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from irm.base.arrays import Floats, dot, quick_order
from irm.outcomes import Outcomes

_ROUNDING = 1e-9  # relative slack in a cumulative probability
_KEPT_WHOLE = 2000
_BLOCK = 64
_ATOM = 0.1  # of the tail's probability
_OUTCOMES_IN_AN_ATOM = 20
_BLUR_ROUNDING = 1e-7
_TIE = 1e-12  # totals this close differ only by the order of addition


@dataclass(frozen=True, eq=False)
class Distribution:
    """Values from the worst down, with their probabilities; both have shape (outcomes,)."""

    values: Floats
    probabilities: Floats
    sampled: bool = False
    """Whether the values stand for a distribution that has more between and beyond them."""

    @classmethod
    def of(cls, values: Floats, probabilities: Floats, *, sampled: bool = False) -> Self:
        """Sort outcomes given in any order, leaving out those of no probability."""
        values = np.asarray(values, dtype=np.float64)
        order = (quick_order(values) if sampled else np.argsort(values))[::-1]
        if not probabilities.all():
            order = order[probabilities[order] > 0]
        return cls(values.take(order), probabilities.take(order), sampled)

    @classmethod
    def among(cls, outcomes: Outcomes, values: Floats) -> Self:
        """The distribution of a figure that has one of `values` in each of the outcomes."""
        return cls.of(values, outcomes.probabilities, sampled=outcomes.simulated)

    def condensed(self) -> Self:
        """The worst values as they are, and the rest in small blocks, each at its mean."""
        count = len(self.values)
        starts = np.append(
            np.arange(min(_KEPT_WHOLE, count)), np.arange(_KEPT_WHOLE, count, _BLOCK)
        )
        chances = np.add.reduceat(self.probabilities, starts)
        means = np.add.reduceat(self.probabilities * self.values, starts) / chances
        is_flat = self.values[starts] == self.values[np.append(starts[1:], count) - 1]
        return type(self)(np.where(is_flat, self.values[starts], means), chances, self.sampled)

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
        tail = 1 - level
        place = int(np.searchsorted(self.reach, tail * (1 + _ROUNDING), side="right"))
        place = min(place, len(self.values) - 1)
        if self.sampled and (beside := self._beside_blur(place, tail)) is not None:
            return beside
        if self.sampled and place and self.reach[place - 1] >= tail * (1 - _ROUNDING):
            # The worse outcomes fill the tail exactly. Unless this value is an atom, the true
            # distribution goes on above it, so F stays below the level until the next.
            further = min(
                int(np.searchsorted(self.reach, tail * (1 + _ATOM))), len(self.values) - 1
            )
            if self.values[further] < self.values[place] * (1 - _TIE):
                return place - 1
        return place

    def _beside_blur(self, place: int, tail: float) -> int | None:
        """If the value at `place` is an average across a jump, the side that the VaR is on.

        The average says how much of its probability belongs above the jump.
        """
        further = self.values[place + _OUTCOMES_IN_AN_ATOM :][:2]
        if len(further) < 2 or further[1] < further[0] * (1 - _ROUNDING):  # no atom follows
            return None
        blur = self._ties_with(place)
        if blur.start == 0 or blur.stop == len(self.values):
            return None
        above, below = self._ties_with(blur.start - 1), self._ties_with(blur.stop)
        chance, *of_atoms = (float(self.probabilities[x].sum()) for x in (blur, above, below))
        is_simulated_atom = min(len(self.values[x]) for x in (above, below)) > _OUTCOMES_IN_AN_ATOM
        is_brief = blur.stop - blur.start <= _OUTCOMES_IN_AN_ATOM and chance < _ATOM * min(of_atoms)
        if not (is_simulated_atom and is_brief):
            return None
        high, value, low = self.values[[above.start, place, below.start]]
        jump = self.reach[blur.start - 1] + chance * (value - low) / (high - low)
        return int(blur.stop if tail * (1 + _BLUR_ROUNDING) >= jump else blur.start - 1)

    def _ties_with(self, place: int) -> slice:
        ascending = self.values[::-1]
        reach = abs(self.values[place]) * _ROUNDING
        ends = self.values[place] + np.array([reach, -reach])
        start = len(ascending) - bisect_right(ascending, ends[0])
        stop = len(ascending) - bisect_left(ascending, ends[1])
        return slice(min(start, place), max(stop, place + 1))  # the sort is not exact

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
