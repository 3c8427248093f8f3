"""Chain ladder: age-to-age factors from a triangle of cumulative values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.intake import roles
from irm.intake.layout import separate
from irm.intake.numbers import complete, numbers
from irm.intake.table import Reader, Table
from irm.model.data import Development, TableFile


@dataclass(frozen=True)
class Pattern:
    """How a year's losses, or their number, grow as the year ages."""

    factors: tuple[float, ...] = ()
    """Age-to-age, youngest first, a year apart."""
    reserve: float | None = None
    """Of the triangle that the factors came from: its ultimate less its latest."""

    def to_ultimate(self, age: int) -> float:
        """The age-to-ultimate factor for a year that is `age` years older than the latest."""
        return math.prod(self.factors[max(age, 0) :])


@dataclass(frozen=True)
class Patterns:
    """How open losses grow, and how the number reported does."""

    amounts: Pattern = field(default_factory=Pattern)
    counts: Pattern = field(default_factory=Pattern)


def patterns_of(reader: Reader, settings: Development | None) -> Patterns:
    if settings is None:
        return Patterns()
    return Patterns(
        amounts=_pattern(reader, settings.factors, settings.triangle, "development.triangle"),
        counts=_pattern(
            reader, settings.count_factors, settings.count_triangle, "development.count_triangle"
        ),
    )


def _pattern(
    reader: Reader, given: Sequence[float], triangle_file: TableFile | None, section: str
) -> Pattern:
    """The volume-weighted factors of the triangle in the file; with no file, those `given`."""
    if triangle_file is None:
        return Pattern(tuple(given))
    place, triangle = _read_triangle(reader, triangle_file, section)
    values = triangle.to_numpy()
    known = triangle.notna().to_numpy()
    if not known[:, 0].all() or (known[:, 1:] & ~known[:, :-1]).any():
        raise InputError(
            f"{place}: the triangle has a gap. Give every age up to each year's latest."
        )
    factors = []
    for age in range(1, values.shape[1]):
        before = values[known[:, age], age - 1].sum()
        after = values[known[:, age], age].sum()
        if min(before, after) <= 0:
            raise InputError(f"{place}: age {age} adds up to nothing. Give cumulative values.")
        factors.append(float(after / before))
    if factors and math.prod(factors) < 0.8:
        text = f"{place}: values fall with age. A triangle must be cumulative."
        reader.note(Notice(code="triangle_falls", text=text, subject=place))

    found = Pattern(tuple(factors))
    latest_ages = known.sum(axis=1) - 1
    diagonal = values[np.arange(len(values)), latest_ages]
    reserve = sum(value * (found.to_ultimate(age) - 1) for value, age in zip(diagonal, latest_ages))
    return Pattern(found.factors, reserve=float(reserve))


def _read_triangle(reader: Reader, settings: TableFile, section: str) -> tuple[str, pd.DataFrame]:
    """The file's place, and its values with origins down and ages across.

    The file is long, or has development across; in ages or calendar years.
    """
    table = reader.table(settings, section, roles.TRIANGLE)
    cells = _triangle_cells(reader, table).dropna()
    if cells.empty or cells.duplicated(["origin", "age"]).any():
        raise InputError(f"{table.place}: give exactly one value for each origin and development.")
    if cells["age"].min() >= 1900:  # calendar years
        cells["age"] -= cells["origin"]
    steps = set(np.diff(np.unique(cells["age"])))
    if steps not in ({1}, {12}, set()):
        raise InputError(f"{table.place}: development must go in steps of a year (or 12 months).")
    return table.place, cells.pivot(index="origin", columns="age", values="value")


def _triangle_cells(reader: Reader, table: Table) -> pd.DataFrame:
    """Either form of triangle as the columns origin, age and value."""
    found = {role: columns[0] for role, columns in table.find(roles.TRIANGLE).items()}
    origin_column = found.get("origin", 0)
    is_long = found.keys() == roles.TRIANGLE.keys()
    age_of_column = {
        column: float(header)
        for column, header in enumerate(table.headers)
        if column != origin_column and header.isdecimal()
    }
    if not (is_long or age_of_column):
        raise InputError(
            f"{table.place}: a triangle needs columns 'origin', 'development' and 'value', or "
            "origins down the side and ages 1, 2, 3 across the top."
        )
    value_column = found["value"] if is_long else min(age_of_column)
    data = separate(table, [origin_column], [value_column]).data

    def read(column: int, *, may_be_blank: bool = False) -> Floats:
        parsed = numbers(data, column) if may_be_blank else complete(data, column)
        reader.note(*parsed.notices)
        return parsed.values

    origins = read(origin_column)
    if is_long:
        ages = read(found["development"])
        values = read(value_column)
    else:
        origins = np.tile(origins, len(age_of_column))
        ages = np.repeat(list(age_of_column.values()), len(data))
        values = np.concatenate([read(column, may_be_blank=True) for column in age_of_column])
    return pd.DataFrame({"origin": origins, "age": ages, "value": values})
