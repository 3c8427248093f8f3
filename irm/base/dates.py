"""Dates as records give them: known to the day, the month or only the year, or left blank.

Frames and stored documents hold a date as its key, a whole number that sorts as the dates do.
Only this file takes a key apart. It is yyyymmdd, with 00 for an unknown part, and cannot change:
stored documents are compared by hash.
"""

from datetime import date
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from irm.base.arrays import Flags, Integers
from irm.base.period import Period, month_end

BLANK = 0
"""The key of a date that was left blank."""


class RecordedDate(NamedTuple):
    """One date. An unknown part is 0, so a bare year or month sorts before its own days."""

    year: int
    month: int = 0
    day: int = 0

    @classmethod
    def from_key(cls, key: int) -> Self:
        """The date that a frame or a stored document holds under this key."""
        year, month_and_day = divmod(int(key), 10_000)
        return cls(year, *divmod(month_and_day, 100))

    def first_possible_day(self) -> date:
        """The earliest day that the record can mean. `ValueError` if it is blank or impossible."""
        return date(self.year, self.month or 1, self.day or 1)

    def last_possible_day(self, first_month: int = 1) -> date:
        """The latest day that the record can mean. A bare year names the fiscal year."""
        if not self.month:
            return Period.fiscal(self.year, first_month).last_day
        return date(*self) if self.day else month_end(self.year, self.month)

    def __str__(self) -> str:
        """As much as is known: '2024-03-31', '2024-03', '2024' or ''."""
        return "-".join(f"{part:02}" for part in self if part)


def date_key(day: date | RecordedDate) -> int:
    """The number under which frames and stored documents hold a date."""
    return day.year * 10_000 + day.month * 100 + day.day


class RecordedDates:
    """A column of recorded dates, made from their keys. Every array has the keys' shape."""

    def __init__(self, keys: ArrayLike) -> None:
        self._keys = np.asarray(keys, dtype=np.int64)
        self.year, month_and_day = np.divmod(self._keys, 10_000)
        self.month, self.day = np.divmod(month_and_day, 100)

    def has_month(self) -> Flags:
        """Whether each date is known at least to the month."""
        return self.month > 0

    def fiscal_year(self, first_month: int) -> Integers:
        """The year whose `Period.fiscal` holds each date. A bare year names the fiscal year."""
        return self.year + ((self.month >= first_month) & (first_month > 1))

    def starts_in(self, period: Period) -> Flags:
        """Whether the first possible day of each date is in the period."""
        first: Integers = self._keys + 100 * (self.month == 0) + (self.day == 0)
        return (date_key(period.start) <= first) & (first < date_key(period.end))

    def is_after(self, day: date) -> Flags:
        """Whether each date is surely later than this day."""
        return self._keys > date_key(day)

    def overlaps(self, period: Period) -> Flags:
        """Whether any possible day of each date is in the period."""
        last: Integers = self._keys + 1200 * (self.month == 0) + 31 * (self.day == 0)
        begins_in_time = self._keys <= date_key(period.last_day)
        return begins_in_time & (date_key(period.start) <= last) & (period.days > 0)
