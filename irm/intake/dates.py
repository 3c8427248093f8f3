"""Dates as people write them. The order of day and month is decided for a whole column."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from irm.base.arrays import Integers
from irm.base.errors import InputError
from irm.intake.sheets import Cell
from irm.intake.table import MOST_LISTED, Table, as_text, examples

BLANK, _INVALID = 0, -1
_ORDERS = ("dmy", "mdy", "ymd")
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
_EXCEL_EPOCH = date(1899, 12, 30)


def stamp(day: date) -> int:
    """A date as yyyymmdd. An unknown month or day is written 00."""
    return day.year * 10_000 + day.month * 100 + day.day


def _checked(year: int, month: int = 0, day: int = 0) -> int:
    year += 0 if year >= 100 else 2000 if year < 69 else 1900
    try:
        date(year, month or 1, day or 1)
    except (ValueError, OverflowError):
        return _INVALID
    return year * 10_000 + month * 100 + day if 1900 <= year <= 2200 else _INVALID


def _full(year: int, month: int, day: int) -> int:
    return _checked(year, month, day) if month and day else _INVALID


def _from_number(number: float) -> int:
    whole = int(number) if abs(number) < 1e9 else 0
    if 1900 <= number <= 2200 and number == whole:
        return _checked(whole)
    if 10_000 <= number < 110_000:
        return stamp(_EXCEL_EPOCH + timedelta(whole))
    if 190_001 <= whole <= 220_012 and whole % 100:
        return _checked(whole // 100, whole % 100)
    return _full(whole // 10_000, whole // 100 % 100, whole % 100) if whole > 1e7 else _INVALID


@lru_cache(maxsize=65536)
def _from_text(text: str) -> tuple[int, int, int]:
    """The date under each of `_ORDERS`."""
    text = _WEEKDAY.sub("", as_text(text).lower().removeprefix("'"))
    if text in ("", "n/a", "na", "#n/a", "null", "none", "-"):
        return BLANK, BLANK, BLANK
    if re.fullmatch(r"\d+([.,]\d+)?", text) and not re.fullmatch(r"\d\d?\.\d{4}", text):
        return (_from_number(float(text.replace(",", "."))),) * 3
    if year := re.fullmatch(r"[fc]y ?(\d\d|\d{4})", text):
        return (_checked(int(year[1])),) * 3
    if re.fullmatch(r"q[1-4]\W?\d{4}|\d{4}\W?q[1-4]", text):
        quarter = int(text[text.index("q") + 1])
        return (_checked(int(re.sub(r"q\d|\D", "", text)), 3 * quarter - 1),) * 3
    words = re.findall(r"[^\W\d年月日]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", "", text))
    parts = re.findall(r"\d+", text)
    values = [int(part[:9]) for part in parts]
    if words:
        month = _MONTHS.get(words[0][:4]) or _MONTHS.get(words[0][:3])
        if not month or len(words) > 1 or len(values) not in (1, 2):
            return (_INVALID,) * 3
        if len(values) == 1:
            return (_checked(values[0], month),) * 3
        day, year_number = values[::-1] if len(parts[0]) == 4 else values
        return (_full(year_number, month, day),) * 3
    if len(values) == 2 and 4 in map(len, parts) and min(values):
        return (_checked(max(values), min(values)),) * 3
    if len(values) != 3:
        return (_INVALID,) * 3
    a, b, c = values
    if len(parts[0]) == 4:
        return (_full(a, b, c),) * 3
    return _full(c, b, a), _full(c, a, b), _full(a, b, c) if len(parts[2]) <= 2 else _INVALID


def _readings(cell: Cell) -> tuple[int, int, int]:
    if isinstance(cell, str):
        return _from_text(_TIME.sub("", cell) if ":" in cell else cell)
    return (stamp(cell) if isinstance(cell, date) else _from_number(cell),) * 3


def is_date(cell: Cell) -> bool:
    return max(_readings(cell)) > BLANK


def year_in(cell: Cell) -> int | None:
    """The year that a header such as 2024 or FY2024 names."""
    match = re.fullmatch(r"(?:[fc]y|year)? ?((?:19|20|21)\d\d)(?:\.0)?", as_text(cell).lower())
    return int(match[1]) if match else None


def fiscal_years(stamps: Integers, first_month: int) -> Integers:
    """A year that starts after January is named for the calendar year of its end."""
    return stamps // 10_000 + ((stamps // 100 % 100 >= first_month) & (first_month > 1))


class Dates(NamedTuple):
    stamps: Integers
    """As yyyymmdd; `BLANK` where there is none."""
    settled: bool
    """False if days and months may be the other way round."""


def dates(
    table: Table, column: int, meaning: Callable[[Integers], Integers] = lambda s: s // 10_000
) -> Dates:
    """An unsettled order is an error only if it changes the `meaning` of some stamp."""
    codes, cells = table.distinct(column)
    readings = np.array([_readings(cell) for cell in cells], dtype=int).reshape(-1, 3)
    header, stated = table.headers[column], table.keys.date_order
    # A two-digit year may come first only if that makes better sense than the alternatives.
    orders = [_ORDERS.index(stated)] if stated else [0, 1]
    years = readings[readings[:, 0] != BLANK] // 10_000
    if not stated and len(years):
        spans = np.where((years < 0).any(axis=0), np.inf, np.ptp(years, axis=0))
        orders += [2] * bool(spans[2] < spans[:2].min())
    if (bad := np.flatnonzero((readings[:, orders] == _INVALID).all(axis=1))).size:
        raise InputError(
            *(
                f"{table.at(np.flatnonzero(np.isin(codes, each)))}: {header!r} holds "
                f"{examples(cells[each])}, which is not a date or a year. Write it as 2024-03-31."
                for each in np.split(bad, range(1, MOST_LISTED))
                if each.size
            )
        )
    possible = [order for order in orders if (readings[:, order] != _INVALID).all()] or orders
    options = readings[:, possible]
    options = np.where(options == _INVALID, options.max(axis=1, keepdims=True), options)
    meanings = meaning(options)
    if (unsure := np.flatnonzero((meanings != meanings[:, :1]).any(axis=1))).size:
        raise InputError(
            f"{table.at(np.flatnonzero(np.isin(codes, unsure)))}: {header!r} holds "
            f"{examples(cells[unsure])}, where the order of day, month and year is unclear and "
            f'changes the result. Set {table.section}.date_order = "dmy", "mdy" or "ymd".'
        )
    return Dates(options[codes, 0], bool((options == options[:, :1]).all()))
