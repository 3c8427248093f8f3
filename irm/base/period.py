"""Spans of days: a fiscal year, and the part of it for which a unit is covered."""

from calendar import monthrange
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self


@dataclass(frozen=True)
class Period:
    """The days from `start` up to, but not including, `end`."""

    start: date
    end: date
    """The day after the last."""

    @classmethod
    def fiscal(cls, year: int, first_month: int) -> Self:
        """A fiscal year, which is named after the calendar year in which it ends."""
        begins_in = year - 1 if first_month > 1 else year
        return cls(date(begins_in, first_month, 1), date(begins_in + 1, first_month, 1))

    @classmethod
    def inclusive(cls, first_day: date | None, last_day: date | None) -> "Period":
        """The period from one day to another, both included. None leaves that end open."""
        return cls(date.min, date.max).between(first_day, last_day)

    @property
    def days(self) -> int:
        return max((self.end - self.start).days, 0)

    @property
    def years(self) -> float:
        """Its length. Twelve months are exactly 1, whether or not they have a leap day."""
        return 1.0 if self.days == 366 else self.days / 365

    @property
    def last_day(self) -> date:
        return self.end - timedelta(1)

    def between(self, first_day: date | None, last_day: date | None) -> "Period":
        """The part of it from one day to another, both included. It may have no days."""
        start = max(self.start, first_day or self.start)
        end = min(self.last_day, last_day or self.last_day) + timedelta(1)
        return Period(start, max(start, end))

    def share_passed(self, day: date) -> float:
        """The share of its days that are over at the end of `day`."""
        return self.between(None, day).days / self.days if self.days else 1.0

    def age(self, day: date) -> float:
        """The months from its start to the end of `day`. A part of a month counts by its days."""
        return _in_months(day + timedelta(1)) - _in_months(self.start)

    def __str__(self) -> str:
        return f"{self.start} to {self.last_day}"


def _in_months(day: date) -> float:
    return 12 * day.year + day.month + (day.day - 1) / monthrange(day.year, day.month)[1]


def month_end(year: int, month: int) -> date:
    """The last day of a month. One outside 1 to 12 falls in an earlier or a later year."""
    years, month = divmod(month - 1, 12)
    return date(year + years, month + 1, monthrange(year + years, month + 1)[1])


def fiscal_year_of(day: date, first_month: int) -> int:
    """The year whose `Period.fiscal` holds this day."""
    return day.year + (1 < first_month <= day.month)


def typed_day(text: str) -> date:
    """A day as an option or a form gives it. Raises `ValueError` with the remedy."""
    with suppress(ValueError):
        if 1900 <= (day := date.fromisoformat(text)).year <= 2200:
            return day
    raise ValueError(f"{text!r} is not a date. Write it as 2026-03-31.")
