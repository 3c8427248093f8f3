"""Dates as people write them. The order of day and month is decided for a whole column."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from irm.base.arrays import Integers, Objects
from irm.base.dates import BLANK, RecordedDate, RecordedDates, date_key
from irm.base.errors import InputError
from irm.base.notices import Answer, Question
from irm.tables.blanks import EPOCH_1900
from irm.tables.sheets import Cell
from irm.tables.table import InputTable, as_text

# A cell is read as the key of a date, or as one of these, which sort before every key.
_INVALID = -1
_PLACEHOLDER = -2
_MOST_DAYS = 50_000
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
_DAY_ZERO = [date_key(RecordedDate(1900, 1, day)) for day in range(3)]
"""What spreadsheets and databases show for a date of zero."""


def _checked(year: int, month: int = 0, day: int = 0) -> int:
    """The key of a date whose month and day may be unknown, or `_INVALID`."""
    if year < 69:
        year += 2000
    elif year < 100:
        year += 1900
    recorded = RecordedDate(year, month, day)
    try:
        recorded.first_possible_day()
    except (ValueError, OverflowError):
        return _INVALID
    return date_key(recorded) if 1900 <= year <= 2200 else _INVALID


def _full(year: int, month: int, day: int) -> int:
    """As `_checked`, for a date that must have its month and day."""
    return _checked(year, month, day) if month and day else _INVALID


def _from_number(number: float, epoch: date) -> int:
    """A year, an Excel serial number, yyyymm or yyyymmdd."""
    whole = int(number) if abs(number) < 1e9 else 0
    if 1900 <= number <= 2200 and number == whole:
        return _checked(whole)
    if 10_000 <= number < 110_000:
        return date_key(epoch + timedelta(whole))
    digits = str(whole)
    if 190_001 <= whole <= 220_012 and not digits.endswith("00"):
        return _checked(int(digits[:4]), int(digits[4:]))
    return _full(*RecordedDate.from_key(whole)) if whole > 1e7 else _INVALID


def _in_any_order(day: int) -> tuple[int, int, int]:
    return day, day, day


@lru_cache(maxsize=65536)
def _from_text(text: str, epoch: date) -> tuple[int, int, int]:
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
        return _in_any_order(_from_number(float(text.replace(",", ".")), epoch))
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


def _readings(cell: Cell, epoch: date = EPOCH_1900) -> tuple[int, int, int]:
    """The cell's date under each of `_ORDERS`."""
    if isinstance(cell, str):
        return _from_text(str(_without_time(cell)), epoch)
    if isinstance(cell, date):
        return _in_any_order(date_key(cell) if 1900 <= cell.year <= 2200 else _PLACEHOLDER)
    return _in_any_order(_from_number(cell, epoch) if cell else _PLACEHOLDER)


def _column_readings(cells: Objects, epoch: date) -> Integers:
    """Shape (cells, orders). '2011/12' is a fiscal year if all its column is, and else a month."""
    readings = np.array([_readings(cell, epoch) for cell in cells], dtype=int).reshape(-1, 3)
    readings[np.isin(readings, [*_DAY_ZERO, _PLACEHOLDER]).any(axis=1)] = _PLACEHOLDER
    dated = np.flatnonzero(readings.max(axis=1) > BLANK)
    if len(dated) > 1 and all(_end_of_span(as_text(cell)) for cell in cells[dated]):
        for place in dated:
            readings[place] = _checked(_end_of_span(as_text(cells[place])) or 0)
    return readings


def likeliest_dates(table: InputTable, column: int) -> Integers:
    """The keys of a column that is only consulted, and so never refused. A non-date is blank."""
    codes, cells = table.codes(column)
    if len(cells) > _MOST_DAYS:  # they have times
        of_cell, cells = pd.factorize(np.array([_without_time(x) for x in cells], dtype=object))
        codes = of_cell[codes]
    readings = _column_readings(cells, table.epoch)
    orders = _orders_to_try(readings, table.settings.date_order)
    order = orders[(readings[:, orders] > BLANK).sum(axis=0).argmax()]
    return np.asarray(np.maximum(readings[codes, order], BLANK))


