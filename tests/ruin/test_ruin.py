"""Losses at 20 a year over two years, as in the ruin-theory paper's example.

The values are independent of irm: exact recursions, a closed form, and 20 million plain paths.
"""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.helpers import cell, constant, warned

LOGARITHMIC, EXPONENTIAL = (
    {"family": "logarithmic", "p": 0.73},
    {"family": "exponential", "mean": 2},
)


def ruin(project, severity, mean=20, **keys):
    keys = {"horizon": 2} | ({} if "points" in keys else {"funding_rate": 25}) | keys
    return project.run(
        cells=[cell(mean=mean, severity=severity)], pricing={"retention": 0}, ruin=keys
    )["ruin"]


def test_logarithmic_losses_exactly(project):
    found = ruin(project, LOGARITHMIC, initial_capital=79.4)
    assert found["survival_probability"] == approx(0.9900196, abs=5e-8)
    assert list(found["capital"].values()) == approx([57.35, 64.73, 79.38, 85.08, 97.18], abs=0.005)
    assert found["method"].startswith("Exact")
    assert found["funding_rate_needed"] == approx(25, abs=0.02)


def test_exponential_losses_within_their_bounds(project):
    found, exact = ruin(project, EXPONENTIAL), [55.58, 62.97, 77.61, 83.21, 95.17]
    assert list(found["capital"].values()) == approx(exact, abs=0.005)
    assert all(
        low < x < high < low + 2 for x, (low, high) in zip(exact, found["capital_ranges"].values())
    )


def test_dependent_severities_within_their_error(project):
    found = ruin(project, EXPONENTIAL, clayton=1)
    for exact, value, (low, high) in zip(
        [111.1, 160.8, 287.8, 345.9, 485.8],
        found["capital"].values(),
        found["capital_ranges"].values(),
    ):
        assert abs(value - exact) < 3 * (high - low) / 3.92 < 0.05 * exact


def test_the_time_of_a_top_up(project):
    found = ruin(
        project,
        LOGARITHMIC,
        initial_capital=59.4,
        funding_rate=27,
        top_ups=[{"time": 0.5, "amount": 20, "rate_after": 23}],
    )
    curve = dict(map(tuple, found["survival_by_top_up_time"]))
    assert [curve[t] for t in (0, 0.5, 1, 1.5, 2)] == approx(
        [0.984453, 0.987654, 0.989522, 0.981691, 0.941531], abs=5e-7
    )
    assert found["best_top_up_time"] == approx(1, abs=0.1)


def test_joint_survival_and_problem_one(project):
    layer = {"deductible": 3, "limit": 5, "initial_capital": 20, "funding_rate": 5}
    found = ruin(
        project,
        EXPONENTIAL,
        initial_capital=50,
        funding_rate=20,
        excess_of_loss=layer | {"joint_survival": 0.95},
    )["excess_of_loss"]
    for who, exact in {"pool": 0.9714, "insurer": 0.9480, "both": 0.9317}.items():
        assert (
            abs(found[who]["value"] - exact)
            < 3 * (found[who]["high"] - found[who]["low"]) / 3.92 + 5e-5
        )
    split = found["splits"][-1]
    solved = layer | {
        "initial_capital": split["insurer_capital"],
        "funding_rate": split["insurer_rate"],
    }
    again = ruin(
        project,
        EXPONENTIAL,
        initial_capital=split["pool_capital"],
        funding_rate=split["pool_rate"],
        excess_of_loss=solved,
        paths=100_000,
    )
    assert again["excess_of_loss"]["both"]["value"] == approx(0.95, abs=0.002)


@pytest.mark.parametrize("mean", [20, 5000])
def test_with_no_funding_it_is_the_value_at_risk(project, mean):
    found = ruin(project, constant(3), mean, points=[[1, 0]], horizon=1)
    assert list(found["capital"].values()) == approx(
        3 * stats.poisson(mean).ppf([0.9, 0.95, 0.99, 0.995, 0.999])
    )


