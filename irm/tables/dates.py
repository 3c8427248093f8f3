"""Dates as people write them. The order of day and month is decided for a whole column."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Integers, Objects
from irm.base.errors import InputError
from irm.tables.sheets import Cell
from irm.tables.table import InputTable, as_text, examples, message_groups, question_column

BLANK = 0
_INVALID = -1
_PLACEHOLDER = -2
_ORDERS = ("dmy", "mdy", "ymd")
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = range(3)
_MONTHS = {
    prefix: number
    for number, prefixes in enumerate(
        (
            "jan ene gen jän",
            "feb fév fev",
            "mar mär mrz mrt maa",
            "apr avr abr",
            "may mai mei mag maj",
            "jun juin giu",
            "jul juil lug",
            "aug aoû aou ago",
            "sep set",
            "oct okt ott out",
            "nov",
            "dec dez déc dic",
        ),
        1,
    )
    for prefix in prefixes.split()
}
_TIME = re.compile(r"[T ,]+(at )?\d{1,2}:\d\d.*?(?=( \d{4})?$)")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_FILLER = re.compile(r"[09\W]{6,}|(9999|0001|1899|1753)\W\d+\W\d+|\d+\W\d+\W(9999|0001|1899|1753)")
_SPAN = re.compile(r"(?:(?:[a-z]y|year) ?(\d\d|\d{4})|(\d{4})) ?[-–/] ?(\d\d|\d{4})")
_EARLIEST = 1900_01_03  # before it are the zeros of spreadsheets and databases
_EXCEL_EPOCH = date(1899, 12, 30)


def stamp(day: date) -> int:
    """A date as yyyymmdd. An unknown month or day is written 00."""
    return day.year * 10_000 + day.month * 100 + day.day


def stamp_text(day: int) -> str:
    """A yyyymmdd stamp as '2024-03-31', or as much of that as is known; '' if it is blank."""
    if day == BLANK:
        return ""
    text = f"{day // 10_000}-{day // 100 % 100:02}-{day % 100:02}"
    return text.removesuffix("-00").removesuffix("-00")


def _checked(year: int, month: int = 0, day: int = 0) -> int:
    """The stamp of a date whose month and day may be unknown, or `_INVALID`."""
    if year < 69:
        year += 2000
    elif year < 100:
        year += 1900
    try:
        date(year, month or 1, day or 1)
    except (ValueError, OverflowError):
        return _INVALID
    return year * 10_000 + month * 100 + day if 1900 <= year <= 2200 else _INVALID


def _full(year: int, month: int, day: int) -> int:
    """As `_checked`, for a date that must have its month and day."""
    return _checked(year, month, day) if month and day else _INVALID


def _from_number(number: float) -> int:
    """A year, an Excel serial number, yyyymm or yyyymmdd."""
    whole = int(number) if abs(number) < 1e9 else 0
    if 1900 <= number <= 2200 and number == whole:
        return _checked(whole)
    if 10_000 <= number < 110_000:
        return stamp(_EXCEL_EPOCH + timedelta(whole))
    if 190_001 <= whole <= 220_012 and whole % 100:
        return _checked(whole // 100, whole % 100)
    if whole > 1e7:
        return _full(whole // 10_000, whole // 100 % 100, whole % 100)
    return _INVALID


def _in_any_order(day: int) -> tuple[int, int, int]:
    return day, day, day


@lru_cache(maxsize=65536)
def _from_text(text: str) -> tuple[int, int, int]:
    """The date under each of `_ORDERS`."""
    text = _WEEKDAY.sub("", as_text(text).lower().removeprefix("'"))
    if text in ("", "n/a", "na", "null", "none", "-"):
        return _in_any_order(BLANK)
    if not re.search("[1-9]", text) or _FILLER.fullmatch(text):
        return _in_any_order(_PLACEHOLDER)
    is_year_and_month = re.fullmatch(r"\d{4}\W(0\d|1[012])", text)
    if not is_year_and_month and (year := _end_of_span(text)):
        return _in_any_order(_checked(year))
    is_month_and_year = re.fullmatch(r"\d\d?\.\d{4}", text)
    if re.fullmatch(r"\d+([.,]\d+)?", text) and not is_month_and_year:
        return _in_any_order(_from_number(float(text.replace(",", "."))))
    if named_year := re.fullmatch(r"[fc]y ?(\d\d|\d{4})", text):
        return _in_any_order(_checked(int(named_year[1])))
    if re.fullmatch(r"q[1-4]\W?\d{4}|\d{4}\W?q[1-4]", text):
        year = int(re.sub(r"q\d|\D", "", text))
        quarter = int(text[text.index("q") + 1])
        return _in_any_order(_checked(year, month=3 * quarter - 1))

    without_filler = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", "", text)
    words = re.findall(r"[^\W\d年月日]+", without_filler)
    digits = re.findall(r"\d+", text)
    if words:
        return _in_any_order(_with_month_name(words, digits))
    return _from_digits(digits)


def _end_of_span(text: str) -> int | None:
    """2021 for 'FY2020/21' or '2020-2021'."""
    match = _SPAN.fullmatch(text.lower())
    if not match:
        return None
    first = int(match[1] or match[2])
    return first + 1 if (first + 1) % 100 == int(match[3]) % 100 else None


def _with_month_name(words: list[str], digits: list[str]) -> int:
    """'Mar 2024', '31 March 2024' or '2024 Mar 31'."""
    values = [int(group[:9]) for group in digits]
    month = _MONTHS.get(words[0][:4]) or _MONTHS.get(words[0][:3])
    if not month or len(words) > 1 or len(values) not in (1, 2):
        return _INVALID
    if len(values) == 1:
        return _checked(values[0], month)
    if len(digits[0]) == 4:
        year, day = values
    else:
        day, year = values
    return _full(year, month, day)


def _from_digits(digits: list[str]) -> tuple[int, int, int]:
    """Groups of digits, as in '3/2024' or '31.03.24', under each of `_ORDERS`."""
    values = [int(group[:9]) for group in digits]
    if len(values) == 2 and 4 in map(len, digits) and min(values):
        return _in_any_order(_checked(year=max(values), month=min(values)))
    if len(values) != 3:
        return _in_any_order(_INVALID)
    first, middle, last = values
    if len(digits[0]) == 4:
        return _in_any_order(_full(year=first, month=middle, day=last))
    return (
        _full(year=last, month=middle, day=first),
        _full(year=last, month=first, day=middle),
        _full(year=first, month=middle, day=last) if len(digits[2]) <= 2 else _INVALID,
    )


def _readings(cell: Cell) -> tuple[int, int, int]:
    """The cell's stamp under each of `_ORDERS`."""
    if isinstance(cell, str):
        return _from_text(_TIME.sub("", cell) if ":" in cell else cell)
    if isinstance(cell, date):
        return _in_any_order(stamp(cell) if 1900 <= cell.year <= 2200 else _PLACEHOLDER)
    return _in_any_order(_from_number(cell) if cell else _PLACEHOLDER)


