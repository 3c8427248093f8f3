"""Closing a year, and a leaver's balance."""

from datetime import date
from decimal import Decimal

import pytest

from irm.base.errors import InputError
from irm.ledger.decisions import Leaver, closing_postings, leaver, leaving_postings
from irm.ledger.postings import Account
from tests.ledger.unit.builders import books, credits, debits, terms, unit

OWING = Leaver("A", Decimal(40))


def owed(**more_units):
    """A owes 40. B and C have paid in 100 and 300."""
    units = {"A": unit("A"), "B": unit("B"), "C": unit("C", billed=300), **more_units}
    return books(terms(units=units), postings=credits(Account.TRUE_UPS, 2024, A=40))


def test_closing_releases_that_years_outstanding_claims():
    postings = [*debits(Account.RESERVED, 2024, A=30), *debits(Account.RESERVED, 2025, A=5)]
    before = books(terms(), terms(2025), postings=postings, valued=[2024])
    assert closing_postings(before, 2024) == [
        (Account.OUTSTANDING, 2024, "A", 30),
        (Account.RESERVED, 2024, "A", -30),
    ]
    with pytest.raises(InputError, match="2025 has not been settled"):
        closing_postings(before, 2025)


def test_a_leaver_is_found_by_any_name_that_it_has_had():
    renamed = books(
        terms(),
        terms(2025, ["Retail"], unit_aliases={"A": "Retail"}),
        postings=credits(Account.TRUE_UPS, 2024, A=40),
    )
    assert leaver(renamed, "a") == Leaver("Retail", Decimal(40))
    assert leaver(renamed, "B") == Leaver("B", Decimal(0))
    with pytest.raises(InputError, match=r"no unit 'Retial'\. .*Retail"):
        leaver(renamed, "Retial")


@pytest.mark.parametrize(
    ("decision", "due", "funds", "equity"),
    [
        ("final_bill", {"A": 0}, 540, 540),
        ("write_off", {"A": 0}, 500, 500),
        ("reallocate", {"A": 0, "B": 10, "C": 30}, 500, 540),
    ],
)
def test_each_decision_clears_the_balance(decision, due, funds, equity):
    after = owed().after(leaving_postings(owed(), OWING, decision))
    assert after.by_unit(Account.TRUE_UP_DUE, 2024) == due
    assert (after.balance(Account.FUNDS, [2024]), after.equity) == (funds, equity)
    assert after.balance(Account.WRITE_OFFS) == 540 - equity


@pytest.mark.parametrize(
    ("left", "due"),
    [
        (date(2024, 12, 31), {"A": 0, "B": 10, "C": 30}),
        (date(2025, 1, 1), {"A": 0, "B": 8, "C": 24, "D": 8}),
    ],
)
def test_nothing_is_reallocated_to_a_unit_that_will_have_no_next_bill(left, due):
    before = owed(D=unit("D", left=left))
    after = before.after(leaving_postings(before, OWING, "reallocate"))
    assert after.by_unit(Account.TRUE_UP_DUE, 2024) == due


def test_the_last_unit_has_nobody_to_reallocate_to():
    with pytest.raises(InputError, match="none to reallocate to"):
        leaving_postings(books(terms(units="A")), OWING, "reallocate")
