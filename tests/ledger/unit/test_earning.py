"""Contributions and interest, earned by the day. 2025 has five spans of 73 days."""

from datetime import date
from decimal import Decimal

import pytest

from irm.base.period import Period
from irm.ledger.earning import interest_postings, unearned_postings, years_interest
from irm.ledger.postings import POOL, Account
from tests.ledger.unit.builders import books, credits, debits, terms, unit

FIFTHS = [date(2025, 3, 14), date(2025, 5, 26), date(2025, 8, 7), date(2025, 10, 19)]


def unearned(of, *days):
    for day in days:
        of = of.after(unearned_postings(of, 2025, day))
    held = of.by_unit(Account.UNEARNED, 2025)
    return [-held.get(name, 0) for name in of.terms[2025].units]


@pytest.mark.parametrize(
    ("day", "held"),
    [
        (date(2024, 6, 30), "100"),
        (date(2025, 1, 1), "99.73"),
        (FIFTHS[0], "80"),
        (date(2025, 12, 30), "0.27"),
        (date(2025, 12, 31), "0"),
        (date(2026, 6, 30), "0"),
    ],
)
def test_what_is_paid_in_for_the_days_after_a_date_is_held_back(day, held):
    assert unearned(books(terms(2025, "A")), day) == [Decimal(held)]


def test_a_later_valuation_releases_only_the_days_between():
    early = books(terms(2025, "A"))
    early = early.after(unearned_postings(early, 2025, FIFTHS[0]))
    assert early.equity == 20
    assert unearned_postings(early, 2025, FIFTHS[0]) == []
    assert unearned_postings(early, 2025, FIFTHS[2]) == [
        (Account.DEFERRED, 2025, "A", -40),
        (Account.UNEARNED, 2025, "A", 40),
    ]


def test_a_unit_earns_over_its_own_days_of_cover():
    """A joins after a fifth of the year, B leaves after two, and C left before it began."""
    units = {
        "A": unit("A", joined=date(2025, 3, 15)),
        "B": unit("B", left=FIFTHS[1]),
        "C": unit("C", left=date(2024, 6, 30)),
    }
    year = books(terms(2025, units))
    assert unearned(year, FIFTHS[0]) == [100, 50, 0]
    assert unearned(year, FIFTHS[1]) == [75, 0, 0]


def test_what_was_held_for_a_unit_that_a_correction_dropped_is_released():
    both = books(terms(2025))
    corrected = books(terms(2025, "A"), postings=unearned_postings(both, 2025, FIFTHS[0]))
    after = corrected.after(unearned_postings(corrected, 2025, FIFTHS[0]))
    assert after.by_unit(Account.UNEARNED, 2025) == {"A": -80, "B": 0}


def test_interest_is_on_what_is_brought_into_the_year_reserves_included():
    """2024 leaves 1,000 + 200 - 30, and 10 that are due. What 2025 pays in earns nothing."""
    postings = [
        *credits(Account.OPENING, 2024, **{POOL: 1000}),
        *debits(Account.REIMBURSED, 2024, A=30),
        *debits(Account.RESERVED, 2024, A=500),
        *credits(Account.TRUE_UPS, 2024, A=10),
    ]
    two = books(terms(2024), terms(2025), postings=postings)
    assert [years_interest(two, year, 0.1) for year in (2024, 2025)] == [100, 118]


def test_a_short_year_earns_interest_for_its_days():
    short = terms(2025, period=Period(date(2025, 10, 20), date(2026, 1, 1)))
    assert years_interest(books(terms(2024), short), 2025, 0.1) == 4


def test_interest_is_booked_as_the_days_pass_and_no_further_than_the_years_end():
    year = books(terms(2025))
    earned = []
    for day in [FIFTHS[0], FIFTHS[0], FIFTHS[3], date(2027, 1, 1)]:
        year = year.after(interest_postings(year, 2025, Decimal(50), day))
        earned.append(-year.balance(Account.INTEREST))
    assert earned == [10, 10, 40, 50]
    assert year.balance(Account.FUNDS) == 250
