"""Postings, the balances summed from them, and units through the years."""

from datetime import date
from decimal import Decimal

from irm.base.money import Money
from irm.ledger.books import LastDay
from irm.ledger.postings import Account, reversed_postings, transfer
from tests.ledger.unit.builders import books, credits, debits, exact, split, terms, unit


def reorganised():
    """A becomes X in 2025, which splits 3 to 1 in 2026. B leaves after 2025."""
    return books(
        terms(2024, "AB"),
        terms(2025, "XB", unit_aliases={"A": "X"}),
        terms(2026, "EW", splits=[split("X", 2026, E=0.75, W=0.25)]),
    )


def test_a_transfer_is_a_debit_and_a_credit_for_each_amount_but_zero():
    postings = transfer(
        exact(A=5, B=0, C=-2), debit=Account.REIMBURSED, credit=Account.FUNDS, year=2024
    )
    assert postings == [
        (Account.REIMBURSED, 2024, "A", 5),
        (Account.FUNDS, 2024, "A", -5),
        (Account.REIMBURSED, 2024, "C", -2),
        (Account.FUNDS, 2024, "C", 2),
    ]


def test_a_reversal_cancels_the_original():
    paid = debits(Account.REIMBURSED, 2024, A=30)
    after = books(terms(), postings=paid).after(reversed_postings(paid))
    assert after.by_unit(Account.REIMBURSED, 2024) == {"A": 0}
    assert after.equity == 200


def test_equity_is_income_less_refunds_claims_and_write_offs():
    postings = [
        *credits(Account.OPENING, 2024, A=1000),
        *credits(Account.INTEREST, 2024, A=50),
        *credits(Account.TRUE_UPS, 2024, A=9, B=-2),
        *debits(Account.REIMBURSED, 2024, A=30),
        *debits(Account.RESERVED, 2024, B=20),
        *debits(Account.WRITE_OFFS, 2024, A=4),
    ]
    assert books(terms(), postings=postings).equity == 1000 + 200 + 50 + 9 - 2 - 30 - 20 - 4


def test_contributions_are_earned_once_their_year_is_valued():
    both = books(terms(2024), terms(2025, "ABC"), valued=[2024])
    assert (both.equity, both.earned_equity) == (500, 200)
    assert both.after([], valued=[2025]).earned_equity == 500
    assert both.balance(Account.FUNDS, [2025]) == 300
    assert both.paid_in(2024) == {"A": 100, "B": 100}


def test_a_unit_billed_nothing_has_paid_in_nothing():
    assert books(terms(units={"A": unit("A", billed=0)})).paid_in(2024) == {"A": 0}


def test_a_year_is_issued_then_open_then_closed():
    three = books(terms(2024), terms(2025), terms(2026), valued=[2024, 2025], closed=[2024])
    assert [three.status(year) for year in three.years] == ["closed", "open", "issued"]


def test_money_is_that_of_the_latest_bills():
    assert books(terms(2024), terms(2025, decimals=3)).money == Money(3)
    assert str(books().equity) == str(books().balance(Account.FUNDS)) == "0.00"


def test_new_true_ups_are_not_firm():
    assert books(true_ups_are_firm=True).with_new_true_ups().true_ups_are_firm is False


def test_balances_follow_a_rename_and_a_split():
    paid_in = Account.CONTRIBUTIONS
    assert reorganised().carried(paid_in, up_to=2025) == {"X": -200, "B": -200}
    assert reorganised().carried(paid_in) == {"E": -250, "W": -150, "B": -200}


def test_postings_of_a_year_without_bills_are_carried_too():
    gap = books(terms(2024), postings=debits(Account.REIMBURSED, 2025, A=7))
    assert gap.years == [2024, 2025]
    assert gap.carried(Account.REIMBURSED) == {"A": 7}


def test_heirs_and_last_names():
    assert reorganised().heirs("A", 2024) == {"E": 0.75, "W": 0.25}
    assert reorganised().heirs("B", 2024) == {"B": 1}
    assert reorganised().known_as == {name: name for name in "ABXEW"}
    assert books(terms(), terms(2025, "X", unit_aliases={"A": "X"})).known_as["A"] == "X"
    assert reorganised().still_billed(["A", "B"], 2024) == ["A"]


def test_a_split_acts_once_though_later_models_still_state_it():
    splits = [split("A", 2025, A=0.75, B=0.25)]
    three = books(terms(2024, "A"), terms(2025, splits=splits), terms(2026, splits=splits))
    assert three.heirs("A", 2024) == {"A": 0.75, "B": 0.25}
    assert three.heirs("A", 2025) == {"A": 1}


def test_parts_that_merge_again_are_the_whole():
    three = books(
        terms(2024, "A"),
        terms(2025, "EW", splits=[split("A", 2025, E=0.75, W=0.25)]),
        terms(2026, "M", unit_aliases={"E": "M", "W": "M"}),
    )
    assert three.heirs("A", 2024) == {"M": 1}


def test_a_units_terms_are_the_last_that_it_had():
    moved = books(terms(2024), terms(2025, {"A": unit("A", cost_centre="new")}))
    assert moved.unit_terms("A").cost_centre == "new"
    assert moved.unit_terms("B").cost_centre == "cc-B"
    assert moved.unit_terms("Z") == unit("Z", billed=Decimal(0), retention=None, cost_centre="Z")


def last_days(of, name, day, year):
    ended = of.with_last_day(LastDay(unit=name, day=day, year=year))
    units = [(y, n, own) for y, each in ended.terms.items() for n, own in each.units.items()]
    return {(y, n): own.left for y, n, own in units if own.left}


def test_a_last_day_ends_cover_in_every_year_that_runs_beyond_it_under_any_name():
    three = books(terms(2023), terms(2024), terms(2025, "XB", unit_aliases={"A": "X"}))
    day = date(2024, 6, 30)
    for name in "AX":
        assert last_days(three, name, day, 2025) == {(2024, "A"): day, (2025, "X"): day}
    assert last_days(three, "A", date(2024, 12, 31), 2025) == {(2025, "X"): date(2024, 12, 31)}


def test_bills_issued_after_a_last_day_was_recorded_give_their_own_cover():
    day = date(2024, 6, 30)
    assert last_days(books(terms(), terms(2025)), "A", day, 2024) == {(2024, "A"): day}


def test_a_last_day_never_extends_cover():
    left = date(2024, 3, 31)
    leaving = books(terms(units={"A": unit("A", left=left)}))
    assert last_days(leaving, "A", date(2024, 6, 30), 2024) == {(2024, "A"): left}
    assert leaving.is_covered_after("A", date(2024, 3, 30))
    assert not leaving.is_covered_after("A", left)
