"""Basel's 2017 standardised approach from a register, worked by hand."""

import math

import pytest
from pytest import approx

from tests.helpers import warned

HEADER = ("year", "amount", "recovery")
ROWS = [
    *((year, 3_000_000 + 1000 * year, 1_000_000 + 1000 * year) for year in range(2018, 2024)),
    (2020, 50_000, 35_000),  # below the threshold of 20,000, once recovered
]
COMPONENT = 0.12 * 1e9 + 0.15 * 4e9


def run(project, recoveries="ignore", **keys):
    keys["basel"] = {"business_indicator": 5e9} | keys.get("basel", {})
    return project.run(
        losses=project.losses(ROWS, HEADER, recoveries=recoveries),
        fit={"severity": "lognormal"},
        trend={"rate": 0.07},
        **keys,
    )


@pytest.mark.parametrize("recoveries", ["ignore", "deduct"])
def test_the_loss_component_is_net_of_recoveries_and_not_trended(project, recoveries):
    multiplier = math.log(math.e - 1 + (15 * 2_000_000 / COMPONENT) ** 0.8)
    results = run(project, recoveries, currency="EUR")
    assert results["capital"]["basel"]["standardised_2017"] == approx(COMPONENT * multiplier)
    assert not warned(results, "basel.euro")


def test_another_currency_is_never_taken_for_euros(project):
    results = run(project, currency="JPY")
    assert results["capital"]["basel"]["standardised_2017"] is None
    assert warned(results, "Set basel.euro")
    in_yen = run(project, currency="JPY", basel={"euro": 170})
    assert in_yen["capital"]["basel"]["standardised_2017"] == approx(0.12 * 5e9)


def test_no_currency_is_taken_for_euros_with_a_warning(project):
    results = run(project)
    assert results["capital"]["basel"]["standardised_2017"] > 0
    assert warned(results, "set basel.euro")
