"""A year's losses through its terms."""

from datetime import date
from decimal import Decimal

from irm.cover.coverage import OTHER_LOSSES, Coverage
from irm.cover.policy import Policy
from irm.ledger.valuation import credited
from tests.ledger.unit.builders import cost, loss, terms, unit, valued

INSURED = terms(insurance=[Policy(name="Property", deductible=50)])
A_YEAR_ON = date(2025, 12, 31)


def figures(*rows, **keys):
    """By unit: gross, insured, reimbursed and outstanding."""
    valuation = valued(*rows, **keys)
    assert valuation.insurer_payments == keys.get("paid", {})
    return {
        name: (each.gross, each.insured, each.reimbursed, each.outstanding)
        for name, each in valuation.units.items()
    }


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
    assert figures(*rows, amounts=[2, 1.5], as_of=A_YEAR_ON) == {
        "A": (50, 0, 40, 10),
        "B": (4, 0, 0, 0),
    }
    assert figures(loss("1", "A", 20, open=True), amounts=[2])["A"] == (20, 0, 10, 20)


def test_late_reports_are_more_losses_and_not_larger_ones():
    """Twice as many losses of 40 are still each below the deductible."""
    assert figures(loss("1", "A", 40), year=INSURED, counts=[3, 2], as_of=A_YEAR_ON)["A"] == (
        40,
        0,
        30,
        40,
    )


def test_what_an_insurer_really_paid_stands_to_date_and_at_ultimate():
    row = loss("1", "A", 80, open=True)
    paid = {"Property": {"1": 12}}
    assert figures(row, year=INSURED, paid=paid, amounts=[2])["A"] == (80, 12, 58, 80)


def test_a_half_cent_is_rounded_up_whatever_the_rounding_errors():
    rows = [loss("1", "A", 0.7), loss("2", "A", 0.1), loss("3", "A", 0.005), loss("4", "B", 0.0049)]
    assert [each[0] for each in figures(*rows).values()] == [Decimal("0.81"), 0]


def test_the_pool_reimburses_what_is_paid_and_holds_case_reserves_and_ibnr_apart():
    """Of 25 paid, 40 incurred and 60 at ultimate, its share is 15, 30 and 50."""
    valuation = valued(loss("1", "A", 40, paid=25, open=True), amounts=[1.5])
    own = valuation.units["A"]
    assert (own.gross, own.reimbursed, own.case_reserves, own.outstanding) == (25, 15, 15, 35)
    assert valuation.lines == {"Fire": cost(15, 15, 20)}


def test_a_case_reserve_is_only_the_pools_share_of_it():
    """The unit has yet to pay 6 of its retention, and all beyond 50 is insured."""
    own = valued(loss("1", "A", 200, paid=4), year=INSURED).units["A"]
    assert (own.insured, own.reimbursed, own.case_reserves, own.outstanding) == (0, 0, 40, 40)


def test_lines_share_the_annual_retention_and_add_up_to_the_cent():
    rows = [loss(kind, "A", 10, event_type=kind) for kind in ("Fire", "Flood", "Theft")]
    paid = sorted(line.paid for line in valued(*rows).lines.values())
    assert paid == [Decimal("6.66"), Decimal("6.67"), Decimal("6.67")]


def test_a_contract_with_coverages_has_those_for_its_lines():
    coverage = Coverage(name="Buildings", event_type=("Fire",), limit=30)
    year = terms(units={"A": unit("A", retention=0.0)}, coverages=[coverage])
    rows = [loss("1", "A", 50, paid=20), loss("2", "A", 7, event_type="Theft")]
    assert valued(*rows, year=year).lines == {"Buildings": cost(20, 10), OTHER_LOSSES: cost(7)}


def test_a_late_claim_is_credited_to_the_part_of_a_split_unit_that_bore_it():
    before = valued(loss("1", "A", 30))
    after = valued(loss("1", "A", 30), loss("2", "A", 8, bearer="W"))
    assert credited(before, after, terms()) == {"A": {"W": 8}}


def test_the_parts_of_a_split_unit_share_what_is_left_of_its_retention():
    """Of the 8 that are left, E bears three quarters."""
    rows = [loss("1", "A", 2), loss("2", "A", 30, bearer="E"), loss("3", "A", 10, bearer="W")]
    assert credited(valued(rows[0]), valued(*rows), terms()) == {"A": {"E": 24, "W": 8}}


def test_what_was_paid_before_a_claim_named_its_part_stays_as_it_was_shared():
    before, after = valued(loss("1", "A", 30)), valued(loss("1", "A", 35, bearer="E"))
    assert credited(before, after, terms()) == {"A": {"E": 5}}
