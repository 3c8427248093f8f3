"""Settling a year, and settling it again."""

from dataclasses import replace

import pytest

from irm.base.dates import RecordedDate
from irm.base.errors import InputError
from irm.base.period import Period
from irm.cover.policy import Policy
from irm.ledger.decisions import closing_postings
from irm.ledger.postings import POOL, Account
from irm.model.billing import Billing, InsurerPayment
from tests.ledger.unit.builders import books, credits, gist, loss, patterns, settled, terms

CLAIM = loss("1", "A", 40, open=True)
GROWTH = patterns(amounts=[1.5, 2])


def moved(settlement, account):
    postings = settlement.postings
    return {(each.year, each.unit): each.amount for each in postings if each.account == account}


def first():
    """A's 40 will be 120: the pool pays 30 and holds 80."""
    return settled(books(terms(2024), terms(2025)), CLAIM, year=2024, development=GROWTH)


def test_the_pool_pays_to_date_and_holds_the_rest():
    settlement = first()
    assert settlement.postings == [
        (Account.REIMBURSED, 2024, "A", 30),
        (Account.FUNDS, 2024, "A", -30),
        (Account.RESERVED, 2024, "A", 80),
        (Account.OUTSTANDING, 2024, "A", -80),
    ]
    assert (settlement.books.valued, settlement.books.earned_equity) == ({2024}, 90)
    assert settlement.notices == []


def test_repeating_a_settlement_posts_nothing():
    keys = {"settings": Billing(surplus="refund", interest_rate=0.1, opening_balance=100)}
    once = settled(books(terms()), CLAIM, **keys)
    assert moved(once, Account.TRUE_UP_DUE) == {(2024, "A"): -140, (2024, "B"): -140}
    assert once.books.equity == 0
    assert settled(once.books, CLAIM, last=once, **keys).postings == []


def test_a_claim_that_develops_is_paid_the_difference():
    """A year on it stands at 50, and will be 100."""
    last = first()
    rows = [CLAIM | {"amount": 50.0}, loss("2", "B", 15, 20250301)]
    now = settled(last.books, *rows, last=last, development=GROWTH)
    assert moved(now, Account.REIMBURSED) == {(2024, "A"): 10, (2025, "B"): 5}
    assert moved(now, Account.RESERVED) == {(2024, "A"): -30}


def test_a_year_is_as_old_as_the_register_or_the_latest_valued_year():
    keys = {"year": 2024, "development": GROWTH}
    by_register = settled(books(terms()), CLAIM, as_of=2025, **keys)
    by_books = settled(books(terms(), terms(2025), valued=[2025]), CLAIM, **keys)
    assert moved(by_register, Account.RESERVED) == {(2024, "A"): 40}
    assert moved(by_books, Account.RESERVED) == {(2024, "A"): 40}


def test_a_year_without_losses_must_be_confirmed():
    with pytest.raises(InputError, match="no loss is dated in 2024"):
        settled(books(terms()))
    assert settled(books(terms()), confirms_no_losses=True).books.earned_equity == 200


def test_a_unit_dropped_by_a_correction_pays_back():
    last = first()
    corrected = replace(last.books, terms={2024: terms(units="B")})
    now = settled(corrected, CLAIM, last=last)
    assert moved(now, Account.REIMBURSED) == {(2024, "A"): -30}
    assert [each.code for each in now.notices] == ["losses_not_priced"]


def test_a_merged_units_loss_is_known_from_the_last_valuation():
    merged = books(terms(2024), terms(2025, "M", unit_aliases={"A": "M", "B": "M"}))
    last = settled(merged, CLAIM, year=2024)
    now = settled(last.books, loss("1", "M", 45), last=last, year=2024)
    assert moved(now, Account.REIMBURSED) == {(2024, "A"): 5}


