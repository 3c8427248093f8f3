"""Spans of days: a fiscal year, and the part of it for which a unit is covered."""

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
    def last_day(self) -> date:
        return self.end - timedelta(1)

    def between(self, first_day: date | None, last_day: date | None) -> "Period":
        """The part of it from one day to another, both included. It may have no days."""
        start = max(self.start, first_day or self.start)
        end = min(self.last_day, last_day or self.last_day) + timedelta(1)
        return Period(start, max(start, end))

    def __str__(self) -> str:
        return f"{self.start} to {self.last_day}"
