import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import synthetic
from irm.distributions import Lognormal, LossSize
from irm.fit.cells import fit_history
from irm.fit.sizes.curves import curves
from irm.fit.sizes.evidence import assess
from irm.fit.sizes.families import estimate
from irm.fit.sizes.sample import Sample
from irm.model.fitting import Fit
from tests.distributions.test_families import EXAMPLES, size_of
from tests.helpers import ROOT, prepare, register, warned


@pytest.mark.parametrize("family", sorted(EXAMPLES.keys() - {"constant", "empirical", "spliced"}))
def test_each_family_reaches_at_least_the_likelihood_of_the_truth(family):
    truth = size_of(family)
    floor = getattr(truth.severity, "threshold", 0.0)
    sample = Sample.of(truth.isf(np.random.default_rng(3).random(1500)), floor)
    assert 0 <= estimate(family, sample).log_likelihood - sample.log_likelihood(truth.severity) < 10


def truncated_and_censored():
    rng = np.random.default_rng(1)
    amounts, thresholds = rng.lognormal(3, 1.2, 8000), rng.choice([5.0, 20, 60], 8000)
    seen = amounts >= thresholds
    return Sample.of(np.minimum(amounts, 300)[seen], thresholds[seen], amounts[seen] >= 300)


def test_thresholds_by_row_and_censoring():
    found = estimate("lognormal", truncated_and_censored())
    for name, truth in (("mu", 3), ("sigma", 1.2)):
        assert (
            abs(found.severity.parameters[name] - truth) < 2.5 * found.standard_errors[name] < 0.15
        )


def test_goodness_of_fit_allows_for_both():
    sample, truth = truncated_and_censored(), LossSize(Lognormal(mu=3.0, sigma=1.2), 5.0)
    assert assess(truth, sample).anderson_darling < 2.49  # the 5% point
    assert assess(LossSize(Lognormal(mu=3.3, sigma=1.2), 5.0), sample).anderson_darling > 6
    drawn = curves(truth, sample)
    body = drawn.amounts < 200
    assert drawn.survival[body] == approx(drawn.fitted_survival[body], rel=0.1)
    assert drawn.excess[:10] == approx(drawn.fitted_excess[:10], rel=0.1)


def test_the_demos_known_parameters_are_recovered():
    """Errors in standard errors should look like draws from a standard normal."""
    history = prepare(ROOT / "irm/examples/demo/model.toml").inputs.history
    fitted, scores = fit_history(history, Fit(severity="lognormal")), []
    for name, (rate, mu, sigma) in synthetic.EVENT_TYPES.items():
        found, kind = fitted.severities[name].chosen.estimate, fitted.types[name]
        scores += [
            (found.severity.parameters[k] - x) / found.standard_errors[k]
            for k, x in (("mu", mu), ("sigma", sigma))
        ]
        size = sum(own[2] * synthetic.revenue(unit, 2026) for unit, own in synthetic.UNITS.items())
        expected = (
            rate
            * size
            / 1000
            * stats.lognorm(sigma, scale=math.exp(mu)).sf(kind.cells[0].cell.size.floor)
        )
        modelled = sum(cell.cell.frequency.expected for cell in kind.cells)
        scores.append((modelled / expected - 1) * len(kind.experience.amount) ** 0.5)
    assert np.abs(scores).max() < 3
    assert stats.chi2(len(scores)).sf(np.square(scores).sum()) > 0.05


def cells(project, rows, **keys):
    return {
        c.cell.key: c for c in project.prepare(losses=project.losses(rows), **keys).fitted.cells
    }


@pytest.mark.parametrize("own_losses", [0, 2, 30])
@pytest.mark.parametrize(("severity", "most"), [("lognormal", 1.5), ("average", 3)])
def test_one_accident_does_not_set_a_units_level(project, own_losses, severity, most):
    rows = register(rates=dict.fromkeys("ABCDE", 8)) + [
        (2021, "F", "Fire", 3000 + n) for n in range(own_losses)
    ]
    rows = [(str(r[0])[:4], *r[1:]) for r in (*rows, (2022, "F", "Fire", 5e7))]
    found = cells(project, rows, fit={"severity": severity})
    assert found["F", "Fire"].severity.level < most * found["A", "Fire"].severity.level


def test_a_unit_of_larger_losses_has_a_higher_level_and_the_total_stays_in_balance(project):
    rows = [
        (d, u, k, x * (20 if u == "C" else 1))
        for d, u, k, x in register(rates={"A": 40, "B": 40, "C": 8})
    ]
    found = cells(project, rows)
    assert found["C", "Fire"].severity.level / found["A", "Fire"].severity.level == approx(
        20, rel=0.3
    )
    true_total = 2 * (40 + 40 + 8 * 20) * math.exp(8 + 1 / 2)
    assert sum(c.cell.expected_loss for c in found.values()) == approx(true_total, rel=0.1)


def test_a_new_unit_is_rated_on_exposure_and_a_thin_cell_borrows(project):
    sizes = [(unit, year, 1) for unit in ("North", "South") for year in range(2020, 2026)]
    found = cells(
        project,
        register(),
        exposures=project.exposures([*sizes, ("New", 2025, 1), ("Newer", 2025, 4)]),
    )
    new, newer = found["New", "Fire"], found["Newer", "Fire"]
    assert (new.credibility, new.own_frequency, new.losses) == (0, None, 0)
    assert newer.cell.expected_loss == approx(4 * new.cell.expected_loss)
    assert (
        found["South", "Fire"].cell.frequency.expected
        < new.cell.frequency.expected
        < found["North", "Fire"].cell.frequency.expected
    )


