"""One year at a settlement: open, closed, or settled without a list of its losses."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from irm.base.errors import InputError
from irm.cover.policy import Policy
from irm.ledger.books import ClaimPayment
from irm.ledger.claims import BELOW_THRESHOLD, NOT_BILLED, YearClaims
from irm.ledger.reserving import at_ultimate
from irm.ledger.revaluation import InsurersNews, revalue_closed, revalue_open
from irm.model.billing import InsurerPayment
from tests.ledger.unit.builders import (
    YEAR_END,
    basis,
    cost,
    gist,
    loss,
    losses,
    rows_of,
    terms,
    valued,
)

NO_NEWS = InsurersNews()
YEAR = terms()
INSURED = terms(insurance=[Policy(name="Property", deductible=50, event_type=("Fire",))])
FIRST = loss("1", "A", 30)
SMALL = loss("small", "B", 2, reason=BELOW_THRESHOLD)
STRANGER = loss("stranger", "Z", 9, reason=NOT_BILLED)


def found(*rows, unpriced=()):
    return YearClaims(losses(*rows), losses(*unpriced) if unpriced else losses().assign(reason=""))


def totals_only(*rows, **keys):
    return replace(valued(*rows, **keys), losses=None)


def revalued(now, before=None, year=YEAR, payments=(), **development):
    ultimate = at_ultimate(now.covered, year, basis(**development), YEAR_END, now.covered)
    return revalue_open(now, ultimate, year, before, InsurersNews(stated=payments))


def closed(now, year, before, decision, news=NO_NEWS):
    return revalue_closed(now, year, before, decision, news)


def paying(amount, policy="Property", year=2024):
    return InsurerPayment(policy=policy, year=year, amount=amount)


def changes(revaluation):
    return rows_of(revaluation.changes, "reference", "amount_before", "amount")


def reimbursed(revaluation):
    return {name: each.reimbursed for name, each in revaluation.after.units.items()}


def test_an_open_year_is_valued_afresh():
    before = valued(FIRST)
    now = revalued(found(loss("1", "A", 45), unpriced=[SMALL, STRANGER]), before)
    assert (now.terms, now.changes_count) == (YEAR, True)
    assert (changes(now), reimbursed(now)) == ([("1", 30, 45)], {"A": 35, "B": 0})
    assert now.unpriced["reference"].tolist() == ["small", "stranger"]
    assert gist(now.notices) == [
        ("losses_not_priced", "warning", "B", 2),
        ("losses_not_priced", "alert", "Z", 9),
    ]
    assert now.notices[1].text == (
        "Not billed in 2024, so not reimbursed: Z (1 loss, 9.00). "
        "If that is another name for a billed unit, add it to mappings.units."
    )


def test_an_insurers_payment_holds_until_another_is_stated():
    row = loss("1", "A", 80)
    before = revalued(found(row), None, INSURED, [paying(12)]).after
    assert reimbursed(revalued(found(row), before, INSURED))["A"] == 58
    stated = [paying(1, year=2023), paying(20)]
    assert reimbursed(revalued(found(row), before, INSURED, stated))["A"] == 50


@pytest.mark.parametrize(("year", "hint"), [(YEAR, "That year had none"), (INSURED, "Property")])
def test_a_payment_must_be_on_one_of_the_years_policies(year, hint):
    with pytest.raises(InputError, match=f"2024 has no policy 'Proprety'.*{hint}"):
        revalued(found(FIRST), year=year, payments=[paying(5, "Proprety")])


def test_a_closed_year_waits_for_a_decision():
    before = valued(FIRST)
    late = found(loss("1", "A", 20), loss("2", "B", 4), unpriced=[SMALL])
    now = closed(late, YEAR, before, None)
    assert (now.terms, now.after, now.changes_count) == (YEAR, before, False)
    assert changes(now) == [("1", 30, 20), ("2", None, 4)]
    assert len(now.unpriced) == 1
    assert gist(now.notices) == [("loss_after_closing", "alert", "2024", 6)]
    assert "2024 is closed, and 2 losses changed since, by -6.00" in now.notices[0].text


@pytest.mark.parametrize("decision", [None, "pay", "decline"])
def test_a_closed_year_without_changes_stays_as_it_is(decision):
    before = valued(FIRST)
    now = closed(found(FIRST), YEAR, before, decision)
    assert (now.after, changes(now), now.notices) == (before, [], [])


def test_a_declined_loss_is_not_paid_with_a_later_one():
    rows = [FIRST, loss("2", "B", 40)]
    declined = closed(found(*rows), YEAR, valued(FIRST), "decline")
    assert (reimbursed(declined), declined.changes_count) == ({"A": 20, "B": 0}, False)
    later = found(*rows, loss("3", "B", 15))
    paid = closed(later, YEAR, declined.after, "pay")
    assert (reimbursed(paid), paid.changes_count) == ({"A": 20, "B": 5}, True)
    assert changes(paid) == [("3", None, 15)]
    assert changes(closed(later, YEAR, paid.after, None)) == []


def test_paying_a_closed_year_keeps_what_its_insurer_paid():
    before = revalued(found(loss("1", "A", 80)), None, INSURED, [paying(12)]).after
    now = closed(found(loss("1", "A", 90)), INSURED, before, "pay")
    assert reimbursed(now)["A"] == 68


def test_a_closed_year_without_a_list_compares_only_its_total():
    before = totals_only(FIRST)
    now = closed(found(FIRST, unpriced=[SMALL, STRANGER]), YEAR, before, "pay")
    assert (now.terms, now.after) == (YEAR, before)
    assert (changes(now), len(now.unpriced)) == ([], 0)
    assert gist(now.notices) == [("loss_after_closing", "alert", "", 2)]
    assert "has 2.00 more" in now.notices[0].text
    assert closed(found(FIRST), YEAR, before, None).notices == []


def test_a_settlement_without_a_list_stands_while_the_losses_add_up_to_it():
    """It reimbursed 20 of 30, of which 2 are now below the threshold. Only the reserve moves."""
    before = totals_only(FIRST)
    same = found(loss("1", "A", 28, open=True), unpriced=[SMALL | {"unit": "A"}])
    now = revalued(same, before, amounts=[1.5])
    assert (now.terms, now.after.losses) == (YEAR, None)
    assert (reimbursed(now)["A"], now.after.units["A"].outstanding) == (20, 14)
    assert (changes(now), now.notices) == ([], [])


def test_a_settlement_without_a_list_is_left_if_its_losses_are_not_all_known():
    before = totals_only(FIRST, loss("2", "B", 7))
    now = revalued(found(loss("1", "A", 99)), before)
    assert (now.terms, now.after) == (YEAR, before)
    assert gist(now.notices) == [("settled_losses_unknown", "alert", "2024", 7)]
    assert "7.00 of them, of B," in now.notices[0].text


def test_a_settlement_without_a_list_gets_one_when_its_losses_rise():
    before = totals_only(FIRST)
    now = revalued(found(loss("1", "A", 31), unpriced=[STRANGER]), before)
    assert (now.terms, len(now.unpriced)) == (YEAR, 1)
    assert (changes(now), reimbursed(now)["A"]) == ([("1", None, 31)], 21)
    assert gist(now.notices)[0] == ("first_list_of_losses", "warning", "2024", None)
    assert "kept no list" in now.notices[0].text


def test_a_settlement_without_a_list_is_revalued_for_new_terms_or_an_insurers_payment():
    row = loss("1", "A", 80)
    paid = revalued(found(row), totals_only(row, year=INSURED), INSURED, [paying(12)])
    assert reimbursed(paid)["A"] == 58
    assert reimbursed(revalued(found(row), totals_only(row), terms(units="A"))) == {"A": 70}


def test_a_settlement_without_a_list_gets_one_when_part_of_a_loss_proves_unpaid():
    now = revalued(found(loss("1", "A", 30, paid=25)), totals_only(FIRST))
    assert (reimbursed(now)["A"], now.after.units["A"].case_reserves) == (15, 5)


def test_paying_a_closed_year_pays_what_is_paid_and_holds_no_reserve():
    now = closed(found(loss("1", "A", 90, paid=35)), YEAR, valued(FIRST), "pay")
    own = now.after.units["A"]
    assert (own.reimbursed, own.case_reserves, own.outstanding) == (25, 0, 0)
    assert now.after.lines == {"Fire": cost(25)}


@pytest.mark.parametrize(
    "news",
    [
        InsurersNews(stated=[paying(12)]),
        InsurersNews(
            recorded=[
                ClaimPayment(claim="1", policy="Property", amount=Decimal(12), paid_on=YEAR_END)
            ]
        ),
    ],
)
def test_an_insurers_payment_on_a_closed_year_needs_a_decision(news):
    row = loss("1", "A", 80)
    before = valued(row, year=INSURED)
    waiting = closed(found(row), INSURED, before, None, news)
    assert waiting.after is before
    assert gist(waiting.notices) == [("insurer_payment_after_closing", "alert", "", None)]
    paid = closed(found(row), INSURED, before, "pay", news)
    assert (reimbursed(paid)["A"], paid.notices) == (58, [])
    assert closed(found(row), INSURED, paid.after, None, news).notices == []


def test_a_revaluation_is_news_if_a_loss_or_its_date_differs_though_no_money_moves():
    small = loss("1", "A", 3)
    before = replace(valued(small), as_of=YEAR_END)

    def is_news(row, as_of):
        now = revalued(found(row), before)
        return replace(now, after=replace(now.after, as_of=as_of)).is_news

    assert not is_news(small, YEAR_END)
    assert is_news(loss("1", "A", 4), YEAR_END)
    assert is_news(small, date(2025, 3, 31))
    assert revalued(found()).is_news