def _column_readings(cells: Objects) -> Integers:
    """Shape (cells, orders). '2011/12' is a fiscal year if all its column is, and else a month."""
    readings = np.array([_readings(cell) for cell in cells], dtype=int).reshape(-1, 3)
    readings[(readings > 1900_00_00) & (readings < _EARLIEST)] = _PLACEHOLDER
    readings[(readings == _PLACEHOLDER).any(axis=1)] = _PLACEHOLDER
    dated = np.flatnonzero(readings.max(axis=1) > BLANK)
    if len(dated) > 1 and all(_end_of_span(as_text(cell)) for cell in cells[dated]):
        for place in dated:
            readings[place] = _checked(_end_of_span(as_text(cells[place])) or 0)
    return readings


def likeliest_stamps(table: InputTable, column: int) -> Integers:
    """For a column that is only consulted. What is no date is not positive."""
    codes, cells = pd.factorize(table.columns[column])
    if sum(map(is_date, cells[:20])) < 0.75 * len(cells[:20]) or len(cells) > 100_000:
        return np.full(len(table), BLANK)
    readings = _column_readings(cells)
    stamps = readings[codes, (readings[:, :2] > BLANK).sum(axis=0).argmax()]
    return np.asarray(stamps)


def is_date(cell: Cell) -> bool:
    """Whether the cell is a date or a year, in some order of day, month and year."""
    return max(_readings(cell)) > BLANK


