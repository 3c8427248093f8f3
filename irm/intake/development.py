"""Chain ladder: age-to-age factors from a triangle of cumulative values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from irm.base.errors import InputError
from irm.intake import roles
from irm.intake.layout import separate
from irm.intake.numbers import complete, numbers
from irm.intake.table import Reader
from irm.model.data import TableFile


@dataclass(frozen=True)
class Pattern:
    factors: tuple[float, ...] = ()
    reserve: float | None = None
    """Of the triangle that the factors came from: its ultimate less its latest."""

    def to_ultimate(self, age: int) -> float:
        """For a year that is `age` years older than the latest."""
        return math.prod(self.factors[max(age, 0) :])


def pattern(
    reader: Reader, given: Sequence[float], keys: TableFile | None, section: str
) -> Pattern:
    if keys is None:
        return Pattern(tuple(given))
    place, triangle = _read_triangle(reader, keys, section)
    known = triangle.notna().to_numpy()
    if not known[:, 0].all() or (known[:, 1:] & ~known[:, :-1]).any():
        raise InputError(
            f"{place}: the triangle has a gap. Give every age up to each year's latest."
        )
    values, factors = triangle.to_numpy(), []
    for age in range(1, values.shape[1]):
        before, after = values[known[:, age], age - 1].sum(), values[known[:, age], age].sum()
        if min(before, after) <= 0:
            raise InputError(f"{place}: age {age} adds up to nothing. Give cumulative values.")
        factors.append(float(after / before))
    if factors and math.prod(factors) < 0.8:
        reader.warnings.append(f"{place}: values fall with age. A triangle must be cumulative.")
    ages = known.sum(axis=1) - 1
    latest, found = values[np.arange(len(values)), ages], Pattern(tuple(factors))
    reserve = sum(value * (found.to_ultimate(age) - 1) for value, age in zip(latest, ages))
    return Pattern(found.factors, float(reserve))


def _read_triangle(reader: Reader, keys: TableFile, section: str) -> tuple[str, pd.DataFrame]:
    """Origins by age. The file is long, or has development across; in ages or calendar years."""
    table = reader.table(keys, section, roles.TRIANGLE)
    found = {role: columns[0] for role, columns in table.find(roles.TRIANGLE).items()}
    origin, long = found.get("origin", 0), found.keys() == roles.TRIANGLE.keys()
    across = [(n, float(h)) for n, h in enumerate(table.headers) if n != origin and h.isdecimal()]
    if not (long or across):
        raise InputError(
            f"{table.place}: a triangle needs columns 'origin', 'development' and 'value', or "
            "origins down the side and ages 1, 2, 3 across the top."
        )
    table = separate(table, [origin], [found["value"] if long else across[0][0]]).data
    origins = complete(table, origin, reader.warnings)
    if long:
        ages, values = (
            complete(table, found[r], reader.warnings) for r in ("development", "value")
        )
    else:
        origins, ages = np.tile(origins, len(across)), np.repeat([a for _, a in across], len(table))
        values = np.concatenate([numbers(table, n, reader.warnings).values for n, _ in across])
    cells = pd.DataFrame({"origin": origins, "age": ages, "value": values}).dropna()
    if cells.empty or cells.duplicated(["origin", "age"]).any():
        raise InputError(f"{table.place}: give exactly one value for each origin and development.")
    if cells["age"].min() >= 1900:
        cells["age"] -= cells["origin"]
    if set(np.diff(np.unique(cells["age"]))) not in ({1}, {12}, set()):
        raise InputError(f"{table.place}: development must go in steps of a year (or 12 months).")
    return table.place, cells.pivot(index="origin", columns="age", values="value")