def counted(counts):
    return [(2015 + n, "A", "X", 100 + k) for n, count in enumerate(counts) for k in range(count)]


def test_overdispersion_and_trend(project):
    assert (
        cells(project, counted([20, 22, 18, 21, 19]))["A", "X"].cell.frequency.family == "poisson"
    )
    assert (
        cells(project, counted([20, 70, 12, 55, 19]))["A", "X"].cell.frequency.family
        == "negative_binomial"
    )
    assert warned(
        project.prepare(losses=project.losses(counted([20, 30, 45, 68, 101, 152]))), "trend of +50%"
    )


def test_overrides_by_event_type_and_cell(project):
    overrides = [
        {"event_type": "Fire", "severity": "gamma", "frequency": "binomial"},
        {"unit": "North", "event_type": "Fire", "severity": "empirical"},
    ]
    found = cells(project, register(), fit={"severity": "weibull", "overrides": overrides})
    assert [c.cell.size.severity.family for c in found.values()] == [
        "empirical",
        "gamma",
        "weibull",
        "weibull",
    ]
    assert found["South", "Fire"].cell.frequency.family == "binomial"


def test_losses_below_the_threshold_are_extrapolated_only_on_request(project):
    losses = project.losses(register(rates={"A": 80}), threshold=3000)
    plain, grossed = (
        project.prepare(losses=losses, fit={"severity": "lognormal", **keys})
        for keys in ({}, {"below_threshold": "extrapolate"})
    )
    assert plain.programme.portfolio.cells[0].frequency.expected == approx(40, rel=0.2)
    assert (
        grossed.programme.portfolio.cells[0].frequency.expected
        > 1.3 * plain.programme.portfolio.cells[0].frequency.expected
    )
    assert warned(grossed, "extrapolated below")


def test_a_class_plan_estimated_stated_and_improved(project):
    rows = [
        (year, unit, "X", 100)
        for year in (2023, 2024)
        for unit, n in (("A", 12), ("B", 6))
        for _ in range(n)
    ]
    sizes = [
        (unit, year, 10, alarm)
        for unit, alarm in (("A", "none"), ("B", "fitted"))
        for year in (2023, 2024, 2025)
    ]
    keys = {
        "losses": project.losses(rows),
        "exposures": project.exposures(sizes, ("unit", "year", "exposure", "alarm")),
    }
    alarm = {"name": "Alarm", "unit": "A", "rating": {"alarm": "fitted"}}
    results = project.run(
        **keys, fit={"rating": [{"column": "alarm", "base": "none"}]}, mitigations=[alarm]
    )
    fitted, width = results["class_plan"]["X"][0], math.exp(1.96 * (1 / 24 + 1 / 12) ** 0.5)
    assert [fitted["factor"], *fitted["interval"]] == approx(
        [0.5, 0.5 / width, 0.5 * width], rel=1e-3
    )
    assert results["mitigations"]["Alarm"]["units"]["A"]["mean"] == approx(600, rel=0.01)
    stated = project.run(
        **keys, fit={"rating": [{"column": "alarm", "factors": {"none": 1, "fitted": 0.6}}]}
    )
    for cell, own, peers in zip(stated["cells"], (12, 6), (11.25, 6.75)):
        weight = cell["frequency"]["credibility"]
        assert cell["frequency"]["mean"] == approx(weight * own + (1 - weight) * peers, rel=0.01)


def test_an_experts_scenario(project):
    keys = {"unit": "A", "event_type": "Flood", "once_in": 25, "typical": 1e5, "severe": 9e5}
    (cell,) = project.prepare(scenarios=[keys]).programme.portfolio.cells
    assert cell.frequency.expected == 0.04
    assert cell.size.isf(np.array([0.5, 0.05])) == approx([1e5, 9e5])
    assert "must exceed the typical" in project.problems(scenarios=[keys | {"severe": 5e4}])
    assert "once_in: must be more than 0" in project.problems(scenarios=[keys | {"once_in": 0}])


@pytest.mark.parametrize("rule", ["threshold", "limit"])
def test_how_losses_are_recorded_does_not_change_a_units_level(project, rule):
    amounts = np.random.default_rng(0).lognormal(9, 1.2, 1500).round(2).tolist()
    rows = [(2020 + n % 5, "A", x, "") for n, x in enumerate(amounts)]
    rows += [
        (year, "B", min(x, 2e4), 2e4) if rule == "limit" else (year, "B", x, 3e4)
        for year, _, x, _ in rows
    ]
    losses = project.losses(rows, ("year", "unit", "amount", "rule"), columns={rule: "rule"})
    first, second = project.prepare(losses=losses, fit={"severity": "lognormal"}).fitted.cells
    assert second.severity.level == approx(first.severity.level, rel=0.03)


def test_a_thin_event_type_of_large_losses_keeps_its_size_and_lends_none(project):
    large = [(f"{2020 + n % 5}-06-01", "A", "Flood", 3e6 + 5e4 * n) for n in range(18)]
    for found in cells(project, register(rates={"A": 100}) + large).values():
        assert found.cell.expected_loss == approx(found.historical_loss, rel=0.1)


def test_a_handful_of_losses_is_not_extrapolated_wildly(project):
    rows = [
        (2020 + n % 5, "A", "X", x) for n, x in enumerate([5, 40, 300, 900, 4e3, 2e4, 8e4, 7e5])
    ]
    found = cells(project, rows)["A", "X"]
    assert found.cell.expected_loss < 2.5 * found.historical_loss
