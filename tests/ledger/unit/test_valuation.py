"""A year's losses through its terms."""

from dataclasses import astuple
from decimal import Decimal

from irm.cover.policy import Policy
from irm.ledger.valuation import value
from tests.ledger.unit.builders import loss, losses, patterns, terms, unit

INSURED = terms(insurance=[Policy(name="Property", deductible=50)])


def figures(*rows, year=None, age=0, paid=None, **development):
    """By unit: gross, insured, reimbursed and outstanding."""
    valuation = value(
        losses(*rows),
        year or terms(),
        development=patterns(**development),
        age=age,
        insurer_payments=paid or {},
    )
    assert valuation.insurer_payments == (paid or {})
    return {name: astuple(each) for name, each in valuation.units.items()}


def test_the_pool_pays_what_exceeds_the_annual_retention():
    assert figures(loss("1", "A", 8), loss("2", "A", 7)) == {"A": (15, 0, 5, 0), "B": (0, 0, 0, 0)}
    assert figures() == {"A": (0, 0, 0, 0), "B": (0, 0, 0, 0)}


def test_an_event_retention_applies_to_each_loss():
    year = terms(units={"A": unit("A", retention=None, event_retention=5.0)})
    assert figures(loss("1", "A", 8), loss("2", "A", 4), year=year) == {"A": (12, 0, 3, 0)}


def test_one_event_across_units_has_one_deductible():
    assert figures(loss("E", "A", 60), loss("E", "B", 40), year=INSURED) == {
        "A": (60, 30, 20, 0),
        "B": (40, 20, 10, 0),
    }


def test_losses_without_an_id_are_separate_events():
    made = "(2024-06-01, 60, no. 1)"
    rows = [loss(made, "A", 60), loss(made, "B", 60), loss("E", "B", 55)]
    assert figures(*rows, year=INSURED) == {"A": (60, 10, 40, 0), "B": (115, 15, 90, 0)}


def test_only_open_losses_develop_and_by_the_factors_left_at_their_age():
    rows = [loss("1", "A", 20, open=True), loss("2", "A", 30), loss("3", "B", 4, open=True)]
    assert figures(*rows, amounts=[2, 1.5]) == {"A": (50, 0, 40, 40), "B": (4, 0, 0, 2)}
    assert figures(*rows, amounts=[2, 1.5], age=1) == {"A": (50, 0, 40, 10), "B": (4, 0, 0, 0)}
    assert figures(loss("1", "A", 20, open=True), amounts=[2])["A"] == (20, 0, 10, 20)


def test_late_reports_are_more_losses_and_not_larger_ones():
    """Twice as many losses of 40 are still each below the deductible."""
    assert figures(loss("1", "A", 40), year=INSURED, counts=[3, 2], age=1)["A"] == (40, 0, 30, 40)


def test_what_an_insurer_really_paid_stands_to_date_and_at_ultimate():
    row = loss("1", "A", 80, open=True)
    assert figures(row, year=INSURED, paid={"Property": 12}, amounts=[2])["A"] == (80, 12, 58, 80)


def test_a_half_cent_is_rounded_up_whatever_the_rounding_errors():
    rows = [loss("1", "A", 0.7), loss("2", "A", 0.1), loss("3", "A", 0.005), loss("4", "B", 0.0049)]
    assert [each[0] for each in figures(*rows).values()] == [Decimal("0.81"), 0]