def test_a_large_pool_matches_takacs_ballot_formula(project):
    """From no capital, survival is E[(1 - losses / income)+]."""
    exact = stats.poisson(5000).expect(
        lambda n: np.maximum(1 - n / 5200, 0), lb=4000, ub=5200, maxcount=2000
    )
    found = ruin(
        project,
        constant(1),
        5000,
        points=[[1, 5200]],
        horizon=1,
        initial_capital=0,
        survival=[0.99],
    )
    assert found["survival_range"][0] - 1e-9 <= exact <= found["survival_range"][1] + 1e-9


@pytest.mark.parametrize(
    "funding", [{"instalments": 4}, {"points": [[0.5, 5], [0.5, 30], [2, 55]]}]
)
def test_the_recursion_and_simulation_agree(project, funding):
    exact, sampled = (
        ruin(
            project,
            LOGARITHMIC,
            initial_capital=45,
            survival=[0.9],
            paths=40_000,
            method=m,
            **funding,
        )
        for m in ("auto", "simulation")
    )
    assert (
        abs(sampled["survival_probability"] - exact["survival_probability"])
        < 3 * sampled["standard_error"]
    )


def test_the_models_own_pool_agrees_with_the_engine(project):
    """With the bills paid in advance, surviving a year is a matter of the year's total."""
    run = project.analyse(
        cells=[
            cell(unit, frequency={"family": "negative_binomial", "mean": 6, "size": 3})
            for unit in "AB"
        ],
        dependence={"copula": "gaussian", "correlation": 0.6},
        shocks=[
            {
                "name": "S",
                "probability": 0.05,
                "losses": [{"unit": "A", "amount": 5e4}],
                "surges": [{"frequency_factor": 2}],
            }
        ],
        insurance=[
            {"name": "P", "deductible": 1e4, "limit": 2e4, "annual_limit": 3e4, "premium": 900}
        ],
        pricing={"event_retention": 6e3},
        simulation={"years": 65_536},
        ruin={"initial_capital": 2e4, "paths": 60_000},
    )
    found, exact = (
        run.ruin.answer.survival,
        1 - run.funding.losses.exceedance(2e4 + run.funding.billed.income),
    )
    assert abs(found.value - exact) < found.high - found.low
    assert "copula" in run.ruin.dependence


def test_plans_of_equal_survival_are_ranked_by_present_value(project):
    plans = [{"name": "Up front", "funding_rate": 0}, {"name": "As we go", "funding_rate": 25}]
    found = ruin(project, LOGARITHMIC, plans=plans, discount_rate=0.2)["plans"]
    assert [plan["name"] for plan in found] == ["As we go", "Up front"]
    assert all(plan["survival"] >= 0.99 for plan in found)
    assert found[0]["present_value"] == approx(79.38 + 25 * (1 - 1.2**-2) / np.log(1.2), abs=0.005)


def test_ruin_capital_can_be_the_capital_allocated(project):
    keys = {
        "cells": [cell(unit, mean=10, severity=LOGARITHMIC) for unit in "AB"],
        "pricing": {"retention": 0},
    }
    results = project.run(
        **keys, ruin={"horizon": 2, "funding_rate": 25}, capital={"measure": "ruin"}
    )
    assert results["capital"]["amount"] == approx(79.38, abs=0.005)


def test_bad_funding_and_an_unreachable_target(project, irm_):
    keys = {"cells": [cell(mean=20, severity=EXPONENTIAL)], "pricing": {"retention": 0}}
    assert "funding cannot decrease" in project.problems(**keys, ruin={"points": [[1, 9], [2, 4]]})
    results = project.run(**keys, ruin={"initial_capital": 0, "funding_rate": 1, "target": 0.99999})
    assert results["ruin"]["funding_rate_needed"] is None
    assert warned(results, "no sensible funding rate")
    assert "survives 1 year" in irm_("ruin", project.model(**keys))
