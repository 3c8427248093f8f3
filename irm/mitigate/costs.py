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

    @cached_property
    def _discounts(self) -> Floats:
        return (1 + self.rate) ** -np.arange(1.0, self.mitigation.life + 1)

    @cached_property
    def _effect(self) -> Floats:
        """The expected share of the full benefit in each year."""
        each = self.mitigation
        phased = [*each.phase_in, *[1.0] * (each.life - len(each.phase_in))]
        return np.asarray(each.success_probability * np.array(phased))

    @property
    def annuity(self) -> float:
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
        return self.mitigation.annual_cost + self.mitigation.upfront_cost

    def payback(self, benefit: float) -> float | None:
        """Years until undiscounted benefits have met the costs; None if never within its life."""
        flows = benefit * self._effect - self.mitigation.annual_cost
        balance = np.append(0, np.cumsum(flows)) - self.mitigation.upfront_cost
        if balance[-1] < 0:
            return None
        behind = np.flatnonzero(balance < 0)
        return float(behind[-1] - balance[behind[-1]] / flows[behind[-1]]) if len(behind) else 0.0
