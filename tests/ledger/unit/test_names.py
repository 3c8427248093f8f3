"""Which year a loss falls in, and what its unit and event type were called then."""

import pandas as pd

from irm.base.period import Period
from irm.ledger.names import years_of
from tests.ledger.unit.builders import books, loss, losses, names, rows_of, split, terms

MERGED = [terms(2024, "ABC"), terms(2025, "MC", unit_aliases={"A": "M", "B": "M"})]
SPLIT = [terms(2024, "AB"), terms(2025, "EWB", splits=[split("A", 2025, E=0.75, W=0.25)])]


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
    years = years_of(pd.DataFrame({"occurred": list(expected)}), fiscal)
    assert dict(zip(expected, years)) == expected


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


def test_a_label_may_mean_one_of_the_years_units_or_several_or_none():
    known = names(books(*MERGED), units={"Sea": "C"})
    assert known.candidates(["a", "Sea", "M", "Z"], MERGED[0]) == {
        "a": ["A"],
        "Sea": ["C"],
        "M": ["A", "B"],
        "Z": [],
    }
    assert known.candidates(["A"], MERGED[1]) == {"A": ["M"]}


def test_a_part_of_a_unit_that_has_split_means_the_whole_and_bears_the_loss():
    known = names(books(*SPLIT))
    assert known.candidates(["e", "W"], SPLIT[0]) == {"e": ["A"], "W": ["A"]}
    assert [known.bearer(label, "A", SPLIT[0]) for label in ("e", "W", "A")] == ["E", "W", ""]


def test_a_unit_that_is_only_renamed_has_no_bearer():
    years = [terms(2024), terms(2025, "XB", unit_aliases={"A": "X"})]
    assert names(books(*years)).bearer("X", "A", years[0]) == ""


def test_units_that_have_merged_are_one_place_only_from_the_year_of_the_merger():
    rows = [loss("", name, 1, day) for day in (20240601, 20250601, 20300601) for name in "AB"]
    places = names(books(*MERGED)).places(losses(*rows))
    assert places["unit"].tolist() == ["a", "b", "m", "m", "m", "m"]


def test_all_the_names_of_an_event_type_are_one_place():
    known = names(books(terms(event_type_aliases={"Blaze": "Fire"})))
    rows = [loss("", "A", 1, event_type=label) for label in ("Blaze", "FIRE", "Theft")]
    assert rows_of(known.places(losses(*rows)), "event_type") == [("fire",), ("fire",), ("theft",)]
