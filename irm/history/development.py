"""How losses grow to their final cost: chain ladder, and Bornhuetter-Ferguson."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Self

import numpy as np

from irm.base.arrays import Flags, Floats
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.history.triangles import Triangle

YEAR = 12.0  # months
_MOST_ON_OPEN = 4.0  # times the year's own growth
_LEAST_FACTOR = 0.75
_LEAST_TO_ULTIMATE = 0.6
_NOTABLE_FALL = 0.9


@dataclass(frozen=True)
class Pattern:
    """How a year's losses, or their number, grow as the year ages.

    A year's age is the months from its start to the valuation date.
    """

    factors: tuple[float, ...] = ()
    """From each of `ages` to the next."""
    ages: tuple[float, ...] = (YEAR,)
    tail: float = 1.0
    latest_age: float = YEAR
    """Of the youngest year in the triangle that the factors came from."""
    ultimate: float | None = None
    """Of all that triangle's years."""
    ibnr: float | None = None
    """That ultimate, less the triangle's latest values."""

    @classmethod
    def yearly(cls, factors: Sequence[float], tail: float = 1.0) -> Self:
        """From factors that take a year from 12 months to 24, from 24 to 36, and so on."""
        ages = tuple(YEAR * (step + 1) for step in range(len(factors) + 1))
        return cls(tuple(factors), ages, tail)

    @property
    def develops(self) -> bool:
        """Whether there is any growth to apply."""
        return bool(self.factors) or self.tail != 1

    def share_developed(self, age: float) -> float:
        """The share of a whole year's ultimate that shows at an age. It is linear between ages."""
        ages = np.array(self.ages)
        if ages[0] > max(age, YEAR) + 1e-6:
            raise InputError(
                f"development: the triangle starts at {ages[0]:.3g} months, and the latest losses "
                f"are {age:.3g} months old. Add the younger ages, or set losses.as_of to the day "
                "on which the register was drawn up."
            )
        to_last = np.append(np.cumprod(self.factors[::-1])[::-1], 1.0)
        shares = elapsed(ages[-1]) / (self.tail * to_last)
        # Until a year is over, it grows by new losses as well.
        at_year_end = np.interp(YEAR, ages, shares / np.minimum(ages / YEAR, 1))
        knots = {0.0: 0.0, YEAR: at_year_end} | dict(zip(self.ages, shares))
        return float(np.interp(age, *np.array(sorted(knots.items())).T))

    def to_ultimate(self, age: float) -> float:
        """The factor from this age to the ultimate cost of as much of the year as has passed."""
        if not self.develops:
            return 1.0
        age = max(age, 1e-3)
        return elapsed(age) / self.share_developed(age)

    def by_year(self) -> "Pattern":
        """The same growth in steps of a year, through the ages of the latest valuation."""
        skipped = max(math.ceil((self.ages[0] - self.latest_age) / YEAR - 1e-6), 0)
        first = self.latest_age + YEAR * skipped
        ages = np.arange(first, max(self.ages[-1], first) + 1e-6, YEAR).tolist()
        if ages == list(self.ages):
            return self
        shares = list(map(self.share_developed, ages))
        factors = tuple(later / earlier for earlier, later in pairwise(shares))
        return replace(self, factors=factors, ages=tuple(ages), tail=self.to_ultimate(ages[-1]))


def elapsed(age: float) -> float:
    """The share of a year that has passed at an age, counting each month as a twelfth."""
    return min(max(age / YEAR, 0.0), 1.0)


