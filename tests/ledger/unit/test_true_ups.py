"""Refunds and assessments."""

from decimal import Decimal
from itertools import chain

import pytest

from irm.base.money import Money
from irm.ledger.postings import Account
from irm.ledger.true_ups import to_recover, true_up_postings
from irm.model.billing import Billing
from tests.ledger.unit.builders import books, credits, debits, exact, terms, unit

BAND = {"equity_band": (100, 150), "spread_years": 3}
BOTH = {"surplus": "refund", "deficit": "assess"}
BY_LOSSES = {"dividends": "contribution_less_losses", **BOTH}


def decided(before, **settings):
    """The change in what each unit owes."""
    postings = true_up_postings(before, Billing(**settings))
    assert all(each.year == 2024 for each in postings)
    assert sum(each.amount for each in postings if each.account == Account.TRUE_UPS) == -sum(
        each.amount for each in postings if each.account == Account.TRUE_UP_DUE
    )
    return {each.unit: each.amount for each in postings if each.account == Account.TRUE_UP_DUE}


def valued(*postings, years=None, **changes):
    years = years or [terms(units="ABC")]
    return books(*years, postings=chain(*postings), valued=[2024], **changes)


def lost(**amounts):
    return debits(Account.REIMBURSED, 2024, **amounts)


@pytest.mark.parametrize(
    ("equity", "settings", "expected"),
    [
        (180, BAND, "-10"),
        (150, BAND, "0"),
        (120, BAND, "0"),
        (100, BAND, "0"),
        (80, BAND, "6.67"),
        (180, BAND | {"surplus": "carry"}, "0"),
        (80, BAND | {"deficit": "carry"}, "0"),
        (7, BOTH, "-7"),
        (-7, BOTH, "7"),
        (7, {}, "0"),
        (-7, {}, "0"),
    ],
)
def test_equity_is_brought_towards_the_band(equity, settings, expected):
    assert to_recover(Decimal(equity), Billing(**settings), Money()) == Decimal(expected)


def test_a_dividend_by_contribution_or_by_contribution_less_losses():
    year = valued(lost(B=40, C=100), debits(Account.RESERVED, 2024, C=70))
    assert decided(year, **BOTH) == {"A": -30, "B": -30, "C": -30}
    assert decided(year, **BY_LOSSES) == exact(A=-56.25, B=-33.75)


def test_outstanding_claims_count_as_losses_for_a_dividend():
    year = valued(lost(C=170), debits(Account.RESERVED, 2024, B=40))
    assert decided(year, **BY_LOSSES) == exact(A=-56.25, B=-33.75)


def test_an_assessment_is_always_by_contribution():
    assert decided(valued(lost(C=300.6)), **BY_LOSSES) == exact(A=0.2, B=0.2, C=0.2)


def test_a_dividend_is_by_contribution_if_no_unit_has_any_left():
    years = [terms(units={"A": unit("A"), "B": unit("B", billed=300)})]
    opening = credits(Account.OPENING, 2024, A=40)
    assert decided(valued(lost(A=100, B=320), opening, years=years), **BY_LOSSES) == exact(
        A=-5, B=-15
    )
    assert decided(valued(lost(A=99.5, B=320), opening, years=years), **BY_LOSSES) == exact(A=-20.5)


def test_valuing_again_revises_true_ups_that_nothing_has_acted_on():
    """Equity of 177 before true-ups refunds 3 each, in place of the 10 that A was to get."""
    revised = valued(lost(A=123), debits(Account.TRUE_UPS, 2024, A=10))
    assert decided(revised, **BAND) == {"A": 7, "B": -3, "C": -3}
    dropped = valued(lost(A=300), debits(Account.TRUE_UPS, 2024, Z=10))
    assert decided(dropped) == {"Z": 10}


@pytest.mark.parametrize(
    ("losses", "settings", "expected"),
    [
        (210, BOTH, {}),
        (230, BOTH, {"A": 10, "B": 10}),
        (190, {"surplus": "refund"}, {"A": -10, "B": -10}),
        (210.5, {"surplus": "refund"}, {}),
    ],
)
def test_billed_true_ups_stand_and_any_more_falls_on_those_who_remain(losses, settings, expected):
    refunded = debits(Account.TRUE_UPS, 2024, A=30, B=30, C=30)
    years = [terms(2024, "ABC"), terms(2025, "AB")]
    year = valued(lost(A=losses), refunded, years=years, true_ups_are_firm=True)
    assert decided(year, **settings) == expected


def test_nothing_more_is_decided_if_no_unit_remains():
    year = valued(years=[terms(2024), terms(2025, "X")], true_ups_are_firm=True)
    assert decided(year, **BOTH) == {}
