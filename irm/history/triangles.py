"""A development triangle as its file has it: the age labels, the diagonal, and what is beyond."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.dates import RecordedDate
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import listing
from irm.intake import roles
from irm.model.data import Development, TableFile
from irm.tables.dates import is_date, read_dates, year_in
from irm.tables.layout import separate
from irm.tables.numbers import loose_number, numbers
from irm.tables.reader import Reader
from irm.tables.sheets import Cell
from irm.tables.table import InputTable, as_text

_AGE = re.compile(
    r"(?:dev(?:elopment)?|age|lag|dy)?[ _]*(?P<before>[qmy][a-z]*)?[ _]*(?P<number>\d+)"
    r" ?(?P<after>[qmy][a-z]*)?\.?"
)
_NOTHING = {"", "-", "\u2013", "\u2014"}
_MONTHS_IN = {"m": 1, "q": 3, "y": 12}
_QUARTER = re.compile(r"(?P<year>\d{4})\W?q(?P<quarter>[1-4])|q(?P<first>[1-4])\W?(?P<last>\d{4})")
_AS_AT = re.compile(r"^(valued )?(as )?(at|of) ")


@dataclass(frozen=True, eq=False)
class Triangle:
    """A development triangle, and the place to name in messages about it."""

    place: str
    values: pd.DataFrame
    """Cumulative, with years of origin down and ages in months across. Unknown is NaN."""


def read_triangle(
    reader: Reader, file: TableFile, section: str, settings: Development, first_month: int
) -> Triangle:
    """The file is long, or has development across: as ages, calendar years or valuation dates.

    `first_month` is that of the fiscal year, in which a bare year of origin starts.
    """
    whole = reader.table(file, section, roles.TRIANGLE)
    table, cells = _cells(whole, first_month)
    read = {0, *cells["column"]}
    unread = [header for n, header in enumerate(table.headers) if header and n not in read]
    if len(read) > 2 and unread:
        text = f"{table.place}: {listing(map(repr, unread))} is not an age, and was not read."
        reader.note(Notice(code="triangle_column_unread", text=text, subject=table.place))
    if cells.empty or cells.duplicated(["origin", "label"]).any():
        raise InputError(f"{table.place}: give exactly one value for each origin and development.")
    cells = cells.sort_values(["origin", "label"], ignore_index=True)
    cells["is_data"] = _is_data(cells, incremental=settings.incremental)
    if cells["is_dated"].any():
        cells = _with_ages_from_dates(table, cells, incremental=settings.incremental)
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


def _cells(whole: InputTable, first_month: int) -> tuple[InputTable, pd.DataFrame]:
    """The data rows; and for each cell its row, column, origin in months, age label and unit.

    Where `is_dated`, the label is the month of the valuation. `start` is the month in which the
    origin truly starts, which for a fiscal year is before the January that names it.
    """
    found = {role: columns[0] for role, columns in whole.find(roles.TRIANGLE).items()}
    origin_column = found.get("origin", 0)
    is_long = found.keys() == roles.TRIANGLE.keys()
    others = {n: header for n, header in enumerate(whole.headers) if n != origin_column}
    dated = {} if is_long else _valuations_across(whole, others, first_month)
    is_dated = bool(dated)
    across = dated or {column: age for column, text in others.items() if (age := _age(text))}
    if not (is_long or across):
        raise InputError(
            f"{whole.place}: a triangle needs columns 'origin', 'development' and 'value', or "
            "origins down the side and ages such as 12, 24, 36 or valuation dates across the top."
        )
    table = separate(whole, [origin_column], [found["value"] if is_long else min(across)]).data
    origins = _origins(table, origin_column, first_month)
    labels = table.text(found["development"]).tolist() if is_long else []
    if any(map(_is_valuation, labels)):
        is_dated, months = True, _valuations(table, labels, first_month)
    records = []
    for row, origin in enumerate(origins):
        if is_long:
            if not (age := (months[row], 1) if is_dated else _age(labels[row])):
                raise InputError(
                    f"{table.at([row])}: {labels[row]!r} is not an age. Write 12, 24, 36."
                )
            across = {found["value"]: age}
        for column, age in across.items():
            records.append((row, column, *origin, *age, loose_number(table.columns[column][row])))
    names = ["row", "column", "origin", "start", "label", "unit", "loose"]
    return table, pd.DataFrame(records, columns=names).assign(is_dated=is_dated)


def _origins(table: InputTable, column: int, first_month: int) -> list[tuple[int, int]]:
    """For each row, the month that stands for its origin, and the month in which that starts.

    A year stands in the January of the year in which it ends, as a fiscal year is named.
    """
    texts = table.text(column).tolist()
    if texts and all(map(_is_date_with_month, texts)):
        days = _dates(table, texts, "the origin")
        starts = np.array([12 * day.year + day.month - 1 for day in days])
        length = min(np.diff(np.unique(starts)), default=12)
        if all(map(_is_month_end, days)):  # each period is named by its last day
            starts += 1 - min(length, 12)
        names = starts + -starts % 12 if length >= 12 else starts
        return list(zip(names.tolist(), starts.tolist()))
    origins = []
    for row, text in enumerate(texts):
        origin = _origin(text)
        if origin is None:
            raise InputError(
                f"{table.at([row])}: {text!r} is not a year or a quarter of origin. Correct it, "
                "or remove the row."
            )
        months_early = 0 if _QUARTER.fullmatch(text.lower()) else (1 - first_month) % 12
        origins.append((origin, origin - months_early))
    return origins


def _is_date_with_month(text: str) -> bool:
    """Whether it is a date, and neither a year, a span of years, a quarter nor an age."""
    is_serial = loose_number(text) >= 10_000
    is_other = year_in(text) or _age(text) or _QUARTER.fullmatch(text.lower())
    return is_date(text) and (is_serial or not is_other)


def _is_valuation(label: str) -> bool:
    text = _AS_AT.sub("", label.lower())
    return bool(_QUARTER.fullmatch(text)) or _is_date_with_month(text)


def _valuations_across(
    table: InputTable, headers: Mapping[int, str], first_month: int
) -> dict[int, tuple[int, int]]:
    """By column, the month of valuation and a unit of one month. Empty if the headers are ages."""
    labels = {column: text for column, text in headers.items() if _age(text) or _is_valuation(text)}
    not_dates = [text for text in labels.values() if not _is_valuation(text)]
    if len(not_dates) == len(labels) or not all(map(year_in, not_dates)):
        return {}
    as_rows = replace(table, rows=np.arange(len(labels)))
    try:
        months = _valuations(as_rows, list(labels.values()), first_month)
    except InputError:
        raise InputError(
            f"{table.place}: the dates across the top are unclear. Write them as 2024-03-31."
        ) from None
    return {column: (month, 1) for column, month in zip(labels, months)}


def _valuations(table: InputTable, labels: Sequence[str], first_month: int) -> list[int]:
    """The months from the year 0 to each valuation, which is taken to the nearest month end."""
    texts = [_AS_AT.sub("", label.lower()) for label in labels]
    days = _dates(table, texts, "the valuation date")
    # A cell that shows Dec-21 holds 1 December, but 1 January is the day after a year end.
    are_quarter_starts = all(day.day == 1 and day.month % 3 == 1 for day in days)
    months = []
    for text, day in zip(texts, days):
        last = day.last_possible_day(first_month)
        is_early = are_quarter_starts or 1 < last.day <= 15
        is_quarter = bool(_QUARTER.fullmatch(text))  # which is read as its middle month
        months.append(12 * last.year + last.month - is_early + is_quarter)
    return months


def _dates(table: InputTable, texts: Sequence[str], what: str) -> list[RecordedDate]:
    """Each row's date, preferring an order of day and month that gives months' starts and ends."""
    column = table.with_one_column(what, np.array(texts, dtype=object), table.rows)
    column.refuse(column.columns[0] == "", f"{what} is blank. Fill it in, or remove the row.")

    def read(order: str | None) -> list[RecordedDate]:
        settings = table.settings.model_copy(update={"date_order": order})
        keys = read_dates(
            replace(column, settings=settings), 0, lambda x: 12 * x.year + x.month
        ).keys
        return list(map(RecordedDate.from_key, keys))

    for order in () if table.settings.date_order else ("dmy", "mdy"):
        with suppress(InputError):
            days = read(order)
            if all(day.day <= 1 or _is_month_end(day) for day in days):
                return days
    return read(table.settings.date_order)


def _is_month_end(day: RecordedDate) -> bool:
    return day.day > 0 and (day.last_possible_day() + timedelta(1)).day == 1


def _with_ages_from_dates(
    table: InputTable, cells: pd.DataFrame, *, incremental: bool
) -> pd.DataFrame:
    """The cells with ages in months for labels, less the empty ones from before their origin."""
    ages = cells["label"] - cells["start"]
    early = cells.loc[(ages <= 0) & cells["is_data"], "row"]
    table.refuse(
        np.isin(np.arange(len(table)), early),
        "a value is dated before its origin starts. Correct it or clear it.",
    )
    if incremental and len(set(np.diff(np.unique(cells["label"])))) > 1:
        raise InputError(
            f"{table.place}: the valuation dates of increments must go in even steps. Give "
            "running totals instead."
        )
    return cells.assign(label=ages)[ages > 0]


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
    if cells["is_dated"].any():
        return labels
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
    as_column = table.with_one_column(
        "the triangle", np.array(stacked, dtype=object), table.rows[rows]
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
