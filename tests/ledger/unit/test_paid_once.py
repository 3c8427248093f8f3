"""Only news of a claim moves its money. Units keep 10 a year each."""

from dataclasses import replace
from datetime import date

import pytest

from irm.base.errors import InputError
from irm.cover.policy import Policy
from irm.ledger.books import LastDay
from irm.ledger.postings import Account
from irm.model.billing import Billing, InsurerPayment
from tests.ledger.unit.builders import basis, books, loss, moved, settled, terms


def test_a_higher_case_reserve_pays_no_cash_after_an_insurer_has_paid_short():
    insured = books(terms(insurance=[Policy(name="P", deductible=50)]))
    short = Billing(insurer_payments=(InsurerPayment(policy="P", year=2024, amount=12),))
    last = settled(insured, loss("1", "A", 80), settings=short)
    assert moved(last, Account.REIMBURSED) == {(2024, "A"): 58}
    now = settled(last.books, loss("1", "A", 200, paid=80.0), last=last)
    assert moved(now, Account.REIMBURSED) == {}


def test_a_new_exchange_rate_leaves_a_loss_with_no_id_as_it_was():
    last = settled(books(terms()), loss("", "A", 100))
    now = settled(last.books, loss("", "A", 80, recorded=100.0), last=last)
    assert (now.postings, len(now.years[0].changes)) == ([], 0)
    accepted = settled(last.books, loss("", "A", 80, recorded=100.0), last=last, accepts=True)
    assert moved(accepted, Account.REIMBURSED) == {(2024, "A"): -20}


def test_a_case_reserve_is_not_paid_out_when_its_claim_moves_and_has_one_amount():
    last = settled(books(terms()), loss("1", "A", 100, paid=20.0))
    with pytest.raises(InputError, match="had case reserves of 80"):
        settled(last.books, loss("1", "B", 100, paid=None), last=last)


def test_a_claim_stays_until_the_year_that_it_has_moved_to_is_valued():
    last = settled(books(terms(2024), terms(2025)), loss("1", "A", 40), year=2024)
    later = loss("1", "A", 40, 20250301)
    assert settled(last.books, later, last=last, year=2024).postings == []
    both = settled(last.books, later, last=last)
    assert moved(both, Account.REIMBURSED) == {(2024, "A"): -30, (2025, "A"): 30}


def test_a_bare_year_is_not_covered_if_the_unit_left_before_it_began():
    two = books(terms(2024), terms(2025))
    left = two.with_last_day(LastDay(unit="A", day=date(2024, 6, 30), year=2025))
    now = settled(left, loss("1", "A", 40, 20240000), loss("2", "A", 40, 20250000))
    assert moved(now, Account.REIMBURSED) == {(2024, "A"): 30}


def test_bornhuetter_ferguson_reserves_even_if_no_year_has_had_a_loss():
    """Half of the expected 80 is to show: 20 for each unit, of which it keeps 10."""
    method = replace(basis(amounts=[2], of_all_claims=True), expected={2024: 80.0})
    now = settled(books(terms()), basis=method, complete_to=date.max)
    assert moved(now, Account.RESERVED) == {(2024, "A"): 10, (2024, "B"): 10}
