"""A mitigation's costs and benefits through time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irm.base.arrays import Floats
from irm.model.mitigation import Mitigation


@dataclass(frozen=True, eq=False)
class Schedule:
    """The upfront cost falls now; annual costs and benefits, at the end of each year of life."""

    mitigation: Mitigation
    rate: float
    """Of discount, a year."""

    @cached_property
    def _discounts(self) -> Floats:
        return (1 + self.rate) ** -np.arange(1.0, self.mitigation.life + 1)

    @cached_property
    def _effect(self) -> Floats:
        return np.array([self.effect_in(year) for year in range(self.mitigation.life)])

    def effect_in(self, year: int) -> float:
        """The expected share of the full benefit, counting the first year as 0."""
        if year >= self.mitigation.life:
            return 0.0
        return self.mitigation.success_probability * self.mitigation.effect_in(year)

    @property
    def annuity(self) -> float:
        """The present value of 1 at the end of each year of its life."""
        return float(self._discounts.sum())

    @property
    def strength(self) -> float:
        """The level share of the full benefit that has the same present value."""
        return float((self._effect * self._discounts).sum()) / self.annuity

    @property
    def cost(self) -> float:
        """The level annual cost that has the same present value."""
        return self.mitigation.annual_cost + self.mitigation.upfront_cost / self.annuity

    @property
    def outlay(self) -> float:
        """What is spent in the first year, undiscounted."""
        return self.mitigation.annual_cost + self.mitigation.upfront_cost

    def chance_it_pays(self, benefits: Floats) -> float:
        """The chance that it works and covers its cost, given draws of its full yearly benefit."""
        works = self.mitigation.success_probability
        if not works:
            return 0.0
        return works * float(np.mean(benefits * self.strength / works > self.cost))

    def payback(self, benefit: float) -> float | None:
        """Years until undiscounted benefits have met the costs; None if never within its life."""
        flows = benefit * self._effect - self.mitigation.annual_cost
        balance = np.append(0, np.cumsum(flows)) - self.mitigation.upfront_cost
        if balance[-1] < 0:
            return None
        years_behind = np.flatnonzero(balance < 0)
        if not len(years_behind):
            return 0.0
        last = years_behind[-1]
        return float(last - balance[last] / flows[last])
