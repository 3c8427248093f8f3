"""Franchises and paid reinstatements, from the model file to every figure that they move."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from irm.cover.policy import Policy
from tests.helpers import cell, constant

LOMAX = cell(mean=0.5, severity={"family": "lomax", "shape": 1.2, "scale": 100})
LAYER = {"name": "XL", "limit": 100, "annual_deductible": 100, "reinstatements": 2}
GEMACT_PURE_PREMIUM = 4.31935


def test_the_terms_give_gemacts_pure_premium_on_the_exact_distribution():
    """Claims on the layer in steps of 0.01, and their compound Poisson sum by FFT."""
    step = 0.01
    survival = (1 + (np.arange(10_000) + 0.5) * step / 100) ** -1.2
    one_claim = -np.diff([1, *survival, 0])
    chances = np.fft.irfft(np.exp(0.5 * (np.fft.rfft(one_claim, 2**18) - 1)))
    claims = np.arange(2**18) * step
    policy = Policy(**LAYER, premium=GEMACT_PURE_PREMIUM)
    pure = (
        chances @ policy.indemnity(claims) / (1 + chances @ policy.reinstatement_multiple(claims))
    )
    assert pure == approx(GEMACT_PURE_PREMIUM, abs=5e-6)
    # At the pure premium, recoveries less reinstatement premiums just pay for the cover.
    assert chances @ policy.recovery(claims) == approx(GEMACT_PURE_PREMIUM, abs=5e-6)


def test_a_run_gives_that_pure_premium_within_its_stated_error(project):
    results = project.run(cells=[LOMAX], insurance=[LAYER], simulation={"years": 100_000})
    value = results["policy_values"]["XL"]
    assert value["standard_error"] < 0.015 * GEMACT_PURE_PREMIUM
    assert value["pure_premium"] == approx(GEMACT_PURE_PREMIUM, abs=2.5 * value["standard_error"])


@pytest.mark.parametrize("mean", [0.3, 60])
def test_a_franchise_recovers_the_whole_of_the_losses_above_it(project, mean):
    """For an exponential of mean m, E[X; X > d] = (d + m) exp(-d / m)."""
    exponential = cell(mean=mean, severity={"family": "exponential", "mean": 700})
    results = project.run(
        cells=[exponential],
        insurance=[{"name": "F", "franchise": 1100, "share": 0.8}],
        simulation={"years": 32_768},
    )
    exact = 0.8 * mean * 1800 * math.exp(-1100 / 700)
    error = results["policy_values"]["F"]["standard_error"]
    assert error < 0.01 * exact
    assert results["insurance"]["F"]["A"] == approx(exact, abs=2.5 * error)


def test_a_franchise_in_the_exact_ruin_recursion(project):
    """The pool pays only the losses of 3, of which a year has Poisson(1.5): two are survived."""
    severity = {"family": "empirical", "values": [3, 11]}
    ruin = project.run(
        cells=[cell(mean=3, severity=severity)],
        insurance=[{"name": "F", "franchise": 3}],
        pricing={"retention": 0},
        ruin={"initial_capital": 7, "funding_rate": 0},
    )["ruin"]
    assert ruin["method"].startswith("Exact")
    assert ruin["survival_probability"] == approx(math.exp(-1.5) * (1 + 1.5 + 1.5**2 / 2))


def test_reinstatements_by_hand_in_the_price_in_ruin_and_at_settlement(project, irm_):
    """Three losses of 130 claim 100 each, of which 200 count. 160 is owed, less 0.75 x 24."""
    policy = {
        "name": "XL",
        "deductible": 30,
        "limit": 100,
        "share": 0.8,
        "premium": 24,
        "reinstatements": 1,
        "reinstatement_rate": 0.75,
    }
    keys = {
        "year": 2024,
        "cells": [cell(frequency={"family": "fixed", "count": 3}, severity=constant(130))],
        "insurance": [policy],
        "pricing": {"retention": 0},
        "ruin": {"funding_rate": 0, "paths": 1000},
    }
    results = project.run(**keys)
    assert results["units"]["A"]["mean"] == approx(390 - 142)
    assert results["ruin"]["capital"]["0.99"] == approx(390 - 142)
    assert results["policy_values"]["XL"] == approx(
        {"reinstatement_premium": 18, "pure_premium": 160 / 1.75, "standard_error": 0}
    )

    irm_("run", project.model(**keys))
    assert "Reinstatements a year" in Path("irm-output/report.html").read_text("utf-8")
    irm_("issue", 1)
    losses = project.write("l.csv", "year,unit,event type,amount\n" + "2024,A,X,130\n" * 3)
    assert "142.00" in irm_("settle", "model.toml", "--losses", losses)


def test_a_mitigation_can_buy_a_reinstatement(project):
    twice = cell(frequency={"family": "fixed", "count": 2}, severity=constant(100))
    results = project.run(
        cells=[twice],
        insurance=[{"name": "XL", "limit": 100, "reinstatements": 0, "premium": 35}],
        mitigations=[{"name": "M", "insurance": [{"name": "XL", "reinstatements": 1}]}],
    )
    assert results["mitigations"]["M"]["expected_loss_saving"] == approx(100 - 35)


@pytest.mark.parametrize(
    "terms, remedy",
    [
        ({"reinstatements": 1}, "Add a limit"),
        ({"limit": 10, "reinstatement_rate": 0.5}, "Add their number"),
        ({"limit": 10, "reinstatements": 1, "premium": 11}, "would cost more than the limit"),
    ],
)
def test_terms_that_contradict_each_other(project, terms, remedy):
    problems = project.problems(cells=[cell()], insurance=[{"name": "XL"} | terms])
    assert "policy 'XL'" in problems
    assert remedy in problems


def test_a_ready_table_has_no_events_for_a_franchise(project):
    insurance = [{"name": "F", "franchise": 5}]
    assert "franchise" in project.problems(outcomes=project.outcomes(), insurance=insurance)


def test_shares_that_add_up_to_full_cover_have_a_certainty_equivalent(project):
    """For a compound Poisson: rate x tolerance x (E[exp(X / tolerance)] - 1), by quadrature."""
    insurers = zip("ABC", (0.7, 0.2, 0.1))
    results = project.run(
        cells=[cell(mean=2)],
        insurance=[{"name": name, "deductible": 5000, "share": share} for name, share in insurers],
        preference={"risk_tolerance": 100_000},
        simulation={"years": 100_000},
    )
    kept = stats.lognorm(1, scale=math.exp(8)).ppf((np.arange(10**5) + 0.5) / 10**5).clip(max=5000)
    exact = 2 * 100_000 * np.expm1(kept / 100_000).mean()
    noise = 2.5  # over seeds
    assert results["total"]["certainty_equivalent"] == approx(exact, abs=3 * noise)
