"""Closing a year, a leaver's balance, and an insurer's payment on a claim."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from irm.base.errors import InputError
from irm.cover.policy import Policy
from irm.ledger.books import ClaimPayment
from irm.ledger.decisions import Leaver, claim_payment, closing_postings, leaver, leaving_postings
from irm.ledger.earning import unearned_postings
from irm.ledger.postings import Account
from tests.ledger.unit.builders import books, credits, debits, loss, terms, unit, valued

OWING = Leaver("A", Decimal(40))
DAY = date(2025, 2, 1)
PROPERTY = Policy(name="Property", event_type=("Fire",), deductible=50)
CRIME = Policy(name="Crime", event_type=("Theft",))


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


def test_a_year_that_was_last_valued_before_its_end_cannot_be_closed():
    before = books(terms(), valued=[2024])
    early = before.after(unearned_postings(before, 2024, date(2024, 12, 30)))
    with pytest.raises(InputError, match="Settle it as at 2024-12-31 or later"):
        closing_postings(early, 2024)


def payment(event_id="c-17", amount="12", policy=None, insurance=(PROPERTY, CRIME)):
    """C-17 is a fire of 2024 that has cost A 60 and B 20. 2023 kept no list of its losses."""
    year = terms(insurance=insurance)
    rows = [loss("C-16", "A", 500), loss("C-17", "A", 60, paid=5), loss("C-17", "B", 20)]
    valuations = {2023: replace(valued(), losses=None), 2024: valued(*rows, year=year)}
    both = books(terms(2023), year)
    return claim_payment(both, valuations, event_id, Decimal(amount), policy=policy, day=DAY)


def test_a_payment_finds_its_claim_however_spelt_and_the_one_policy_that_covers_it():
    recorded = ClaimPayment(claim="c-17", policy="Property", amount=Decimal("12.01"), paid_on=DAY)
    assert payment(" c-17 ", "12.005") == (recorded, "C-17")


def test_a_payment_may_be_anything_from_nothing_to_all_that_is_incurred():
    assert [payment(amount=each)[0].amount for each in ("0", "80")] == [0, 80]


def test_a_payment_must_name_its_policy_if_several_cover_the_claim():
    tower = [PROPERTY, Policy(name="Umbrella")]
    with pytest.raises(InputError, match="'Property' and 'Umbrella' cover C-17"):
        payment(insurance=tower)
    assert payment(policy="Umbrella", insurance=tower)[0].policy == "Umbrella"


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"event_id": "C-18"}, "no settled claim has the id 'C-18'"),
        ({"event_id": ""}, "no settled claim has the id ''"),
        ({"amount": "80.01"}, "C-17 has cost 80.00"),
        ({"amount": "-0.01"}, "between 0 and that"),
        ({"policy": "Proprety"}, "--policy: 2024 has no policy 'Proprety'.*Property"),
        ({"policy": "Crime"}, "'Crime' does not cover C-17"),
        ({"insurance": [CRIME]}, "no policy of 2024 covers C-17"),
    ],
)
def test_a_payment_that_the_claim_cannot_take_is_refused(keys, problem):
    with pytest.raises(InputError, match=problem):
        payment(**keys)
