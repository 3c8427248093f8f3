"""The standalone premium and the Risk X-Ray, against the exact values of Mango's Figures 7 to 9."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from irm.allocate.breakdown import bands
from irm.allocate.standalone import premium
from tests.helpers import MANGO, by_unit, cell, csv_text, warned

LOSSES = np.array(list(MANGO.values()), float)
TOTAL = LOSSES.sum(axis=0)
CAPS = [{"name": unit, "unit": unit, "annual_cap": 80} for unit in ("BU1", "BU2")]


def test_figure_7(project):
    run = project.analyse(outcomes=project.outcomes(), mitigations=CAPS)
    assert run.quote.charges.retention == approx([60.5, 44.3, 34.4])
    assert run.quote.charges.standalone == approx([19.65625, 26.66875, 17.32222], abs=5e-6)
    found = [(p.upside, p.downside, p.chance_up, p.r2r) for p in run.profile.positions.values()]
    exact = [(14.7991, -11.5104, 0.7, 3), (24.0402, -18.6979, 0.7, 3), (16.5556, -8.2778, 0.6, 3)]
    assert np.array(found) == approx(np.array(exact), abs=5e-5)
    after = next(each.after for each in run.review.appraisals if each.name == "BU1")
    assert (after.retention[0], after.standalone[0]) == approx((57, 16.5))


@pytest.mark.parametrize(
    "threshold, exact",
    [("held", [11.88403, 8.46496, 5.85100]), ("moved", [13.25728, 9.28861, 6.55411])],
)
def test_figures_8_and_9(project, threshold, exact):
    results = project.run(
        outcomes=project.outcomes(), mitigations=CAPS, review={"xray_threshold": threshold}
    )
    assert by_unit(results, "xray_charge") == approx([12.43047, 9.67908, 6.09045], abs=5e-6)
    assert by_unit(results["mitigations"]["BU2"], "xray_charge") == approx(exact, abs=5e-6)


def test_xray_bills_do_not_fund_the_pool(project):
    results = project.run(outcomes=project.outcomes(), billing={"method": "xray"})
    assert (results["pool"]["income"], results["pool"]["expected_loss"]) == approx((28.2, 38.9))
    assert warned(results, "do not fund the pool")
    topped = project.run(
        outcomes=project.outcomes(), billing={"method": "xray", "add_expected_transfer": True}
    )
    assert topped["pool"]["margin"] == approx(28.2)


@given(st.lists(st.integers(0, 1000), min_size=1), st.sampled_from([0.3, 1, 3, 50]))
def test_the_premium_is_scipys_expectile(values, r2r):
    found = premium(np.array(values, float), np.full(len(values), 1 / len(values)), r2r)
    assert found == approx(stats.expectile(values, r2r / (1 + r2r)), abs=1e-6)


_OVER = np.maximum(TOTAL - 139.2, 0)


@pytest.mark.parametrize(
    "keys, charge",
    [
        (
            {"charge": "tiers", "tiers": [{"multiple": 1}, {"multiple": 4, "above": 160}]},
            _OVER + 3 * np.maximum(TOTAL - 160, 0),
        ),
        ({"charge": "power", "power": 2}, 2 * _OVER**2 / 139.2),
        ({"charge": "utility"}, 2 * 50 * np.expm1(_OVER / 50)),
        (
            {"charge": "measure", "measure": {"measure": "tvar", "level": 0.8}},
            5 * _OVER * (TOTAL > 160),
        ),
        ({"budget": 100}, _OVER * 100 / 14.1),
    ],
)
@pytest.mark.parametrize("shares", ["losses", "excess"])
def test_forms_of_the_xray_by_direct_calculation(project, keys, charge, shares):
    results = project.run(
        outcomes=project.outcomes(),
        xray=keys | {"shares": shares},
        preference={"risk_tolerance": 50},
    )
    parts = LOSSES - LOSSES.mean(axis=1, keepdims=True) * (shares == "excess")
    assert by_unit(results, "xray_charge") == approx(
        (parts / parts.sum(axis=0) * charge).mean(axis=1)
    )


def test_targets_of_r2r(project):
    keys = {
        "xray": {"target_r2r": 2},
        "billing": {"method": "xray", "decimals": 6},
        "units": [{"name": "BU2", "r2r": 5}],
    }
    results = project.run(outcomes=project.outcomes(), **keys)
    assert results["pool"]["position"]["r2r"] == approx(2)
    assert [each["r2r"] for each in by_unit(results, "position")] == approx([3, 5, 3])


@pytest.mark.parametrize("shares", ["losses", "excess"])
def test_the_xray_adds_up_over_cells_shocks_and_bands(project, shares):
    run = project.analyse(
        cells=[cell(unit, kind) for unit in "AB" for kind in "XY"],
        shocks=[
            {"name": "S", "probability": 0.03, "losses": [{"unit": u, "amount": 4e4} for u in "AB"]}
        ],
        insurance=[{"name": "P", "deductible": 1e4, "annual_limit": 3e4}],
        xray={"shares": shares},
    )
    parts = run.breakdown.parts
    assert [sum(part.xray for part in parts if part.unit == unit) for unit in "AB"] == approx(
        run.quote.charges.xray, rel=1e-10
    )
    assert sum(bands(run.quote.charges).values()) == approx(run.quote.charges.xray, rel=1e-10)


def test_probabilities_weigh_like_repeated_rows(project):
    weighted = project.write(
        "weighted.csv",
        csv_text(("probability", "A", "B"), [(0.5, 1, 9), (0.25, 7, 2), (0.25, 20, 5)]),
    )
    first, second = (
        project.run(outcomes=keys)
        for keys in ({"file": weighted}, project.outcomes({"A": [1, 1, 7, 20], "B": [9, 9, 2, 5]}))
    )
    for key in ("standalone_premium", "xray_charge", "capital", "std"):
        assert by_unit(first, key) == approx(by_unit(second, key))
