"""Intervals, against real quotes of the drawn truths and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from irm.distributions import Empirical, LossSize, Poisson
from irm.export import export
from irm.fit.counts import fit_counts
from irm.model.pricing import retention_rule
from irm.pricing.changes import with_cells
from irm.pricing.quote import quote
from irm.report.document import Table
from irm.report.packs import group_report
from irm.report.sections.common import RunRecord
from irm.studies.scores import gini, pinball
from irm.uncertainty.draws import draws_of
from irm.uncertainty.intervals import drawn_figures
from tests.fit.groups import group, keys_of
from tests.helpers import cell

TERMS = {
    "plain": {},
    "fixed retention": {"pricing": {"retention": 400_000}},
    "event retention": {"pricing": {"retention": "none", "event_retention": 50_000}},
    "insured": {"insurance": [{"name": "P", "deductible": 200_000, "limit": 1e9}]},
    "stop loss": {"insurance": [{"name": "S", "unit": "U3", "annual_deductible": 600_000}]},
    "shared limit": {"insurance": [{"name": "P", "deductible": 50_000, "annual_limit": 300_000}]},
}


def true_cell(drawn, row):
    chances, amounts = drawn.slices()
    size = Empirical(values=tuple(np.minimum(amounts[row], 2e7)), weights=tuple(chances[row]))
    return replace(drawn.fitted.cell.with_more_losses(chances[row].sum()), size=LossSize(size))


@pytest.mark.parametrize("terms", TERMS)
def test_a_draws_charges_are_near_those_of_a_real_quote(project, terms):
    keys = keys_of(project, *group(1)) | {"fit": {"maximum": 2e7}, "simulation": {"years": 16_384}}
    ready = project.prepare(**keys, **TERMS[terms])
    draws = draws_of(ready.fitted, set())
    base = quote(ready.programme)
    sketched = drawn_figures(base, draws)

    as_issued = {
        unit: retention_rule(amount if np.isfinite(amount) else "none")
        for unit, amount in zip(ready.programme.units, base.charges.retention)
    }

    def real(row):
        cells = [true_cell(each, row) for each in draws.values()]
        return quote(
            ready.programme.with_terms(retentions=as_issued).changed(with_cells(cells))
        ).charges

    # The precision that docs/fitting.md states, as an absolute and a relative error in logs.
    tolerances = {"mean": (0.02, 0), "standalone": (0.03, 0)}
    if terms == "shared limit":
        tolerances = dict.fromkeys(tolerances, (0.1, 0.35))
    elif terms != "stop loss":
        tolerances |= dict.fromkeys(("xray", "capital"), (0.15, 0.25))

    def figure(charges, name):
        return charges.outcomes.means if name == "mean" else charges.by(name)

    estimate = real(0)
    for row in np.argsort(sketched["standalone"].sum(axis=1))[[10, 190]]:
        truth = real(row)
        for name, (absolute, relative) in tolerances.items():
            moved = np.log(sketched[name][row] / sketched[name][0])
            exact = np.log(figure(truth, name) / figure(estimate, name))
            assert moved == approx(exact, abs=absolute, rel=relative), name


def test_with_equal_losses_the_interval_is_that_of_a_count(project):
    """A gamma posterior for 60 losses, widened by the swings of six years."""
    rows = [(2019 + n % 6, "A", "X", 1000) for n in range(60)]
    unit = project.run(losses=project.losses(rows))["units"]["A"]
    exact = stats.gamma(60, scale=1000 / 6).ppf([0.05, 0.95])
    low, high = unit["interval"]["mean"]
    assert 0.9 * exact[0] < low < exact[0] and exact[1] < high < 1.1 * exact[1]


def test_shares_are_better_known_than_amounts_and_more_data_narrow_both(project):
    def widths(rate):
        unit = project.run(**keys_of(project, *group(2, rate=rate)))["units"]["U3"]
        low, high = unit["interval"]["standalone_premium"]
        assert low < unit["standalone_premium"] < high
        ends = unit["interval"]["mean"], unit["share_interval"]["mean"]
        return [most / least for least, most in ends]

    mean, share = widths(1)
    assert share < mean
    assert np.less(widths(20), (mean, share)).all()


def test_the_seed_does_not_move_an_interval_and_a_stated_unit_has_none(project):
    keys = keys_of(project, *group(2)) | {"cells": [cell("Stated")]}
    first, second = (project.run(**keys, simulation={"seed": n})["units"] for n in (1, 2))
    assert first["U0"]["interval"]["mean"] == approx(second["U0"]["interval"]["mean"], rel=2e-3)
    assert first["Stated"]["interval"] is None


def test_predictive_counts_are_negative_binomial():
    """After 3 losses in 5 years, P(N >= 4) is 0.870%, and not the Poisson's 0.336%."""
    counts = np.array([[1.0, 0, 1, 1, 0]])
    fit = fit_counts(counts, np.full((1, 5), 0.6), np.arange(5.0), 1, "poisson")
    assert Poisson(mean=0.6).sf(3) == approx(0.00336, abs=1e-5)
    assert fit.predictive(1 / 3).frequency(0.6).sf(3) == approx(0.00870, abs=1e-5)


