"""Figures that need no simulation, against the FFT of scripts/exact.py, which is not irm's."""

import numpy as np
import pytest
from pytest import approx

import exact
from tests.helpers import by_unit, cell

CELLS = [cell("A", mean=3, sigma=1.8), cell("A", "Y", mean=40), cell("B", mean=0.2, mu=10)]
LAYER = {"name": "P", "deductible": 8000.0, "limit": 60_000.0, "share": 0.7}
FLOOD = {
    "name": "Flood",
    "frequency": 0.1,
    "losses": [{"unit": "A", "severity": CELLS[2]["severity"]}, {"unit": "B", "amount": 9e4}],
}
LINE = {"name": "L", "deductible": 2000, "limit": 50_000}
T_COPULA = {"copula": "t", "correlation": 0.4}


def premiums(project, seed, **keys):
    results = project.run(**{"cells": CELLS} | keys, simulation={"seed": seed, "years": 2000})
    return by_unit(results, "standalone_premium")


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"insurance": [LAYER]},
        {"insurance": [{"name": "P", "franchise": 8000}]},
        {"shocks": [FLOOD], "insurance": [LAYER]},
        {"pricing": {"retention": {"percentile": 0.8}}},
        {"pricing": {"retention": "none", "event_retention": 5000}, "insurance": [LAYER]},
        {"coverages": [LINE], "pricing": {"retention": "none"}},
        {"coverages": [LINE], "pricing": {"retention": 0}},
        {"cells": CELLS[::2], "dependence": T_COPULA, "insurance": [LAYER]},
    ],
)
def test_a_standalone_premium_does_not_depend_on_the_seed(project, keys):
    assert premiums(project, 1, **keys) == premiums(project, 2, **keys)


def test_it_is_simulated_where_a_copula_links_the_units_own_cells(project):
    first, second = (premiums(project, seed, dependence=T_COPULA) for seed in (1, 2))
    assert first[0] != second[0]
    assert first[1] == second[1]


@pytest.mark.parametrize("insurance", [[], [LAYER]])
def test_it_is_right_and_states_an_error(project, insurance):
    keys = {"cells": CELLS, "insurance": insurance, "capital": {"level": 0.99}}
    right = exact.by_fft(keys, ["A", "B"])
    for name, unit in project.run(**keys, simulation={"years": 2000})["units"].items():
        premium = unit["standalone_premium"]
        assert premium == approx(right[f"{name} standalone"][0], rel=2e-4)
        assert 0 < unit["standard_error"]["standalone_premium"] < 5e-4 * premium


def test_a_premium_above_an_event_retention_is_that_of_the_excesses(project):
    """The excess of an exponential loss over any amount is the same exponential."""
    size = {"family": "exponential", "mean": 3000.0}
    retained = {"pricing": {"retention": "none", "event_retention": 4000}}
    excesses = [cell(mean=5 * np.exp(-4 / 3), severity=size)]
    assert premiums(project, 1, cells=[cell(severity=size)], **retained) == approx(
        premiums(project, 1, cells=excesses, pricing={"retention": 0}), rel=1e-4
    )


def test_a_unit_that_retains_nothing_keeps_nothing(project):
    coverage = {"name": "L", "deductible": 1000}
    results = project.run(cells=CELLS, coverages=[coverage], pricing={"retention": 0})
    assert by_unit(results, "expected_kept") == approx([0, 0], abs=1e-6)


def test_small_units_among_many_have_their_exact_shares(project):
    small = [cell(f"V{number}", mean=0.05, mu=9.5, sigma=1.5) for number in range(40)]
    keys = {"cells": CELLS + small, "capital": {"level": 0.99}}
    right = exact.by_fft(keys, ["A", "V0"])
    units = project.run(**keys)["units"]
    for key, figure in (("xray_charge", "xray"), ("capital", "capital")):
        shares = [units[each["unit"]][key] / units["A"][key] for each in small]
        assert shares == approx([right[f"V0 {figure}"][0] / right[f"A {figure}"][0]] * 40, rel=3e-3)


def test_a_percentile_of_listed_sizes_is_an_amount_that_can_occur(project):
    """By a lattice of step 25, P(X < 13,000) = 0.94933 and P(X <= 13,000) = 0.95906."""
    sizes = {"family": "empirical", "values": [150, 500, 1250, 1925, 12_500]}
    keys = {
        "cells": [cell(mean=0.7, severity=sizes)],
        "pricing": {"retention": {"percentile": 0.95}},
    }
    assert by_unit(project.run(**keys), "retention") == approx([13_000])


def test_halving_every_loss_halves_the_premium(project):
    """The retention is the mean, so the whole contract scales. B has one cell, and A has two."""
    control = {"name": "Half", "severity_factor": 0.5, "in_place": 2020}
    halved = premiums(project, 1, year=2026, mitigations=[control])
    assert halved == approx([premium / 2 for premium in premiums(project, 1)], rel=1e-6)
