"""A year's age in months, and how much of it has developed at any age."""

from dataclasses import replace
from datetime import date
from math import nan

import pandas as pd
import pytest
from pytest import approx

from irm.base.errors import InputError
from irm.base.period import Period
from irm.history.development import Pattern, chain_ladder
from irm.history.triangles import Triangle

YEARLY = Pattern.yearly([2, 1.6], tail=1.25)
"""A quarter shows at 12 months, a half at 24, and four fifths at 36."""
MID_YEAR = Pattern((6, 5 / 3), (6, 18, 30), latest_age=6)
"""A tenth shows at 6 months, three fifths at 18, and all at 30."""


@pytest.mark.parametrize(
    ("first_month", "day", "age"),
    [
        (1, date(2023, 12, 31), 0),
        (1, date(2024, 1, 1), 1 / 31),
        (1, date(2024, 2, 28), 1 + 28 / 29),
        (1, date(2024, 2, 29), 2),
        (1, date(2024, 4, 15), 3.5),
        (1, date(2024, 12, 31), 12),
        (1, date(2025, 1, 31), 13),
        (7, date(2023, 9, 30), 3),
        (7, date(2024, 6, 30), 12),
        (7, date(2025, 12, 31), 30),
    ],
)
def test_age_is_the_months_from_a_years_start_to_the_end_of_the_day(first_month, day, age):
    assert Period.fiscal(2024, first_month).age(day) == approx(age)


def test_a_period_that_starts_within_a_month_has_only_the_rest_of_it():
    assert Period(date(2024, 4, 16), date(2025, 1, 1)).age(date(2024, 5, 31)) == approx(1.5)


@pytest.mark.parametrize(
    ("age", "share"),
    [(0, 0), (3, 1 / 16), (12, 0.25), (13, 13 / 48), (18, 0.375), (30, 0.65), (36, 0.8), (99, 0.8)],
)
def test_the_share_developed_is_linear_between_ages(age, share):
    assert YEARLY.share_developed(age) == approx(share)


def test_the_factor_to_ultimate_falls_by_degrees_and_ends_at_the_tail():
    factors = [YEARLY.to_ultimate(age) for age in (12, 13, 24, 36, 99)]
    assert factors == approx([4, 48 / 13, 2, 1.25, 1.25])


def test_a_year_that_is_not_over_has_an_ultimate_for_its_elapsed_part_only():
    assert [YEARLY.to_ultimate(age) for age in (0, 3, 6)] == approx([4, 4, 4])
    assert MID_YEAR.to_ultimate(6) == approx(5)


def test_losses_that_never_grow_have_no_factor_though_their_year_fills_up():
    filling = Pattern((4, 1), (3, 15, 27))
    assert [filling.to_ultimate(age) for age in (1, 3, 9, 12, 14, 40)] == approx([1] * 6)
    assert [Pattern().to_ultimate(age) for age in (0, 5, 40)] == [1, 1, 1]


def test_a_pattern_that_ends_within_the_year_does_not_forecast_the_rest_of_it():
    young = Pattern((3,), (3, 6))
    assert [young.to_ultimate(age) for age in (3, 6, 9, 24)] == approx([1.5, 1, 1, 1])


def test_the_share_at_a_years_end_lies_between_those_of_the_losses_so_far():
    """A fifth of the first half's losses shows at 6 months, and three fifths of all at 18."""
    assert [MID_YEAR.share_developed(age) for age in (9, 12, 15)] == approx([0.25, 0.4, 0.5])


def test_a_triangle_that_starts_after_the_first_year_says_nothing_of_younger_losses():
    old = Pattern((2,), (24, 36))
    assert old.to_ultimate(24) == approx(2)
    with pytest.raises(InputError, match="starts at 24 months, and the latest losses are 18"):
        old.to_ultimate(18)


def test_a_pattern_that_goes_by_years_stays_as_it_is():
    assert YEARLY.by_year() == YEARLY
    assert MID_YEAR.by_year() == MID_YEAR


def test_yearly_steps_go_through_the_latest_valuation_and_leave_the_rest_to_the_tail():
    """5%, 40%, 60%, 80% and 100% show at these ages."""
    half_yearly = Pattern((8, 1.5, 4 / 3, 1.25), (6, 12, 18, 24, 30))
    at_year_ends = half_yearly.by_year()
    assert (at_year_ends.ages, at_year_ends.factors) == ((12, 24), approx([2]))
    assert at_year_ends.tail == approx(1.25)
    in_june = replace(half_yearly, latest_age=6).by_year()
    assert (in_june.ages, in_june.tail) == ((6, 18, 30), approx(1))
    assert in_june.factors == approx([12, 5 / 3])


def test_yearly_steps_begin_at_the_first_age_that_the_pattern_has():
    late = Pattern((2, 2, 1.5), (6, 15, 21, 27), latest_age=3).by_year()
    assert (late.ages, late.factors) == ((15, 27), approx([3]))


def ladder(ages, *years, tail=1.0):
    values = pd.DataFrame(years, range(2020, 2020 + len(years)), ages, dtype=float)
    return chain_ladder(Triangle("here", values), tail)


def test_each_factor_comes_from_the_years_that_have_both_its_ages():
    """The first year's youngest value is unknown, and not zero."""
    rows = [nan, 100, 110], [40, 60, 66], [60, 90, nan], [20, nan, nan]
    found = ladder([12, 24, 36], *rows, tail=2)
    assert found.factors == approx([1.5, 1.1])
    assert found.ultimate == approx(2 * (110 + 66 + 99 + 33))
    assert found.ibnr == approx(616 - 286)


def test_a_year_that_was_not_valued_at_an_age_is_read_off_its_own_line():
    """The first year stands at 130 at 15 months."""
    found = ladder([12, 15, 24], [100, nan, 220], [50, 80, nan])
    assert (found.ages, found.latest_age) == ((12, 15, 24), 15)
    assert found.factors == approx([210 / 150, 220 / 130])
    assert found.ultimate == approx(220 + 80 * 220 / 130)


def test_valuations_over_a_year_apart_count_only_where_no_other_year_shows_the_growth():
    """The first year's line gives 200 at 24 months."""
    found = ladder([12, 24, 36], [100, nan, 300], [50, 60, nan])
    assert found.factors == approx([60 / 50, 300 / 200])


def test_the_youngest_year_is_developed_for_the_months_that_it_has_had():
    """Its quarter of a year will come to a quarter of the 200 that the first year did."""
    found = ladder([3, 12, 15], [10, 160, 200], [10, nan, nan])
    assert (found.factors, found.latest_age) == (approx([16, 1.25]), 3)
    assert (found.ultimate, found.ibnr) == approx((250, 40))


def test_first_months_that_show_nothing_are_left_out():
    found = ladder([3, 6, 12, 24], [0, 10, 40, 60], [0, 20, 50, nan])
    assert (found.ages, found.factors) == ((6, 12, 24), approx([3, 1.5]))


def test_the_order_of_ages_and_empty_rows_and_columns_do_not_matter():
    found = ladder([24, 18, 12], [30, nan, 10], [nan, nan, 5], [nan, nan, nan])
    assert (found.ages, found.factors, found.ultimate) == ((12, 24), approx([3]), approx(45))


@pytest.mark.parametrize("rows", [[[nan, 50], [10, nan]], [[0, 50], [10, nan]]])
def test_a_step_that_no_year_shows_is_refused(rows):
    with pytest.raises(InputError, match="here: nothing shows the growth from 12 to 24 months"):
        ladder([12, 24], *rows)
