"""Figures that rest on the far tail, against values found by FFT or in closed form."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import irm
import validate
from irm.aggregate.sampling import plan
from tests.helpers import cell

INPUTS = Path(__file__).parent / "inputs"


def results(name, **settings):
    return irm.run(irm.load(INPUTS / f"{name}.toml"), **settings).to_dict()


def codes(found):
    return {notice["code"] for notice in found["notices"]}


def recoveries(found):
    [by_unit] = found["insurance"].values()
    return sum(by_unit.values())


def many_cells(years=100_000):
    """4 large units and 46 small ones, each with 7 like cells."""
    means = {f"Big{n}": 10 for n in range(4)} | {f"Small{n:02}": 0.5 for n in range(46)}
    cells = [
        {
            "unit": unit,
            "event_type": f"T{kind}",
            "frequency": {"family": "poisson", "mean": mean},
            "severity": {"family": "lognormal", "mu": 9, "sigma": 1.6},
        }
        for unit, mean in means.items()
        for kind in range(7)
    ]
    keys = {"cells": cells, "capital": {"level": 0.999}, "billing": {"method": "capital"}}
    return irm.run(irm.Model.model_validate(keys), years=years).to_dict()


def test_many_cells_have_their_whole_capital_and_small_units_their_share():
    found = many_cells()
    small = [unit["capital"] for name, unit in found["units"].items() if "Small" in name]
    assert found["capital"]["amount"] == approx(18.871e6, rel=0.01)
    assert small == approx([149_770] * 46, rel=0.01)
    assert "simulation_check_failed" not in codes(found)


def test_the_check_fails_an_engine_that_averages_each_cells_worst_year(monkeypatch):
    monkeypatch.setattr(plan, "RAREST", 1e-5)
    found = many_cells()
    failed = [c["figure"] for c in found["simulation"]["checks"] if c["status"] == "failed"]
    assert any("XTVaR" in figure for figure in failed)
    assert "simulation_check_failed" in codes(found)


@pytest.mark.parametrize(
    ("name", "exact"),
    [
        ("tail-weighted/ph-ln2.5", 13.19e6),
        ("tail-weighted/ph-ln2", 4.07e6),
        ("hazard-heavy-tail/model", 9.235e6),
        ("hazard-heavy-tail/closed-form", 4000),
    ],
)
def test_a_measure_that_weighs_the_far_tail(name, exact):
    assert results(name)["capital"]["amount"] == approx(exact, rel=0.01)


@pytest.mark.parametrize(("name", "exact"), [("model", 35.13e6), ("power-ln2", 2.94e6)])
def test_an_xray_that_weighs_the_far_tail(name, exact):
    units = results(f"tail-weighted/{name}")["units"].values()
    assert sum(unit["xray_charge"] for unit in units) == approx(exact, rel=0.01)


@pytest.mark.parametrize("name", ["ph-gpd.6", "power-gpd.6"])
def test_an_infinite_figure_is_refused_with_the_remedy(name):
    with pytest.raises(irm.InputError, match=r"infinite for the tail.*maximum"):
        results(f"tail-weighted/{name}")


def test_an_insurers_default_falls_on_the_unit_that_claimed():
    units = results("default-wrong-unit/model")["units"]
    assert units["Treasury"]["standalone_premium"] == approx(357.6, rel=0.01)
    assert units["Retail"]["standalone_premium"] == approx(77_654, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "exact"), [("with-limit", 9627.28), ("model", 2443.60)])
def test_a_rare_default_does_not_depend_on_the_seed(name, exact, seed):
    treasury = results(f"default-error/{name}", seed=seed)["units"]["Treasury"]
    assert treasury["standalone_premium"] == approx(exact, rel=0.0015)
    error = treasury["standard_error"]["standalone_premium"]
    assert treasury["standalone_premium"] == approx(exact, abs=3 * error)


@pytest.mark.parametrize("linked", [False, True])
def test_a_low_deductible_keeps_its_capital_in_a_short_run(linked):
    """Linked to a trifling cell, the years are sampled and ranked by their gross loss."""
    keys = tomllib.loads((INPUTS / "low-deductible/model.toml").read_text("utf-8"))
    if linked:
        keys["cells"].append(cell("Trifle", mu=0))
        keys["dependence"] = {"copula": "gaussian", "correlation": 0.3}
    model = irm.Model.model_validate(keys)
    found = [irm.run(model, years=4096, seed=seed).capital["amount"] for seed in range(16)]
    assert np.mean(found) == approx(73_984, rel=0.02 if linked else 0.002)


def test_a_franchise_passes_the_check_of_capital():
    found = results("franchise-false-alarm/model")
    [check] = [each for each in found["simulation"]["checks"] if "XTVaR" in each["figure"]]
    assert [check["simulated"], check["exact"]] == approx([387.93] * 2, rel=5e-4)
    assert "simulation_check_failed" not in codes(found)


@pytest.mark.parametrize("seed", range(3))
def test_rare_claims_among_ordinary_years_have_their_mean(seed):
    """A claim of a few thousand does not make a year of 46 losses a bad one."""
    weibull = {"family": "weibull", "shape": 0.56, "scale": 1770}
    keys = {
        "cells": [cell(mean=46, severity=weibull), cell("B", mu=0)],
        "dependence": {"copula": "gaussian", "correlation": 0.3},
        "insurance": [{"name": "P", "unit": "A", "deductible": 150_000}],
    }
    exact = 46 * integrate.quad(stats.weibull_min(0.56, scale=1770).sf, 150_000, 1e7)[0]
    found = irm.run(irm.Model.model_validate(keys), years=32_768, seed=seed).to_dict()
    assert recoveries(found) == approx(exact, rel=0.005)


@pytest.mark.parametrize("years", [10_000, 100_000])
def test_annual_terms_on_a_very_rare_loss(years):
    assert recoveries(results("very-rare-annual-terms/model", years=years)) == approx(724, rel=0.01)


def test_a_thin_layer_under_a_high_annual_deductible():
    """One seed is good to about 2%."""
    found = [recoveries(results("thin-layer/model", seed=seed)) for seed in range(4)]
    assert np.mean(found) == approx(285, rel=0.025)


def test_a_var_on_a_jump_follows_the_definition_and_says_so():
    found = results("var-on-a-jump/model")
    assert found["capital"]["amount"] == approx(10e6, rel=0.01)
    assert "var_on_a_jump" in codes(found)


def test_random_programmes_lie_within_their_stated_errors():
    found = [each for seed in range(6) for each in validate.compare(seed)]
    assert sum(abs(each.errors) <= 2.5 for each in found) >= 0.9 * len(found) > 30
    assert not any(each.is_silently_wrong for each in found)
