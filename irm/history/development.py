"""How losses grow to their final cost: chain ladder, and Bornhuetter-Ferguson."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from irm.base.arrays import Flags, Floats
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.history.triangles import Triangle
from irm.tables.table import Reader

_MOST_ON_OPEN = 4.0  # times the year's own growth
_LEAST_FACTOR = 0.75
_LEAST_TO_ULTIMATE = 0.6
_NOTABLE_FALL = 0.9


@dataclass(frozen=True)
class Pattern:
    """How a year's losses, or their number, grow as the year ages."""

    factors: tuple[float, ...] = ()
    """Age-to-age, youngest first, a year apart."""
    ibnr: float | None = None
    """Ultimate less latest, in the triangle that the factors came from."""
    first_age: int = 0
    tail: float = 1.0

    @property
    def develops(self) -> bool:
        """Whether there is any growth to apply."""
        return bool(self.factors) or self.tail != 1

    def to_ultimate(self, age: int) -> float:
        """The age-to-ultimate factor for a year that is `age` years older than the latest."""
        age = max(age, 0)
        if age < self.first_age:
            raise InputError(
                f"development: the triangle starts at {12 * (self.first_age + 1)} months, and the "
                f"latest losses are {12 * (age + 1)} months old. Add the younger ages, or set "
                "development.as_of to the year in which the register was drawn up."
            )
        return self.tail * math.prod(self.factors[age - self.first_age :])


@dataclass(frozen=True)
class Patterns:
    """How amounts grow, and how the number reported does."""

    amounts: Pattern = field(default_factory=Pattern)
    counts: Pattern = field(default_factory=Pattern)
    of_all_claims: bool = False
    """Whether `amounts` is of a year's total, late claims included, and not of its open losses."""

    def growth(
        self, amounts: Floats, is_open: Flags, age: int, ultimate: float | None = None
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


def chain_ladder(triangle: Triangle, reader: Reader, tail: float = 1.0) -> Pattern:
    """Volume-weighted factors, each from the years that have both its ages."""
    place = triangle.place
    values = triangle.values
    ages = [int(age) for age in values.columns]
    factors = []
    for age in range(ages[0], ages[-1]):
        pairs = values.reindex(columns=[age, age + 1]).dropna().sum()
        if pairs.min() <= 0:
            raise InputError(
                f"{place}: nothing shows the growth from {12 * (age + 1)} to {12 * (age + 2)} "
                "months. Give cumulative values at both ages for at least one year."
            )
        factors.append(float(pairs[age + 1] / pairs[age]))
    least = min(factors, default=1.0)
    if least < _LEAST_FACTOR or math.prod(factors) < _LEAST_TO_ULTIMATE:
        raise InputError(
            f"{place}: values fall steeply with age, as each period's increments would. If that "
            "is what they are, set development.incremental = true; if not, state the factors."
        )
    if least < _NOTABLE_FALL or math.prod(factors) < 0.8:
        text = f"{place}: values fall with age. For increments, set development.incremental."
        reader.note(Notice(code="triangle_falls", severity="alert", text=text, subject=place))

    found = Pattern(tuple(factors), first_age=ages[0], tail=tail)
    ibnr = 0.0
    for row in values.dropna(how="all").to_numpy():
        latest = np.flatnonzero(~np.isnan(row))[-1]
        ibnr += row[latest] * (found.to_ultimate(ages[latest]) - 1)
    return replace(found, ibnr=float(ibnr))


def bornhuetter_ferguson(
    reported: Mapping[int, float],
    *,
    developed: Mapping[int, float],
    volume: Mapping[int, float],
    rate: float | None,
) -> dict[int, float]:
    """Each year's ultimate: what is reported, and the expected loss for the share that is not.

    All mappings are by year. The expected loss is `rate` times the volume; without a rate, the
    years' own is taken, each weighed by how far it has developed (Cape Cod).
    """
    if rate is None:
        rate = sum(reported.values()) / sum(volume[year] * developed[year] for year in volume)
    return {
        year: max(amount + rate * volume[year] * (1 - developed[year]), amount / 2)
        for year, amount in reported.items()
    }
