"""Which year's cover each loss falls under, and as whose."""

from datetime import date

import pandas as pd
import pytest

from irm.base.errors import InputError
from irm.base.period import Period
from irm.ledger import claims
from irm.ledger.claims import BELOW_THRESHOLD, NOT_BILLED, OUTSIDE_COVER
from tests.ledger.unit.builders import books, loss, losses, names, payments, rows_of, terms, unit

MERGED = [terms(2024, "ABC"), terms(2025, "MC", unit_aliases={"A": "M", "B": "M"})]


def found(*rows, years=None, earlier=(), **mappings):
    years = years or [terms()]
    known = names(books(*years), **mappings)
    return claims.claims_of(payments(*rows), years[0], known, losses(*earlier))


def reasons(own_terms, *rows):
    """Of those that are not covered, by reference."""
    unpriced = found(*rows, years=[terms(units={"A": own_terms})]).unpriced
    return dict(rows_of(unpriced, "reference", "reason"))


def test_a_date_belongs_to_the_year_whose_period_holds_it():
    fiscal = {year: terms(year, period=Period.fiscal(year, 7)) for year in (2024, 2025)}
    expected = {
        20230630: 0,
        20230701: 2024,
        20240630: 2024,
        20240700: 2025,
        20240701: 2025,
        20250701: 0,
        20240000: 2024,
        20230000: 0,
    }
    years = claims.years_of(pd.DataFrame({"occurred": list(expected)}), fiscal)
    assert dict(zip(expected, years)) == expected


def test_a_year_without_payments_has_no_claims():
    none = found()
    assert none.covered.empty and none.unpriced.empty
    assert list(none.covered) == list(claims.COLUMNS)
    assert list(none.unpriced) == [*claims.COLUMNS, "reason"]


def test_an_events_payments_are_one_loss_for_each_unit_in_order_of_date():
    covered = found(
        loss("E2", "b", 5, event=7),
        loss("E2", "a", 10, event=7, open=True),
        loss("E2", "A", 10, event=7, supplementary=True, event_type="fire"),
        loss("E3", "B", 1, 20240101),
    ).covered
    assert covered.to_dict("records") == [
        loss("E3", "B", 1, 20240101),
        loss("E2", "A", 20, open=True, supplementary=True),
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
    assert claims.has_event_id(covered["reference"]).tolist() == [False, False, False, True]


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


def test_all_the_names_of_a_unit_have_one_key():
    known = names(books(*MERGED), units={"M": "New", "Ay": "A"})
    assert {known.today(label) for label in ("a", "Ay", "B", "M", "new")} == {"new"}
    assert known.today("Z") == "z"


def test_event_types_are_taken_back_to_those_of_the_year():
    year = terms(event_type_aliases={"Blaze": "Fire"})
    known = names(books(year), event_types={"Theft": "Crime", "Fire": "Crime", "Blaze": "Other"})
    assert [known.event_type(label, year) for label in ("blaze", "theft")] == ["Fire", "Theft"]
    known = names(books(year), event_types={"Theft": "Crime"})
    assert [known.event_type(label, year) for label in ("crime", "Flood")] == ["Theft", "Flood"]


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
    assert rows_of(
        claims.differences(before, after), "reference", "occurred", "before", "after"
    ) == [
        ("gone", 20240101, 3, None),
        ("new", 20240601, None, 4),
        ("up", 20240701, 1e6, 1e6 + 0.01),
    ]