def _without_time(cell: Cell) -> Cell:
    return _TIME.sub("", cell) if isinstance(cell, str) and ":" in cell else cell


def is_date(cell: Cell) -> bool:
    """Whether the cell is a date or a year, in some order of day, month and year."""
    return max(_readings(cell)) > BLANK


def year_in(cell: Cell) -> int | None:
    """The year that a header such as 2024 or FY2024 names."""
    if year := _end_of_span(as_text(cell)):
        return RecordedDate.from_key(max(_checked(year), BLANK)).year or None
    match = re.fullmatch(r"(?:[fc]y|year)? ?((?:19|20|21)\d\d)(?:\.0)?", as_text(cell).lower())
    return int(match[1]) if match else None


class DateColumn(NamedTuple):
    """A column read as dates."""

    keys: Integers
    """Of the rows' recorded dates."""
    is_certain: bool
    """False if days and months may be the other way round."""


def read_dates(
    table: InputTable,
    column: int,
    meaning: Callable[[RecordedDates], Integers] = lambda dates: dates.year,
    *,
    allow_placeholders: bool = False,
    most_mistyped: float = 0.0,
) -> DateColumn:
    """Read a column of dates or years, in the order of day and month that suits all of it.

    Where several orders do, that is an error only if it changes the `meaning` of some date.
    Words and fillers are blank if allowed. So are mistyped dates, up to that share of the rows.
    """
    codes, cells = table.distinct(column)
    readings = _column_readings(cells, table.epoch)
    is_placeholder = readings[:, 0] == _PLACEHOLDER
    table.refuse_wrong_column(column, readings.max(axis=1) < BLANK, "dates or years", is_date)
    readings[is_placeholder] = BLANK if allow_placeholders else _INVALID

    orders = _orders_to_try(readings, table.settings.date_order)
    unreadable = (readings[:, orders] == _INVALID).all(axis=1)
    if unreadable[codes].sum() > most_mistyped * sum(map(len, (table, *table.peers))):
        table.refuse_values(column, unreadable, "not a date or a year. Write it as 2024-03-31.")
    readings[unreadable] = BLANK
    suit_all = [order for order in orders if (readings[:, order] != _INVALID).all()]
    if len(suit_all) > 1 and np.ptp(readings[:, suit_all], axis=1).any():
        others = _column_readings(pd.unique(table.in_peers(column)), table.epoch)
        others = others[others.max(axis=1) > BLANK]
        suit_all = [order for order in suit_all if (others[:, order] > BLANK).all()] or suit_all
    options = readings[:, suit_all or orders]
    # In a column of mixed orders, a date that can be read only one way is read that way.
    options = np.where(options == _INVALID, options.max(axis=1, keepdims=True), options)
    meanings = meaning(RecordedDates(options))
    unclear = np.flatnonzero((meanings != meanings[:, :1]).any(axis=1))
    if unclear.size:
        key = f"{table.section}.date_order"
        question = Question(
            code="date_order_unclear",
            text=f"{table.holding(column, unclear)}, where the order of day, month and year is "
            f'unclear and changes the result. Set {key} = "dmy", "mdy" or "ymd".',
            answers=tuple(Answer(_ORDERS[order], {key: _ORDERS[order]}) for order in orders),
        )
        raise InputError.asking(question, key)
    is_certain = bool((options == options[:, :1]).all())
    return DateColumn(options[codes, 0], is_certain)


def read_years(table: InputTable, column: int, first_month: int = 1) -> Integers:
    """Read a column of dates or years as fiscal years, with 0 for a blank."""
    return RecordedDates(read_dates(table, column).keys).fiscal_year(first_month)


def _orders_to_try(readings: Integers, stated: str | None) -> list[int]:
    """A two-digit year may come first only if the dates then span fewer years."""
    if stated:
        return [_ORDERS.index(stated)]
    orders = [_DAY_FIRST, _MONTH_FIRST]
    filled = readings[readings[:, _DAY_FIRST] != BLANK]
    if len(filled):
        spans = np.ptp(RecordedDates(filled).year, axis=0).astype(float)
        spans[(filled == _INVALID).any(axis=0)] = np.inf
        if spans[_YEAR_FIRST] < spans[orders].min():
            orders.append(_YEAR_FIRST)
    return orders
