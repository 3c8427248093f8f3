"""The parameters of an allocation, and what a principle is given to work with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from irm.allocate.pool import Pool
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
class Task:
    pool: Pool
    capital: float
    parameters: Parameters
    exposures: Mapping[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    errors: dict[str, float] = field(default_factory=dict)
    """A principle that samples leaves the standard error of each unit's key here."""

    def by_unit(self, figures: Mapping[str, float], remedy: str) -> Floats:
        units = self.pool.outcomes.units
        if missing := [unit for unit in units if unit not in figures]:
            raise InputError(f"there is no figure for {listing(missing)}. {remedy}")
        return np.array([figures[unit] for unit in units])