@dataclass(frozen=True)
class Patterns:
    """How amounts grow, and how the number reported does."""

    amounts: Pattern = field(default_factory=Pattern)
    counts: Pattern = field(default_factory=Pattern)
    of_all_claims: bool = False
    """Whether `amounts` is of a year's total, late claims included, and not of its open losses."""

    def growth(
        self, amounts: Floats, is_open: Flags, age: float, ultimate: float | None = None
    ) -> Floats:
        """A factor for each of a year's reported losses. `ultimate` replaces chain ladder's.

        Open losses take the year's growth, up to a bound that keeps a small one from becoming
        the largest on record. What is left is spread over all.
        """
        if not self.of_all_claims:
            return np.where(is_open, self.amounts.to_ultimate(age), 1.0)
        total = float(amounts.sum())
        if total <= 0:
            return np.ones(len(amounts))
        if ultimate is None:
            ultimate = total * self.amounts.to_ultimate(age)
        wanted = ultimate / self.counts.to_ultimate(age)  # late claims are counted, not sized
        still_open = float(amounts[is_open].sum())
        on_open = 1.0
        if still_open > 0 and wanted > total:
            on_open = min(1 + (wanted - total) / still_open, _MOST_ON_OPEN * wanted / total)
        factors = np.where(is_open, on_open, 1.0)
        return np.asarray(factors * wanted / (amounts * factors).sum())


def chain_ladder(triangle: Triangle, tail: float = 1.0) -> Pattern:
    """Volume-weighted factors, each from the years that have both its ages.

    A year that was not valued at some age is read off the line between its own valuations. If
    those are more than a year apart, it counts only where no other year shows the growth.
    """
    known = triangle.values.dropna(how="all").dropna(how="all", axis=1).sort_index(axis=1)
    values = known.interpolate(method="index", axis=1, limit_area="inside").to_numpy()
    ages = [float(age) for age in known.columns]
    valued_at = known.notna().mul(ages, axis=1).where(known.notna())
    is_near = (valued_at.bfill(axis=1) - valued_at.ffill(axis=1)).to_numpy() <= YEAR + 1
    first = 0
    factors: list[float] = []
    for step, (age, next_age) in enumerate(pairwise(ages)):
        has_both = is_near[:, step : step + 2].all(axis=1)
        if not has_both.any():
            has_both = ~np.isnan(values[:, step : step + 2]).any(axis=1)
        earlier, later = values[has_both, step : step + 2].sum(axis=0).tolist()
        if min(earlier, later) > 0:
            factors.append(later / earlier)
        elif age < YEAR:  # a year's first months may show nothing
            first, factors = step + 1, []
        else:
            raise InputError(
                f"{triangle.place}: nothing shows the growth from {age:.3g} to {next_age:.3g} "
                "months. Give cumulative values at both ages for at least one year, or state "
                "development.factors."
            )
    found = Pattern(tuple(factors), tuple(ages[first:]), tail)
    last_steps = [np.flatnonzero(~np.isnan(row))[-1] for row in values]
    latest = [(ages[step], row[step]) for step, row in zip(last_steps, values)]
    to_date = sum(value for _, value in latest)
    ultimate = sum(value * found.to_ultimate(max(age, found.ages[0])) for age, value in latest)
    return replace(
        found, latest_age=latest[-1][0], ultimate=float(ultimate), ibnr=float(ultimate - to_date)
    )


def check_growth(pattern: Pattern, place: str) -> Iterator[Notice]:
    """Warn or stop if a triangle's values fall with age, as each period's increments would."""
    factors = pattern.by_year().factors
    least = min(factors, default=1.0)
    if least < _LEAST_FACTOR or math.prod(factors) < _LEAST_TO_ULTIMATE:
        raise InputError(
            f"{place}: values fall steeply with age, as each period's increments would. If that "
            "is what they are, set development.incremental = true; if not, state the factors."
        )
    if least < _NOTABLE_FALL or math.prod(factors) < 0.8:
        text = f"{place}: values fall with age. For increments, set development.incremental."
        yield Notice(code="triangle_falls", severity="alert", text=text, subject=place)


def cape_cod(
    reported: Mapping[int, float], *, developed: Mapping[int, float], volume: Mapping[int, float]
) -> float:
    """The years' own loss for each 1 of volume, each weighed by how far it has developed."""
    used_up = sum(volume[year] * developed[year] for year in volume)
    return sum(reported.get(year, 0.0) for year in volume) / used_up if used_up else 0.0


def bornhuetter_ferguson(reported: float, *, expected: float, developed: float) -> float:
    """A year's ultimate: what is reported, and the expected loss for the share that is not."""
    return max(reported + expected * (1 - developed), reported / 2)
