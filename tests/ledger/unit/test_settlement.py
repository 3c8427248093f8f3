"""Settling a year, and settling it again."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from irm.base.errors import InputError
from irm.base.period import Period
from irm.cover.policy import Policy
from irm.ledger.books import ClaimPayment
from irm.ledger.decisions import closing_postings
from irm.ledger.postings import POOL, Account
from irm.ledger.standing import Reach
from irm.model.billing import Billing, InsurerPayment
from tests.ledger.unit.builders import basis, books, credits, gist, loss, moved, settled, terms

CLAIM = loss("1", "A", 40, open=True)
GROWTH = basis(amounts=[1.5, 2])


def first():
    """A's 40 will be 120: the pool pays 30 and holds 80."""
    return settled(books(terms(2024), terms(2025)), CLAIM, year=2024, basis=GROWTH)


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
    rows = [loss("1", "A", 50, open=True), loss("2", "B", 15, 20250301)]
    now = settled(last.books, *rows, last=last, basis=GROWTH)
    assert moved(now, Account.REIMBURSED) == {(2024, "A"): 10, (2025, "B"): 5}
    assert moved(now, Account.RESERVED) == {(2024, "A"): -30}


@pytest.mark.parametrize(
    ("as_of", "reserve"),
    [(date(2024, 12, 31), 80), (date(2025, 6, 30), 56), (date(2025, 12, 31), 40)],
)
def test_a_year_is_as_old_as_the_valuation_date_makes_it(as_of, reserve):
    """A third has developed at 12 months and a half at 24, so 5/12 has at 18."""
    now = settled(books(terms()), CLAIM, as_of=as_of, basis=GROWTH)
    assert moved(now, Account.RESERVED) == {(2024, "A"): reserve}
    assert now.years[0].after.as_of == as_of


def test_a_year_without_losses_must_be_confirmed():
    with pytest.raises(InputError, match="no loss is dated in 2024"):
        settled(books(terms()))
    assert settled(books(terms()), complete_to=date.max).books.earned_equity == 200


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
    now = settled(two, CLAIM, settings=settings, basis=GROWTH, complete_to=date.max)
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
    keys = {"settings": Billing(surplus="refund"), "complete_to": date.max}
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
    now = settled(closed, row, last=last, year=2024, late_losses=decision, basis=GROWTH)
    assert (moved(now, Account.REIMBURSED), moved(now, Account.RESERVED)) == (paid, {})


def since(day):
    """The reach of a snapshot that begins on this day, or of no snapshot."""
    return Reach(snapshots=[Period.inclusive(day, None)] if day else [])


@pytest.mark.parametrize("begins", [None, date(2025, 1, 1), date(2024, 6, 2)])
def test_a_register_that_begins_after_a_loss_does_not_withdraw_it(begins):
    last = first()
    now = settled(last.books, last=last, year=2024, reach=since(begins), basis=GROWTH)
    assert now.postings == []
    assert gist(now.notices) == [("year_not_in_register", "warning", "2024", None)]
    assert "for 1 loss of" in now.notices[0].text


@pytest.mark.parametrize("begins", [date(1900, 1, 1), date(2024, 6, 1)])
def test_a_register_that_reaches_a_loss_withdraws_it_by_lacking_it(begins):
    last = first()
    now = settled(last.books, last=last, year=2024, reach=since(begins), accepts=True)
    assert moved(now, Account.REIMBURSED) == {(2024, "A"): -30}
    assert gist(now.notices) == [("year_emptied", "alert", "2024", 40)]


def test_a_large_withdrawal_stops_a_settlement_and_is_shown_in_a_draft():
    last = first()
    keys = {"last": last, "year": 2024, "basis": GROWTH}
    with pytest.raises(InputError, match="lack 1 of the 1 claims settled for 2024"):
        settled(last.books, **keys)
    draft = settled(last.books, is_draft=True, **keys)
    assert moved(draft, Account.REIMBURSED) == {(2024, "A"): -30}
    assert gist(draft.notices)[0] == ("needs_accepting", "alert", "", None)


def test_a_claim_that_is_given_as_nothing_is_withdrawn_without_a_stop():
    last = first()
    now = settled(last.books, loss("1", "A", 0), last=last, year=2024, reach=since(None))
    assert moved(now, Account.REIMBURSED) == {(2024, "A"): -30}


def test_a_first_valuation_needs_no_register():
    now = settled(books(terms()), CLAIM, reach=since(None))
    assert (moved(now, Account.REIMBURSED), now.notices) == ({(2024, "A"): 30}, [])


def test_losses_in_a_year_that_was_skipped_are_pointed_out():
    days = [20231231, 20250101, 20251231, 20270101]
    rows = [loss(str(day), "A", 7, day) for day in days]
    now = settled(books(terms(2024), terms(2026)), *rows, complete_to=date.max)
    assert gist(now.notices) == [("losses_between_years", "alert", "", 14)]
    assert "No bills cover 2025, so losses of 14.00" in now.notices[0].text
    assert now.postings == []


def test_a_case_reserve_is_held_and_then_paid_without_a_change_in_equity():
    last = settled(books(terms()), loss("1", "A", 70, paid=25))
    assert moved(last, Account.REIMBURSED) == {(2024, "A"): 15}
    assert moved(last, Account.RESERVED) == {(2024, "A"): 45}
    now = settled(last.books, loss("1", "A", 70), last=last)
    assert moved(now, Account.REIMBURSED) == {(2024, "A"): 45}
    assert moved(now, Account.RESERVED) == {(2024, "A"): -45}
    assert last.books.equity == now.books.equity == 140


