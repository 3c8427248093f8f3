"""What earlier units have become."""

from irm.base.money import Money
from irm.billing.succession import Succession
from tests.ledger.unit.builders import exact, split


def succession(units, *splits, **aliases):
    return Succession(year=2026, units=list(units), aliases=aliases, splits=splits)


def test_a_label_is_billed_under_its_mapped_name_however_it_is_spelt():
    now = succession("XB", A="X")
    assert [now.billed_as(label) for label in ("a", "b", "Z")] == ["X", "B", None]


def test_a_unit_that_has_left_keeps_its_name():
    assert succession("B", A="X").heirs("A", 2025) == {"A": 1}


def test_splits_act_in_order_of_year_and_only_in_between():
    now = succession(
        "AEWN",
        split("E", 2026, N=0.5, W=0.5),
        split("A", 2025, E=0.75, W=0.25),
        split("N", 2027, A=0.5, E=0.5),
    )
    assert now.heirs("A", 2024) == {"N": 0.375, "W": 0.625}
    assert now.heirs("A", 2025) == {"A": 1}
    assert now.heirs("W", 2024) == {"W": 1}


def test_carrying_keeps_the_total_to_the_cent():
    now = succession("EW", split("A", 2026, E=0.5, W=0.5), B="W")
    assert now.carry(exact(A=0.05, B=1, Z=2), 2025, Money()) == exact(E=0.03, W=1.02, Z=2)
