"""The table in the middle: possible years, each with a probability and a loss for every unit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from irm.base.arrays import Flags, Floats, Integers, dot

MOST_EXHIBITED = 50
"""Tables of up to this many outcomes are printed in full."""


class LineLosses(NamedTuple):
    """One unit's losses under one line of coverage. Arrays have shape (outcomes,)."""

    net: Floats
    """After insurance."""
    within_deductible: Floats
    """The covered part of that which the unit keeps, unless an annual retention passes it on."""
    beyond_deductible: Floats
    """The covered part that goes to the pool in any case."""


class Amounts(NamedTuple):
    """What one figure may come to in a year, and the probability of each amount."""

    values: Floats
    probabilities: Floats

    @classmethod
    def merged(cls, values: Floats, probabilities: Floats) -> "Amounts":
        """Largest first, with values that are equal but for rounding made one."""
        order = np.argsort(-values, kind="stable")
        order = order[probabilities[order] > 0]
        values = values[order]
        starts = np.flatnonzero(np.diff(values, prepend=np.inf) < -1e-12 * np.abs(values))
        return cls(values[starts], np.add.reduceat(probabilities[order], starts))

    @property
    def mean(self) -> float:
        return dot(self.probabilities, self.values)


class ExactLosses(NamedTuple):
    """Works out one unit's own distributions, free of simulation and largest amount first."""

    covered: Callable[[], Amounts]
    """Of its loss after insurance, less any part beyond its coverages' limits."""
    beyond_deductible: Callable[[], Amounts]
    """Of the part of that which goes to the pool under any annual retention."""


class ExactShares(Protocol):
    """Keys, free of simulation, by which units share a figure of the group. There may be none."""

    def co_excess(self, level: float) -> Floats | None:
        """For the group's XTVaR at this level."""

    def xray(self, threshold: float) -> Floats | None:
        """For a charge on the group's loss beyond this threshold, shared by losses."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Annual losses after insurance and controls.

    Each unit has an array of its own, shape (outcomes,), so that a mitigated table shares every
    column that the mitigation leaves alone.
    """

    losses: Mapping[str, Floats]
    probabilities: Floats
    labels: Sequence[str] = ()
    """Scenario names of a ready table; empty when simulated."""
    within_retention: Mapping[str, Floats] = field(default_factory=dict)
    """For a unit with an event retention or deductibles, the year's sum of events up to them."""
    uncovered: Mapping[str, Floats] = field(default_factory=dict)
    """For a unit whose coverages have limits, the part of its losses that lies outside them."""
    hidden_variance: Mapping[str, float] = field(default_factory=dict)
    """Variance lying inside a unit's worst outcome, which stands for all years rarer than itself.

    It is infinite where the modelled variance is.
    """
    independent: frozenset[str] = frozenset()
    """The units whose losses are independent of all the others', unless a shock strikes."""
    struck: Flags | None = None
    """The outcomes in which one does."""
    exact: Mapping[str, ExactLosses] = field(default_factory=dict)
    """For the units whose own distribution is known exactly."""
    exact_shares: ExactShares | None = None
    """Only if that is so for every unit, and all are independent."""
    deflator: Floats | None = None
    """The market's weight on each outcome, where a ready table gives one."""
    by_line: Callable[[str], Mapping[str, LineLosses]] | None = None
    """Works out a unit's losses by the name of each line of coverage, if there are any."""

    @cached_property
    def units(self) -> tuple[str, ...]:
        return tuple(self.losses)

    @property
    def simulated(self) -> bool:
        return not self.labels

    def __len__(self) -> int:
        return len(self.probabilities)

    @cached_property
    def total(self) -> Floats:
        """The group's loss. Units are added in name order, so their order cannot matter."""
        return self.sum_of(self.units)

    def sum_of(self, units: Sequence[str]) -> Floats:
        """These units' combined loss in each outcome, in double precision."""
        total = np.zeros(len(self))
        for unit in sorted(units):
            total += self.losses[unit]
        return total

    def column(self, unit: str) -> Floats:
        """A unit's losses in double precision, however they are stored."""
        return np.asarray(self.losses[unit], dtype=np.float64)

    def covered(self, unit: str) -> Floats:
        """The part of a unit's losses on which its retentions act."""
        losses = self.column(unit)
        return losses - self.uncovered[unit] if unit in self.uncovered else losses

    def expect(self, values: Floats) -> float:
        """The probability-weighted mean of `values`, which has shape (outcomes,)."""
        return dot(self.probabilities, values)

    def weigh(self, weights: Floats) -> Floats:
        """Sum over outcomes of weight times loss, shape (units,)."""
        return np.array([dot(weights, column) for column in self.losses.values()])

    @cached_property
    def means(self) -> Floats:
        """Each unit's expected annual loss, shape (units,)."""
        return self.weigh(self.probabilities)

    def equally_likely(self, count: int) -> Integers:
        """So many outcomes, each picked as often as its probability says."""
        reach = np.cumsum(self.probabilities)
        return np.searchsorted(reach[:-1], (np.arange(count) + 0.5) / count)

    def deviation(self, units: Sequence[str]) -> float:
        """Population standard deviation of the units' combined loss."""
        values = self.sum_of(units)
        hidden = sum(self.hidden_variance.get(unit, 0.0) for unit in sorted(units))
        variance = self.expect((values - self.expect(values)) ** 2)
        return float(np.sqrt(variance + hidden))