def test_parameter_risk_is_shown_apart_and_both_ways(project):
    keys = keys_of(project, *group(3, rate=1)) | {
        "tolerances": [{"once_in": 100, "amount": 5e6}],
        "ruin": {"horizon": 1, "paths": 4000, "initial_capital": 5e5},
    }
    plain = project.run(**keys)
    results = export(project.analyse(**keys, fit={"parameter_risk": True}))
    best = results.best_estimate
    for name, unit in results.units.items():
        before = plain["units"][name]["standalone_premium"]
        assert best.units[name].standalone_premium == approx(before)
        assert best.units[name].loading == approx(unit.standalone_premium - before)
        assert best.units[name].loading > 0
    assert best.tolerance_usage == approx([plain["tolerances"][0]["usage"]])
    assert best.survival_probability > results.ruin.survival_probability
    sections = group_report(results, RunRecord(1, "", {})).sections
    titles = [block.title for each in sections for block in each.blocks if isinstance(block, Table)]
    assert {"The loading for parameter risk", "Tolerance and solvency, both ways"} <= set(titles)


def test_the_chance_that_a_mitigation_pays(project):
    keys = keys_of(project, *group(4))
    control = {"unit": "U3", "frequency_factor": 0.5}
    free = project.run(**keys, mitigations=[{"name": "M"} | control])["mitigations"]["M"]
    worth = free["break_even_cost"]
    options = {
        "even": {"annual_cost": worth},
        "dear": {"annual_cost": 20 * worth},
        "may fail": {"annual_cost": worth / 20, "success_probability": 0.7},
    }
    found = project.run(**keys, mitigations=[{"name": k} | control | x for k, x in options.items()])
    chances = {name: each["chance_it_pays"] for name, each in found["mitigations"].items()}
    assert free["chance_it_pays"] == 1
    assert chances == {"even": approx(0.5, abs=0.15), "dear": 0, "may fail": approx(0.7)}


def test_scores_worked_by_hand():
    # Half the exposure, scored lower, has a quarter of the loss: twice a triangle of 0.25 by 1.
    assert gini(np.array([1.0, 6]), np.array([1.0, 3]), np.array([2.0, 2])) == approx(0.25)
    quantiles = np.array([[0.0, 0, 10, 10, 20]])
    assert pinball(quantiles, np.array([10.0])) == approx((0.5 + 2.5 + 0 + 0 + 0.5) / 5)


def spread_of_mean(results, unit):
    low, high = results["units"][unit]["interval"]["mean"]
    return np.log(high / low)


def equal_losses(counts, unit="A"):
    return [(2020 + year, unit, "X", 1000) for year, n in enumerate(counts) for _ in range(n)]


def test_an_interval_allows_for_swings_between_years(project):
    counts = [40, 160, 60, 130, 30]
    by_standard_error = 2 * 1.645 * stats.sem(counts) / np.mean(counts)
    found = spread_of_mean(project.run(losses=project.losses(equal_losses(counts))), "A")
    assert found == approx(by_standard_error, rel=0.2)


def test_an_interval_allows_for_the_error_of_a_projected_trend(project):
    """A Poisson regression on these counts puts the log of the next within 0.106 x 1.645."""
    keys = {"losses": project.losses(equal_losses([40, 52, 68, 88, 114]))}
    projected = spread_of_mean(project.run(**keys, fit={"project_trend": True}), "A")
    assert 2 * 1.645 * 0.106 < projected < 1


def test_a_unit_on_its_own_small_record_is_as_unsure_as_its_count(project):
    losses, _ = group(1)
    losses += [(2020, "Archive", "Fire", 300), (2022, "Archive", "Fire", 500)]
    alone = {"unit": "Archive", "credibility": False, "severity": "empirical"}
    results = project.run(**keys_of(project, losses, None), fit={"overrides": [alone]})
    low, high = stats.gamma(2.5).ppf([0.05, 0.95])  # Jeffreys' interval for two losses
    assert spread_of_mean(results, "Archive") == approx(np.log(high / low), rel=0.25)


@pytest.mark.parametrize("family", ["lomax", "loglogistic"])
def test_a_power_tail_is_not_drawn_past_an_infinite_mean(project, family):
    results = project.run(**keys_of(project, *group(1)), fit={"severity": family})
    assert spread_of_mean(results, "U3") < np.log(10)


def test_with_parameter_risk_an_interval_keeps_the_retention_as_issued(project):
    keys = keys_of(project, *group(3, sizes=(5,))) | {"fit": {"parameter_risk": True}}
    derived = project.run(**keys)["units"]["U0"]
    typed = project.run(**keys, pricing={"retention": derived["retention"]})["units"]["U0"]
    key = "standalone_premium"
    assert derived["interval"][key] == approx(typed["interval"][key], rel=1e-3)
