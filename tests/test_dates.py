"""Recorded dates and periods, against the calendar of the standard library and of pandas."""

from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from irm.base.dates import BLANK, RecordedDate, RecordedDates, date_key
from irm.base.period import Period

DAYS = st.dates(date(1900, 1, 1), date(2200, 12, 31))
# Few enough years that a date often falls at the edge of a period.
NEAR_DAYS = st.dates(date(2023, 11, 1), date(2025, 2, 28))


def recorded(day, parts_known):
    return RecordedDate(*day.timetuple()[:parts_known])


def possible_days(record):
    span = pd.Period(str(record))
    return set(pd.date_range(span.start_time, span.end_time).date)


@given(DAYS, st.integers(1, 3))
def test_a_date_comes_back_from_its_key_and_is_written_as_far_as_it_is_known(day, parts_known):
    record = recorded(day, parts_known)
    assert RecordedDate.from_key(date_key(record)) == record
    assert str(record) == "-".join(day.isoformat().split("-")[:parts_known])
    assert record.first_possible_day() == min(possible_days(record))
    column = RecordedDates([date_key(record)])
    assert (column.year[0], column.month[0], column.day[0]) == record
    assert column.has_month()[0] == (parts_known > 1)


def test_keys_are_those_that_stored_documents_hold():
    dates = [date(2024, 3, 9), RecordedDate(2024, 3), RecordedDate(2024)]
    assert list(map(date_key, dates)) == [20240309, 20240300, 20240000]


@given(st.lists(DAYS))
def test_keys_sort_as_days_do(days):
    assert sorted(days, key=date_key) == sorted(days)


def test_a_blank_has_no_text_no_year_and_no_day_in_any_period():
    always = Period.inclusive(None, None)
    blank = RecordedDates([BLANK])
    assert str(RecordedDate.from_key(BLANK)) == ""
    assert blank.fiscal_year(7)[0] == 0
    assert not (blank.overlaps(always)[0] or blank.starts_in(always)[0])
    with pytest.raises(ValueError, match="year"):
        RecordedDate.from_key(BLANK).first_possible_day()


@given(DAYS, st.integers(1, 12))
@example(date(2024, 7, 1), 7)
@example(date(2024, 6, 30), 7)
def test_fiscal_years_are_those_of_pandas(day, first_month):
    last_month = pd.offsets.YearEnd(month=(first_month - 2) % 12 + 1)
    expected = pd.Period(day, last_month)
    keys = [date_key(recorded(day, parts_known)) for parts_known in (3, 2, 1)]
    years = RecordedDates(keys).fiscal_year(first_month)
    assert years.tolist() == [expected.year, expected.year, day.year]
    period = Period.fiscal(expected.year, first_month)
    assert (period.start, period.last_day) == (expected.start_time.date(), expected.end_time.date())


@settings(max_examples=100)
@given(NEAR_DAYS, st.integers(0, 70))
@example(date(2024, 2, 29), 1)
@example(date(2024, 12, 31), 1)
@example(date(2024, 3, 1), 0)
def test_a_date_is_in_a_period_as_its_possible_days_are(start, length):
    period = Period.inclusive(start, start + timedelta(length - 1))
    inside = {start + timedelta(number) for number in range(length)}
    assert period.days == length
    edges = [edge + timedelta(step) for edge in (period.start, period.end) for step in (-1, 0)]
    records = [recorded(day, parts_known) for day in edges for parts_known in (1, 2, 3)]
    column = RecordedDates(list(map(date_key, records)))
    possible = list(map(possible_days, records))
    assert column.overlaps(period).tolist() == [bool(days & inside) for days in possible]
    assert column.starts_in(period).tolist() == [min(days) in inside for days in possible]
