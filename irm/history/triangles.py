"""A development triangle as its file has it: the age labels, the diagonal, and what is beyond."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import listing
from irm.intake import roles
from irm.model.data import Development, TableFile
from irm.tables.dates import year_in
from irm.tables.layout import separate
from irm.tables.numbers import loose_number, numbers
from irm.tables.sheets import Cell
from irm.tables.table import InputTable, Reader, as_text

_AGE = re.compile(
    r"(?:dev(?:elopment)?|age|lag|dy)?[ _]*(?P<before>[qmy][a-z]*)?[ _]*(?P<number>\d+)"
    r" ?(?P<after>[qmy][a-z]*)?\.?"
)
_NOTHING = {"", "-", "\u2013", "\u2014"}
_MONTHS_IN = {"m": 1, "q": 3, "y": 12}
_QUARTER = re.compile(r"(?P<year>\d{4})\W?q(?P<quarter>[1-4])|q(?P<first>[1-4])\W?(?P<last>\d{4})")


@dataclass(frozen=True, eq=False)
class Triangle:
    """A development triangle, and the place to name in messages about it."""

    place: str
    values: pd.DataFrame
    """Cumulative, with years of origin down and ages in months across. Unknown is NaN."""


def read_triangle(reader: Reader, file: TableFile, section: str, settings: Development) -> Triangle:
    """The file is long, or has development across: in years, months, quarters or calendar years."""
    whole = reader.table(file, section, roles.TRIANGLE)
    table, cells = _cells(whole)
    read = {0, *cells["column"]}
    unread = [header for n, header in enumerate(table.headers) if header and n not in read]
    if len(read) > 2 and unread:
        text = f"{table.place}: {listing(map(repr, unread))} is not an age, and was not read."
        reader.note(Notice(code="triangle_column_unread", text=text, subject=table.place))
    if cells.empty or cells.duplicated(["origin", "label"]).any():
        raise InputError(f"{table.place}: give exactly one value for each origin and development.")
    cells = cells.sort_values(["origin", "label"], ignore_index=True)
    cells["is_data"] = _is_data(cells, incremental=settings.incremental)
    if not cells["is_data"].any():
        raise InputError(f"{table.place}: the triangle holds nothing but zeros. Give its values.")
    cells["valued"] = cells["origin"] + _ages_in_months(table, cells)
    diagonal = _diagonal(cells, settings.as_of)
    if (cells["is_data"] & (cells["valued"] > diagonal)).any():
        text = (
            f"{table.place}: the cells beyond the diagonal are filled, and were taken for "
            "projections and left out. If they are data, set development.as_of."
        )
        reader.note(Notice(code="triangle_filled", text=text, subject=table.place))
    cells = cells[cells["valued"] <= diagonal]
    cells = cells.assign(value=_values(reader, table, cells))
    if settings.incremental:
        cells = _accumulated(table, cells, diagonal)
    return Triangle(table.place, _by_year(table, cells, diagonal))


def _cells(whole: InputTable) -> tuple[InputTable, pd.DataFrame]:
    """The data rows; and for each cell its row, column, origin in months, age label and unit."""
    found = {role: columns[0] for role, columns in whole.find(roles.TRIANGLE).items()}
    origin_column = found.get("origin", 0)
    is_long = found.keys() == roles.TRIANGLE.keys()
    ages = {n: _age(header) for n, header in enumerate(whole.headers) if n != origin_column}
    across = {column: age for column, age in ages.items() if age}
    if not (is_long or across):
        raise InputError(
            f"{whole.place}: a triangle needs columns 'origin', 'development' and 'value', or "
            "origins down the side and ages such as 12, 24, 36 across the top."
        )
    table = separate(whole, [origin_column], [found["value"] if is_long else min(across)]).data
    records = []
    for row, text in enumerate(table.text(origin_column)):
        origin = _origin(text)
        if origin is None:
            raise InputError(
                f"{table.at([row])}: {text!r} is not a year or a quarter of origin. Correct it, "
                "or remove the row."
            )
        if is_long:
            label = table.columns[found["development"]][row]
            if not (age := _age(label)):
                raise InputError(f"{table.at([row])}: {label!r} is not an age. Write 12, 24, 36.")
            across = {found["value"]: age}
        for column, age in across.items():
            records.append((row, column, origin, *age, loose_number(table.columns[column][row])))
    names = ["row", "column", "origin", "label", "unit", "loose"]
    return table, pd.DataFrame(records, columns=names)


def _age(label: Cell) -> tuple[int, int] | None:
    """The number in a label such as '24 months', and the months in its unit, or 0 if unsaid."""
    if year := year_in(label):
        return year, 0
    if (number := loose_number(label)).is_integer() and number >= 0:
        return int(number), 0
    match = _AGE.fullmatch(as_text(label).lower())
    if not match:
        return None
    return int(match["number"]), _MONTHS_IN.get((match["before"] or match["after"] or " ")[0], 0)


def _origin(text: str) -> int | None:
    """The month in which it starts, counted from the year 0."""
    if match := _QUARTER.fullmatch(text.lower()):
        quarter = int(match["quarter"] or match["first"])
        return 12 * int(match["year"] or match["last"]) + 3 * (quarter - 1)
    number = loose_number(text)
    year = int(number) if number.is_integer() else year_in(text.lower().removeprefix("ay").strip())
    return None if year is None else 12 * year


def _is_data(cells: pd.DataFrame, *, incremental: bool) -> "pd.Series[bool]":
    """Padding is blank, text, zero, or the last value again."""
    values = cells["loose"].fillna(0)
    return (values != 0) & (incremental | (values.groupby(cells["origin"]).diff() != 0))


def _ages_in_months(table: InputTable, cells: pd.DataFrame) -> "pd.Series[int]":
    labels = cells["label"].astype(int)
    if labels.min() >= 1900:  # calendar years
        return 12 * (labels + 1) - cells["origin"].astype(int)
    steps = set(np.diff(np.unique(labels)).tolist()) or {12 if labels.min() >= 12 else 1}
    step = steps.pop()
    unit = int(cells["unit"].max()) or (1 if step > 1 else _unit_from_shape(cells))
    if steps or step * unit not in (1, 3, 6, 12):
        raise InputError(
            f"{table.place}: development must go in even steps of a year, a half, a quarter or a "
            "month."
        )
    return unit * (labels + int(step * (labels.min() == 0)))


def _unit_from_shape(cells: pd.DataFrame) -> int:
    """Ages 1, 2, 3 are quarters if each year of origin has four fewer than the one before."""
    reached = cells[cells["is_data"]].groupby("origin")["label"].max()
    spacing = int(min(np.diff(reached.index), default=12))
    fewer = -np.diff(reached.to_numpy()[-3:])
    if len(fewer) and spacing == 12 and len(set(fewer)) == 1 and fewer[0] in (4, 12):
        return 12 // int(fewer[0])
    return min(spacing, 12)


def _diagonal(cells: pd.DataFrame, as_of: int | None) -> int:
    """The month of the latest valuation."""
    youngest = cells[cells["origin"] == cells["origin"].max()]
    first_valued = int(youngest["valued"].min())
    latest = int(cells.loc[cells["is_data"], "valued"].max())
    if youngest["loose"].notna().iloc[0]:
        latest = max(latest, first_valued)
    year_end = 12 * (int(youngest["origin"].iloc[0]) // 12 + 1)
    earliest = max(first_valued, year_end)
    if as_of and year_end > 12 * 1900 and 12 * (as_of + 1) >= earliest:
        return min(
            latest, 12 * (as_of + 1) + (first_valued - year_end) % 12 * (first_valued > year_end)
        )
    oldest = cells[cells["origin"] == cells["origin"].min()]
    is_square = youngest["is_data"].sum() > 1 and youngest["loose"].fillna(0).iloc[-1] != 0
    if is_square and oldest["valued"].max() <= earliest:
        return min(latest, earliest)
    return latest


def _values(reader: Reader, table: InputTable, cells: pd.DataFrame) -> Floats:
    """All read as one column, so that they share one decimal mark."""
    rows = cells["row"].to_numpy()
    for column, own in cells.groupby("column"):
        table.only(np.isin(np.arange(len(table)), own["row"])).refuse_errors(int(str(column)))
    stacked = [table.columns[column][row] for row, column in zip(rows, cells["column"])]
    as_column = replace(
        table,
        headers=("the triangle",),
        columns=(np.array(stacked, dtype=object),),
        rows=table.rows[rows],
        covered={},
    )
    return numbers(as_column, 0).noted_in(reader)


def _accumulated(table: InputTable, cells: pd.DataFrame, diagonal: int) -> pd.DataFrame:
    """Running totals from increments, for each origin and valuation.

    A blank, a dash or an absent row is an increment of nothing. Other text is unknown, as is all
    before the first valuation that has a figure, and then so are that origin's later totals.
    """
    texts = [as_text(table.columns[c][row]) for row, c in zip(cells["row"], cells["column"])]
    is_unknown = cells["value"].isna() & ~np.isin(texts, list(_NOTHING))
    ages = cells["valued"] - cells["origin"]
    grid = pd.MultiIndex.from_product([cells["origin"].unique(), np.unique(ages)])
    given = cells["value"].fillna(0).mask(is_unknown).set_axis([cells["origin"], ages])
    whole = given.reindex(grid, fill_value=0.0).rename_axis(["origin", "age"])
    steps = whole.rename("value").reset_index()
    steps["valued"] = steps["origin"] + steps["age"]
    steps = steps[(steps["valued"] <= diagonal) & (steps["age"] > 0)]
    values = steps["value"].mask(
        steps["valued"] < cells.loc[cells["value"].notna(), "valued"].min()
    )
    by_origin = steps["origin"]
    totals = values.groupby(by_origin).cumsum().mask(values.isna().groupby(by_origin).cummax())
    return steps.assign(value=totals)


def _by_year(table: InputTable, cells: pd.DataFrame, diagonal: int) -> pd.DataFrame:
    """Each year at each age, with the quarters of a year added up."""
    cells = cells[cells["valued"] > cells["origin"]]
    years = cells["origin"] // 12
    ages = cells["valued"] - 12 * years
    by_age = cells["value"].groupby([years.rename("year"), ages.rename("age")])
    sums = by_age.sum().where(by_age.count() == by_age.size())
    # The older quarters of a year run off the last column first.
    complete = by_age.size() >= by_age.size().groupby("year").cummax()
    values = sums.where(complete).unstack().dropna(axis=1, how="all")
    on_anniversary = (diagonal - values.columns.to_numpy(dtype=int)) % 12 == 0
    known = values.notna().to_numpy()[:, on_anniversary]
    if (np.diff(known.astype(int), axis=1, prepend=0) == 1).sum(axis=1).max(initial=0) > 1:
        raise InputError(
            f"{table.place}: the triangle has a gap. Give every age up to each year's latest."
        )
    return values
