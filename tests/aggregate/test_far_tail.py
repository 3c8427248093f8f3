"""Figures that rest on the far tail, against values found by FFT or in closed form."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import irm
import validate
from irm.aggregate.tail_strata import TailStrata
from irm.allocate.ranked import RankedOutcomes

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
    assert small == approx([149_770] * 46, rel=0.05)
    assert "simulation_check_failed" not in codes(found)


def test_the_check_fails_an_engine_that_averages_each_cells_worst_year(monkeypatch):
    monkeypatch.setattr(TailStrata, "edges", lambda *_: np.arange(5.0))
    monkeypatch.setattr(RankedOutcomes, "_reach_around", lambda *_: 0.0)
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


@pytest.mark.parametrize("seed", [1, 2])
def test_a_rare_default_does_not_depend_on_the_seed(seed):
    treasury = results("default-error/with-limit", seed=seed)["units"]["Treasury"]
    assert treasury["standalone_premium"] == approx(9627, rel=0.01)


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
