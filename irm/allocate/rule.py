"""The parameters of an allocation, what a principle is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from irm.allocate.ranked import RankedOutcomes
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.text import listing
from irm.base.values import NonNegative
from irm.tolerance.measures import Measure


class Parameters(Measure):
    """Each principle reads those that it lists."""

    a: NonNegative | None = None
    """The loading on a standard deviation (0.5), or the exponential tilt (1 / capital)."""
    weights: Literal["none", "unit", "portfolio", "market"] = "portfolio"
    """Whose bad outcomes count in Dhaene's rules: the unit's own, the group's, or the market's."""
    volumes: dict[str, NonNegative] | None = None
    """Business volume by unit, for the quadratic rule; by default, expected loss."""


@dataclass(frozen=True, eq=False)
class Problem:
    """An amount of capital to share among the units of an outcome table."""

    ranked: RankedOutcomes
    capital: float
    parameters: Parameters
    exposures: Mapping[str, float] = field(default_factory=dict)

    def by_unit(self, figures: Mapping[str, float], remedy: str) -> Floats:
        """The figures in the order of the units, each of which must have one."""
        units = self.ranked.outcomes.units
        if missing := [unit for unit in units if unit not in figures]:
            raise InputError(f"there is no figure for {listing(missing)}. {remedy}")
        return np.array([figures[unit] for unit in units])


@dataclass(frozen=True, eq=False)
class Shares:
    """A principle's keys, or the capital shared by them, with what qualifies them."""

    amounts: Floats
    """Shape (units,)."""
    errors: Mapping[str, float] = field(default_factory=dict)
    """Standard errors by unit, from a principle that samples."""
    caveat: str | None = None
    """Why the amounts should not be trusted, if they should not."""