def test_a_settlement_within_a_year_refunds_only_what_is_earned():
    """By 14 March, a fifth of 2025 has passed: 40 is earned, with 20 of interest."""
    settings = Billing(surplus="refund", opening_balance=1000, interest_rate=0.1)
    row = loss("1", "A", 16, 20250201)
    now = settled(books(terms(2025)), row, as_of=date(2025, 3, 14), settings=settings)
    assert moved(now, Account.UNEARNED) == {(2025, "A"): -80, (2025, "B"): -80}
    assert now.books.balance(Account.TRUE_UP_DUE) == -(1000 + 40 + 20 - 6)


def test_settling_within_a_year_and_at_its_end_gives_the_books_of_settling_once():
    keys = {"settings": Billing(surplus="refund", opening_balance=1000, interest_rate=0.1)}
    once = settled(books(terms()), CLAIM, **keys)
    early = settled(books(terms()), loss("1", "A", 99, paid=12), as_of=date(2024, 7, 9), **keys)
    twice = settled(early.books, CLAIM, last=early, **keys)
    for account in Account:
        assert twice.books.balance(account) == once.books.balance(account)


def test_a_claim_that_moves_to_another_unit_and_year_is_paid_once():
    last = settled(books(terms(), terms(2025)), CLAIM, year=2024)
    now = settled(last.books, loss("1", "B", 40, 20250105), last=last, reach=since(None))
    assert moved(now, Account.REIMBURSED) == {(2024, "A"): -30, (2025, "B"): 30}


@pytest.mark.parametrize(
    ("decision", "paid"),
    [(None, {}), ("decline", {}), ("pay", {(2024, "A"): -30, (2025, "A"): 30})],
)
def test_a_claim_leaves_a_closed_year_only_by_a_decision_to_pay(decision, paid):
    last = settled(books(terms(), terms(2025)), CLAIM, year=2024)
    closed = replace(last.books, closed=frozenset([2024]))
    row = loss("1", "A", 40, 20250105)
    now = settled(closed, row, last=last, late_losses=decision, complete_to=date.max)
    assert moved(now, Account.REIMBURSED) == paid


def test_a_new_exchange_rate_changes_a_settled_loss_only_if_that_is_accepted():
    last = settled(books(terms()), CLAIM)
    row = loss("1", "A", 36, recorded=40)
    assert settled(last.books, row, last=last).postings == []
    accepted = settled(last.books, row, last=last, accepts=True)
    assert moved(accepted, Account.REIMBURSED) == {(2024, "A"): -4}


@pytest.mark.parametrize(("decision", "paid"), [("pay", {(2024, "A"): 30}), ("decline", {})])
def test_a_decision_on_an_event_type_that_was_never_priced_is_asked_for_once(decision, paid):
    row = loss("1", "A", 40, event_type="Flood")
    with pytest.raises(InputError, match="'Flood' was never priced for 2024"):
        settled(books(terms()), row)
    last = settled(books(terms()), row, new_types=decision)
    assert moved(last, Account.REIMBURSED) == paid
    assert settled(last.books, row, last=last).postings == []


@pytest.mark.parametrize(("day", "paid"), [(date(2024, 12, 31), 58), (date(2025, 1, 1), 40)])
def test_an_insurers_payment_on_a_claim_counts_from_its_date(day, paid):
    payment = ClaimPayment(claim="1", policy="Property", amount=Decimal(12), paid_on=day)
    year = terms(insurance=[Policy(name="Property", deductible=50)])
    now = settled(books(year, claim_payments=[payment]), loss("1", "A", 80))
    assert moved(now, Account.REIMBURSED) == {(2024, "A"): paid}


@pytest.mark.parametrize(("factors", "released"), [((), 80), ([2], 40)])
def test_the_books_keep_their_basis_if_the_models_would_release_reserves(factors, released):
    last = first()
    now = settled(last.books, CLAIM, last=last, year=2024, basis=basis(factors))
    assert (now.postings, now.basis) == ([], GROWTH)
    assert gist(now.notices) == [("basis_kept", "alert", "", released)]


def test_the_books_take_a_basis_that_reserves_more():
    last = first()
    now = settled(last.books, CLAIM, last=last, year=2024, basis=basis([4]))
    assert (moved(now, Account.RESERVED), now.basis) == ({(2024, "A"): 40}, basis([4]))
    assert gist(now.notices) == [("basis_changed", "warning", "", 40)]


def test_new_data_on_the_same_basis_may_release_reserves():
    last = first()
    lower = replace(basis([2]), choices=GROWTH.choices)
    now = settled(last.books, CLAIM, last=last, year=2024, basis=lower)
    assert (moved(now, Account.RESERVED), now.notices) == ({(2024, "A"): -40}, [])


def test_reserves_on_no_recorded_basis_are_not_released_by_a_model_without_development():
    last = first()
    with pytest.raises(InputError, match=r"the books hold 80\.00 for outstanding claims"):
        settled(last.books, CLAIM, last=replace(last, basis=None), year=2024)


def test_settling_an_earlier_year_decides_no_true_up():
    last = settled(books(terms(), terms(2025)), CLAIM, complete_to=date.max)
    keys = {"last": last, "year": 2024, "settings": Billing(surplus="refund")}
    now = settled(last.books, loss("1", "A", 45), **keys)
    assert moved(now, Account.REIMBURSED) == {(2024, "A"): 5}
    assert moved(now, Account.TRUE_UP_DUE) == {}
    assert [each.code for each in now.notices] == ["true_ups_left"]