def test_an_insurers_payment_comes_from_the_settings():
    insured = books(terms(insurance=[Policy(name="Property")]))
    payment = InsurerPayment(policy="Property", year=2024, amount=12)
    now = settled(insured, CLAIM, settings=Billing(insurer_payments=(payment,)))
    assert moved(now, Account.REIMBURSED) == {(2024, "A"): 18}


def test_interest_is_on_the_funds_brought_into_each_year_reserves_included():
    """2025 begins with 1,000 + 100 + 200 - 30, and 10 more that are due."""
    two = books(terms(2024), terms(2025), postings=credits(Account.TRUE_UPS, 2024, A=10))
    settings = Billing(opening_balance=1000, interest_rate=0.1)
    now = settled(two, CLAIM, settings=settings, development=GROWTH, confirms_no_losses=True)
    assert moved(now, Account.INTEREST) == {(2024, POOL): -100, (2025, POOL): -128}
    assert now.books.balance(Account.FUNDS, [2025]) == 328


@pytest.mark.parametrize(
    ("year", "expected"),
    [(2024, {(2024, "A"): -170}), (2025, {(2025, "A"): -185, (2025, "B"): -185})],
)
def test_only_a_newly_valued_years_true_ups_are_decided_afresh(year, expected):
    """B has left by 2026, so it has no part in a change to true-ups that are firm."""
    years = [terms(2024), terms(2025), terms(2026, "A")]
    last = settled(books(*years), CLAIM, year=2024)
    firm = replace(last.books, true_ups_are_firm=True)
    keys = {"settings": Billing(surplus="refund"), "confirms_no_losses": True}
    now = settled(firm, CLAIM, last=last, year=year, **keys)
    assert moved(now, Account.TRUE_UP_DUE) == expected


@pytest.mark.parametrize(
    ("amount", "decision", "paid"),
    [(55, None, {}), (55, "decline", {}), (55, "pay", {(2024, "A"): 15}), (40, "pay", {})],
)
def test_a_closed_year_moves_only_by_a_decision_to_pay(amount, decision, paid):
    last = first()
    closed = replace(last.books.after(closing_postings(last.books, 2024)), closed={2024})
    row = loss("1", "A", amount, open=True)
    now = settled(closed, row, last=last, year=2024, late_losses=decision, development=GROWTH)
    assert (moved(now, Account.REIMBURSED), moved(now, Account.RESERVED)) == (paid, {})


def since(key):
    """The period of a register whose first loss has this date."""
    return key and Period.inclusive(RecordedDate.from_key(key).first_possible_day(), None)


@pytest.mark.parametrize("begins", [None, 20250101, 20250100, 20250000])
def test_a_register_that_begins_after_a_year_withdraws_none_of_its_losses(begins):
    last = first()
    now = settled(
        last.books, last=last, year=2024, register_period=since(begins), development=GROWTH
    )
    assert now.postings == []
    assert gist(now.notices) == [("year_not_in_register", "warning", "2024", None)]
    assert "for 1 loss of" in now.notices[0].text


@pytest.mark.parametrize("begins", [19000101, 20241231, 20241200, 20240000])
def test_a_register_that_reaches_a_year_withdraws_the_losses_that_it_lacks(begins):
    last = first()
    now = settled(last.books, last=last, year=2024, register_period=since(begins))
    assert moved(now, Account.REIMBURSED) == {(2024, "A"): -30}


def test_a_first_valuation_needs_no_register():
    now = settled(books(terms()), CLAIM, register_period=None)
    assert (moved(now, Account.REIMBURSED), now.notices) == ({(2024, "A"): 30}, [])


def test_losses_in_a_year_that_was_skipped_are_pointed_out():
    days = [20231231, 20250101, 20251231, 20270101]
    rows = [loss(str(day), "A", 7, day) for day in days]
    now = settled(books(terms(2024), terms(2026)), *rows, confirms_no_losses=True)
    assert gist(now.notices) == [("losses_between_years", "alert", "", 14)]
    assert "No bills cover 2025, so losses of 14.00" in now.notices[0].text
    assert now.postings == []
