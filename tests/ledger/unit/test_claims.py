"""A year's rows as losses: whose each is, and whether it is covered."""

from datetime import date

import pytest

from irm.base.errors import InputError
from irm.ledger import claims
from irm.ledger.claims import BELOW_THRESHOLD, NOT_BILLED, OUTSIDE_COVER, TYPE_DECLINED
from tests.ledger.unit.builders import books, loss, losses, names, register, rows_of, terms, unit

MERGED = [terms(2024, "ABC"), terms(2025, "MC", unit_aliases={"A": "M", "B": "M"})]


def found(*rows, years=None, earlier=(), types=None, **mappings):
    years = years or [terms()]
    known = names(books(*years), **mappings)
    added_up = claims.losses_of(register(*rows), years[0], known, losses(*earlier))
    return claims.under_contract(added_up, years[0], types or {})


def reasons(own_terms, *rows):
    """Of those that are not covered, by reference."""
    unpriced = found(*rows, years=[terms(units={"A": own_terms})]).unpriced
    return dict(rows_of(unpriced, "reference", "reason"))


def test_a_year_without_payments_has_no_claims():
    none = found()
    assert none.covered.empty and none.unpriced.empty
    assert list(none.covered) == list(claims.COLUMNS)
    assert list(none.unpriced) == [*claims.COLUMNS, "reason"]


def test_an_events_payments_are_one_loss_for_each_unit_in_order_of_date():
    covered = found(
        loss("E2", "b", 5, event=7),
        loss("E2", "a", 10, event=7, open=True),
        loss("E2", "A", 10, event=7, source="given", event_type="fire"),
        loss("E3", "B", 1, 20240101),
    ).covered
    assert covered.to_dict("records") == [
        loss("E3", "B", 1, 20240101),
        loss("E2", "A", 20, open=True, source="given"),
        loss("E2", "B", 5),
    ]


def test_equal_losses_without_an_id_are_told_apart():
    rows = [loss("", "A", 12.5), loss("E1", "A", 12.5), loss("", "A", 12.5), loss("", "B", 12.5)]
    covered = found(*rows).covered
    assert rows_of(covered, "reference", "unit") == [
        ("(2024-06-01, 12.5, no. 1)", "A"),
        ("(2024-06-01, 12.5, no. 1)", "B"),
        ("(2024-06-01, 12.5, no. 2)", "A"),
        ("E1", "A"),
    ]
    assert claims.has_id(covered).tolist() == [False, False, False, True]


def test_losses_that_were_not_priced_are_not_covered():
    assert reasons(
        unit("A", threshold=5.0, unrecorded_types=("Theft",)),
        loss("at", "A", 5),
        loss("under", "A", 4.99),
        loss("under its own", "A", 6, threshold=7.0),
        loss("priced anyway", "A", 1, event_type="Theft"),
        loss("stranger", "Z", 50),
    ) == {"under": BELOW_THRESHOLD, "under its own": BELOW_THRESHOLD, "stranger": NOT_BILLED}


def test_cover_runs_from_joining_to_leaving_and_a_vague_date_counts_if_it_may():
    inside = [20240331, 20240901, 20240300, 20240900, 20240000]
    outside = [20240330, 20240902, 20240200, 20241000]
    own = unit("A", joined=date(2024, 3, 31), left=date(2024, 9, 1))
    rows = [loss(str(day), "A", 50, day) for day in inside + outside]
    assert reasons(own, *rows) == {str(day): OUTSIDE_COVER for day in outside}


def test_todays_names_are_taken_back_to_those_of_the_year():
    years = [terms(2024, "ABC"), terms(2025, "XBC", unit_aliases={"A": "X"})]
    rows = [loss("1", "x", 5), loss("2", "Bee", 5), loss("3", "Sea", 5)]
    covered = found(*rows, years=years, units={"Bee": "B", "C": "Sea"}).covered
    assert covered["unit"].tolist() == ["A", "B", "C"]


def test_a_merged_units_loss_stays_with_the_part_that_it_was_valued_for():
    earlier = [loss("E1", "B", 5), loss("E1", "C", 5), loss("E2", "A", 5)]
    rows = [loss("E1", "M", 9), loss("E2", "M", 5), loss("E3", "C", 1)]
    assert found(*rows, years=MERGED, earlier=earlier).covered["unit"].tolist() == ["B", "A", "C"]


@pytest.mark.parametrize(("reference", "shown"), [("E9", "E9"), ("", "with no event id")])
def test_a_new_loss_of_a_merged_unit_must_name_its_part(reference, shown):
    with pytest.raises(InputError, match=f"loss {shown} of 'M' falls in 2024, .* was A and B"):
        found(loss(reference, "M", 9), years=MERGED)


def test_differences_are_the_new_revised_and_withdrawn():
    before = losses(loss("same", "A", 0.3), loss("up", "A", 1e6), loss("gone", "B", 3, 20240101))
    after = losses(
        loss("same", "A", 0.1 + 0.2), loss("up", "A", 1e6 + 0.01, 20240701), loss("new", "A", 4)
    )
    changes = claims.differences(before, after)
    assert rows_of(changes, "reference", "occurred", "amount_before", "amount") == [
        ("gone", 20240101, 3, None),
        ("new", 20240601, None, 4),
        ("up", 20240701, 1e6, 1e6 + 0.01),
    ]


def test_a_payment_is_a_difference_and_a_new_spelling_of_an_id_is_not():
    before = losses(loss("c-1", "A", 9, paid=2), loss("c-2", "A", 9))
    after = losses(loss("C-1", "A", 9, paid=5), loss("C-2", "A", 9))
    changes = claims.differences(before, after)
    assert rows_of(changes, "reference", "paid_before", "paid") == [("C-1", 2, 5)]


def test_what_is_paid_adds_up_and_is_unknown_for_a_loss_with_one_amount():
    rows = [loss("1", "A", 30, paid=10), loss("1", "A", 5, paid=4), loss("2", "A", 7, paid=None)]
    assert rows_of(found(*rows).covered, "amount", "paid") == [(35, 14), (7, None)]


def test_no_case_reserve_and_no_amount_paid_is_negative():
    rows = [loss("1", "A", 30, paid=40), loss("2", "A", 30, paid=-5)]
    assert rows_of(found(*rows).covered, "amount", "paid") == [(40, 40), (30, 0)]


def test_the_threshold_is_met_by_what_is_incurred():
    assert reasons(unit("A", threshold=5.0), loss("1", "A", 6, paid=0)) == {}


def test_an_event_type_that_was_declined_is_not_covered():
    rows = [loss("1", "A", 5, event_type="Flood"), loss("2", "A", 5, event_type="Hail")]
    own = found(*rows, types={"Flood": False, "Hail": True})
    assert rows_of(own.unpriced, "reference", "reason") == [("1", TYPE_DECLINED)]
    assert own.covered["reference"].tolist() == ["2"]
