from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from irm import InputError
from irm.base.money import Money
from irm.billing.rules import apply_rules
from irm.model.billing import Billing
from tests.helpers import by_unit, cell, constant


def bills(project, **billing):
    return project.run(outcomes=project.outcomes(), year=2026, billing=billing)


@given(
    st.integers(-(10**14), 10**14),
    st.lists(st.floats(0, 1e9), min_size=1),
    st.sampled_from([0, 2, 3]),
)
def test_shares_add_up_exactly(minor, keys, decimals):
    total = Decimal(minor).scaleb(-decimals)
    assert sum(Money(decimals).share(total, dict(enumerate(keys))).values()) == total


@given(
    st.lists(st.tuples(st.integers(1, 10**7), st.integers(1, 10**7)), min_size=2),
    st.integers(0, 5000),
)
def test_rules_hold_the_total_and_every_bound_or_say_that_they_cannot(pairs, minimum):
    charged, previous = (
        {str(n): Decimal(pair[side]) / 100 for n, pair in enumerate(pairs)} for side in (0, 1)
    )
    lows = {unit: max(minimum, Money().exact(last / 2)) for unit, last in previous.items()}
    highs = {unit: last * 4 for unit, last in previous.items()}
    keys = Billing(minimum=float(minimum), max_increase=3.0, max_decrease=0.5)
    if all(lows[u] <= highs[u] for u in lows) and sum(lows.values()) <= sum(
        charged.values()
    ) <= sum(highs.values()):
        ruled = apply_rules(charged, keys, previous, Money())
        assert sum(each.amount for each in ruled.values()) == sum(charged.values())
        assert all(lows[unit] <= each.amount <= highs[unit] for unit, each in ruled.items())
    else:
        with pytest.raises(InputError, match="cannot all hold"):
            apply_rules(charged, keys, previous, Money())


def test_a_blend_with_overhead_and_instalments_by_hand(project):
    results = bills(project, blend={"standalone": 0.75, "xray": 0.25}, overhead=10, instalments=4)
    unit = results["units"]["BU1"]  # 0.75 x 19.65625 + 0.25 x 12.43047, which is 32.6% of 54.785
    assert [line["amount"] for line in unit["lines"]] == ["17.85", "3.26"]
    assert [(each["due"], each["amount"]) for each in unit["instalments"]] == [
        ("2026-01-01", "5.28"),
        ("2026-04-01", "5.28"),
        ("2026-07-01", "5.28"),
        ("2026-10-01", "5.27"),
    ]
    assert sum(map(Decimal, by_unit(results, "bill"))) == Decimal("64.79")


def test_minimum_limits_overrides_and_adjustments_by_hand(project):
    assert by_unit(bills(project, minimum=18), "bill") == ["19.37", "26.28", "18.00"]
    previous = project.write("last.csv", "unit,bill\nBU1,20\nBU2,20\nBU3,20\nTotal,60\n")
    assert by_unit(bills(project, previous=previous, max_increase=0.1), "bill") == [
        "22.00",
        "22.00",
        "19.65",
    ]
    decision = {"unit": "BU2", "amount": 0, "reason": "Sold in January"}
    assert by_unit(bills(project, overrides=[decision]), "bill") == ["33.84", "0.00", "29.81"]
    assert by_unit(bills(project, adjustments=[decision | {"amount": -1.5}]), "bill") == [
        "19.66",
        "25.17",
        "17.32",
    ]


def test_rules_that_cannot_hold_and_an_override_without_a_reason(project):
    assert "cannot all hold" in project.problems(
        outcomes=project.outcomes(), billing={"minimum": 30}
    )
    assert "reason: is missing" in project.problems(
        outcomes=project.outcomes(), billing={"overrides": [{"unit": "BU1", "amount": 1}]}
    )


def test_premiums_follow_expected_recoveries_in_the_currencys_unit(project):
    once = {"family": "fixed", "count": 1}
    results = project.run(
        currency="JPY",
        cells=[
            cell(unit, frequency=once, severity=constant(x))
            for unit, x in (("A", 300), ("B", 200), ("C", 50))
        ],
        insurance=[{"name": "P", "deductible": 100, "premium": 1000}],
        units=[{"name": "A", "exposure": 50}],
    )
    assert by_unit(results, "bill") == ["667", "333", "0"]
    assert results["units"]["A"]["rate"] == approx(13.34)