def year_in(cell: Cell) -> int | None:
    """The year that a header such as 2024 or FY2024 names."""
    if year := _end_of_span(as_text(cell)):
        return _checked(year) // 10_000
    match = re.fullmatch(r"(?:[fc]y|year)? ?((?:19|20|21)\d\d)(?:\.0)?", as_text(cell).lower())
    return int(match[1]) if match else None


def fiscal_years(stamps: Integers, first_month: int) -> Integers:
    """The year of each stamp. One that starts after January is named for the year of its end."""
    months = stamps // 100 % 100
    ends_next_year = (months >= first_month) & (first_month > 1)
    return _calendar_years(stamps) + ends_next_year


def _calendar_years(stamps: Integers) -> Integers:
    return stamps // 10_000


class Dates(NamedTuple):
    """A column read as dates."""

    stamps: Integers
    """As yyyymmdd; `BLANK` where there is none."""
    settled: bool
    """False if days and months may be the other way round."""
    placeholders: Flags
    """The rows that hold a word or a filler for a date. Their stamps are blank."""


def dates(
    table: InputTable,
    column: int,
    meaning: Callable[[Integers], Integers] = _calendar_years,
    *,
    allow_placeholders: bool = False,
) -> Dates:
    """Read a column of dates or years, in the order of day and month that suits all of it.

    Where several orders do, that is an error only if it changes the `meaning` of some stamp.
    """
    codes, cells = table.distinct(column)
    readings = _column_readings(cells)
    is_placeholder = readings[:, 0] == _PLACEHOLDER
    question_column(table, column, (readings.max(axis=1) < BLANK)[codes], "dates or years")
    readings[is_placeholder] = BLANK if allow_placeholders else _INVALID

    def rows_holding(wanted: Integers) -> str:
        where = table.at(np.flatnonzero(np.isin(codes, wanted)))
        return f"{where}: {table.headers[column]!r} holds {examples(cells[wanted])}"

    orders = _orders_to_try(readings, table.settings.date_order)
    unreadable = np.flatnonzero((readings[:, orders] == _INVALID).all(axis=1))
    if unreadable.size:
        raise InputError(
            *(
                f"{rows_holding(group)}, which is not a date or a year. Write it as 2024-03-31."
                for group in message_groups(unreadable)
            )
        )
    suit_all = [order for order in orders if (readings[:, order] != _INVALID).all()]
    options = readings[:, suit_all or orders]
    # In a column of mixed orders, a date that can be read only one way is read that way.
    options = np.where(options == _INVALID, options.max(axis=1, keepdims=True), options)
    meanings = meaning(options)
    unclear = np.flatnonzero((meanings != meanings[:, :1]).any(axis=1))
    if unclear.size:
        raise InputError(
            f"{rows_holding(unclear)}, where the order of day, month and year is unclear and "
            f'changes the result. Set {table.section}.date_order = "dmy", "mdy" or "ymd".'
        )
    return Dates(
        stamps=options[codes, 0],
        settled=bool((options == options[:, :1]).all()),
        placeholders=is_placeholder[codes],
    )


def _orders_to_try(readings: Integers, stated: str | None) -> list[int]:
    """A two-digit year may come first only if the dates then span fewer years."""
    if stated:
        return [_ORDERS.index(stated)]
    orders = [_DAY_FIRST, _MONTH_FIRST]
    years = _calendar_years(readings[readings[:, _DAY_FIRST] != BLANK])
    if len(years):
        spans = np.where((years < 0).any(axis=0), np.inf, np.ptp(years, axis=0))
        if spans[_YEAR_FIRST] < spans[orders].min():
            orders.append(_YEAR_FIRST)
    return orders
