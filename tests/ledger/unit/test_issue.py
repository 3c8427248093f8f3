"""What a year's bills build on, when they are refused, and their postings."""

from datetime import date
from decimal import Decimal

import pytest

from irm.base.errors import InputError
from irm.base.period import Period
from irm.billing.continuity import BroughtForward
from irm.ledger import issue
from irm.ledger.postings import POOL, Account
from tests.ledger.unit.builders import bill, books, credits, debits, gist, terms

ASSESSED = credits(Account.TRUE_UPS, 2024, A=9, B=-4)


def test_a_run_bills_the_true_ups_that_are_due():
    assert issue.true_ups_for(books(terms(), postings=ASSESSED), 2025, {}) == {"A": 9, "B": -4}


def test_a_correction_takes_up_new_true_ups_unless_the_books_have_moved_on():
    standing = {"A": bill("A", true_up=6), "B": bill("B", risk=1)}
    postings = [*ASSESSED, *issue.bill_postings(standing.values(), 2025)]
    years = [terms(2024), terms(2025)]
    assert issue.true_ups_for(books(*years, postings=postings), 2025, standing) == {"A": 9, "B": -4}
    valued = books(*years, postings=postings, valued=[2025])
    followed = books(*years, terms(2026), postings=postings)
    assert issue.true_ups_for(valued, 2025, standing) == {"A": 6}
    assert issue.true_ups_for(followed, 2025, standing) == {"A": 6}


def test_only_earlier_years_are_brought_forward():
    postings = [*credits(Account.OPENING, 2023, A=50), *debits(Account.REIMBURSED, 2025, A=7)]
    three = books(
        terms(2023, "A"),
        terms(2024, "X", unit_aliases={"A": "X"}, years_covered={"X": 0.5}),
        terms(2025, "Y", unit_aliases={"X": "Y"}),
        postings=postings,
        valued=[2023],
    )
    assert issue.brought_forward(three, 2025) == BroughtForward(
        year=2024,
        end=date(2025, 1, 1),
        equity=Decimal(150),
        opening_balance=Decimal(50),
        covered={"X": 0.5},
        known_as={"A": "X", "X": "X"},
    )
    assert issue.brought_forward(three, 2023) == BroughtForward()
    assert issue.brought_forward(three, 2027).end is None


@pytest.mark.parametrize(
    ("year", "expected"),
    [
        (2023, [("year_out_of_order", "alert", "year", None)]),
        (2024, []),
        (2025, []),
        (2026, []),
        (2027, [("year_skipped", "alert", "year", None)]),
    ],
)
def test_a_year_that_does_not_follow_the_last_is_pointed_out(year, expected):
    assert gist(issue.sequence_notices(books(terms(2024), terms(2025)), year)) == expected


def test_a_notice_of_sequence_names_the_nearest_year():
    apart = books(terms(2020), terms(2021), terms(2026), terms(2027))
    skipped, out_of_order = issue.sequence_notices(apart, 2024)
    assert "those of 2021" in skipped.text
    assert "Bills for 2026" in out_of_order.text
    assert [each.code for each in issue.sequence_notices(apart, 2026)] == ["year_skipped"]


@pytest.mark.parametrize(
    "new",
    [
        terms(2025),
        terms(2023),
        terms(2026),
        terms(2025, currency="eur"),
        terms(2025, currency=""),
        terms(2025, decimals=3),
        terms(2024, currency="JPY", decimals=0, period=Period.fiscal(2024, 7)),
    ],
)
def test_bills_that_continue_the_books_or_correct_their_only_year_are_allowed(new):
    assert issue.require_continuity(books(terms(2024)), new) is None


@pytest.mark.parametrize(
    ("new", "cause"),
    [
        (terms(2025, currency="USD"), "are in EUR, and this model is in USD"),
        (terms(2025, period=Period.fiscal(2025, 7)), "which overlaps. "),
        (terms(2025, period=Period(date(2025, 1, 2), date(2026, 1, 1))), "which leaves a gap. "),
        (terms(2023, period=Period.fiscal(2023, 7)), "which leaves a gap. "),
        (terms(2024), "2024 is closed"),
    ],
)
def test_bills_that_break_the_books_are_refused(new, cause):
    with pytest.raises(InputError, match=cause):
        issue.require_continuity(books(terms(2024), closed=[2024]), new)


def test_a_correction_must_still_meet_the_year_after():
    with pytest.raises(InputError, match="gap"):
        issue.require_continuity(books(terms(), terms(2025)), terms(period=Period.fiscal(2024, 7)))


@pytest.mark.parametrize("new", [terms(2025, decimals=0), terms(2023, decimals=3)])
def test_a_later_year_cannot_have_too_few_decimals_for_what_it_inherits(new):
    with pytest.raises(InputError, match=r"billing\.decimals"):
        issue.require_continuity(books(terms(2024)), new)


def test_premiums_and_overhead_never_reach_the_pool():
    billed = bill("A", risk=100, insurance=20, overhead=5, true_up=-8)
    assert issue.bill_postings([billed], 2024) == [
        (Account.FUNDS, 2024, "A", 100),
        (Account.CONTRIBUTIONS, 2024, "A", -100),
        (Account.FUNDS, 2024, "A", -8),
        (Account.TRUE_UP_DUE, 2024, "A", 8),
    ]


def test_only_a_change_in_the_opening_balance_is_posted_and_to_the_first_year():
    opened = books(terms(2024), postings=credits(Account.OPENING, 2024, A=50))
    assert issue.opening_postings(opened, None, 2025) == []
    assert issue.opening_postings(opened, Decimal(50), 2025) == []
    assert issue.opening_postings(opened, Decimal(80), 2025) == [
        (Account.FUNDS, 2024, POOL, 30),
        (Account.OPENING, 2024, POOL, -30),
    ]
