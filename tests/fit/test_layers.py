"""The default fit: smooth in the data, blind to trifles, informed by size and outside losses."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

import irm
from irm.fit.cells import fit_history
from irm.fit.sample import Sample
from irm.intake.inputs import read_inputs
from irm.model.fitting import Fit, TailPrior
from irm.pricing.quote import quote
from tests.helpers import csv_text, prepare, warned

INPUTS = Path(__file__).parent / "inputs" / "standalone-not-alone"
YEARS = range(2019, 2025)


def group(seed, sizes=(1, 2, 3, 5), count_power=1.0, size_power=0.0, rate=3, sigma=1.6):
    """Synthetic losses and exposures."""
    rng = np.random.default_rng(seed)
    losses = [
        (year, f"U{n}", "Fire", round(1e4 * size**size_power * rng.lognormal(0, sigma), 2))
        for n, size in enumerate(sizes)
        for year in YEARS
        for _ in range(rng.poisson(rate * size**count_power))
    ]
    return losses, [(f"U{n}", year, size) for n, size in enumerate(sizes) for year in YEARS]


def keys_of(project, losses, exposures):
    return {"losses": project.losses(losses), "exposures": project.exposures(exposures)}


def history_of(project, losses, exposures, **keys):
    model = irm.load(project.model(**keys_of(project, losses, exposures), **keys))
    return read_inputs(model, model.files()).history


def expected(history, **fit):
    return np.array([each.cell.expected_loss for each in fit_history(history, Fit(**fit)).cells])


def quoted(name):
    return quote(replace(prepare(INPUTS / f"{name}.toml").programme, years=16_384)).charges


def test_trifles_move_no_premium_and_one_large_loss_at_most_doubles_the_others():
    before = quoted("model")
    small = quoted("small")
    assert small.standalone == approx(before.standalone, rel=0.05)
    assert small.outcomes.means[3] >= before.outcomes.means[3]
    rise = quoted("after").standalone / before.standalone
    assert (rise > 1).all() and (rise[:3] <= 2).all()


def test_trifles_do_not_reach_an_event_type_that_borrows_its_shape(project):
    losses, exposures = group(1)
    losses += [(2020 + n % 4, "U1", "Legal", 20_000 * (n + 1)) for n in range(7)]
    trifles = [(2019 + n % 6, "U0", "Fire", 100 + n) for n in range(150)]
    before = expected(history_of(project, losses, exposures))
    after = expected(history_of(project, losses + trifles, exposures))
    assert after[4:] == approx(before[4:], rel=0.05)


def test_the_posterior_matches_numerical_integration():
    """One family, so that its two parameters can be put on a grid."""
    amounts = np.random.default_rng(0).lognormal(9, 1.2, 25)
    found = posterior(Sample.of(amounts), TailPrior(), "lognormal")
    logs = np.log(amounts)
    mu, log_sigma = np.meshgrid(np.linspace(7, 11, 201), np.linspace(-1, 1.5, 201))
    score = (log_sigma - np.log(1.5)) / 0.35
    prior = np.where(score > 0, np.exp(-(score**2) / 2), (1 + score**2 / 3) ** -2)
    prior *= stats.norm.pdf(mu, logs.mean(), 2.5)
    density = prior * np.exp(sum(stats.norm.logpdf(x, mu, np.exp(log_sigma)) for x in logs))
    quantile = mu + np.exp(log_sigma) * stats.norm.isf(np.exp(-HAZARDS[150]))
    exact = np.average(quantile, weights=density)
    assert found.weights @ found.log_quantiles[:, 150] == approx(exact, abs=0.01)


@pytest.mark.parametrize(
    ("truth", "family"),
    [
        (stats.lognorm(1.5, scale=1e4), "lognormal"),
        (stats.weibull_min(1.5, scale=1e4), "weibull"),
        (stats.lomax(2.2, scale=1e4), "burr"),
    ],
)
def test_with_many_losses_the_average_finds_the_truth(truth, family):
    found = posterior(Sample.of(truth.ppf((np.arange(5000) + 0.5) / 5000)), TailPrior())
    assert found.family_weights[family] > 0.95
    chances = np.array([0.5, 0.01, 0.001])
    assert found.averaged().isf(chances) == approx(truth.isf(chances), rel=0.05)


def test_a_cells_severity_is_a_distribution_with_the_stated_mean(project):
    cell = fit_history(history_of(project, *group(2)), Fit()).cells[0]
    size = cell.cell.size
    assert 0 < cell.small_share < 1
    logs = np.linspace(-3, 40, 200_001)
    area = integrate.trapezoid(size.sf(np.exp(logs)) * np.exp(logs), logs)
    assert area == approx(size.mean, rel=2e-3)


def test_a_heavier_prior_raises_the_expected_loss(project):
    history = history_of(project, *group(3, rate=1))
    light = expected(history, tail_prior=TailPrior(mean=0.2, strength=50))
    heavy = expected(history, tail_prior=TailPrior(mean=0.8, strength=50))
    assert (heavy > 1.02 * light).all()


@pytest.mark.parametrize("seed", range(4))
def test_more_losses_do_not_lower_a_units_expected_loss(project, seed):
    history = history_of(project, *group(seed))
    before = expected(history)
    for place, quantile in enumerate((0.05, 0.35, 0.6, 0.99)):
        own = history.losses[history.losses["unit"] == f"U{place}"]
        more = own.head(8).assign(amount=history.losses["amount"].quantile(quantile))
        losses = pd.concat([history.losses, more], ignore_index=True)
        assert expected(replace(history, losses=losses))[place] >= before[place]


@pytest.mark.parametrize("seed", range(3))
def test_a_small_change_in_any_loss_moves_no_unit_further(project, seed):
    history = history_of(project, *group(seed))
    before = expected(history)
    amounts = history.losses["amount"]
    edge = fit_history(history, Fit()).types["Fire"].small_below
    for row in (amounts.idxmax(), amounts[amounts < edge].idxmax(), amounts.idxmin()):
        losses = history.losses.copy()
        losses.loc[row, "amount"] *= 1.01
        assert expected(replace(history, losses=losses)) == approx(before, rel=0.01)


def test_neither_the_currency_unit_nor_the_order_of_rows_matters(project):
    losses, exposures = group(5)
    before = expected(history_of(project, losses, exposures))
    other = [(*row[:3], row[3] * 1000) for row in reversed(losses)]
    assert expected(history_of(project, other, exposures[::-1])) == approx(1000 * before, rel=1e-6)


def test_the_powers_of_exposure_are_recovered(project):
    sizes = np.geomspace(1, 300, 60).round(2)
    history = history_of(project, *group(1, sizes, 0.6, 0.3, sigma=0.6))
    kind = fit_history(history, Fit(severity="lognormal")).types["Fire"]
    assert kind.slope == approx(0.6, abs=0.07)
    assert kind.cells[0].severity.slope == approx(0.3, abs=0.05)
    assert fit_history(history, Fit(exposure_slopes=False)).types["Fire"].slope == 1


def test_a_base_that_explains_nothing_is_named_with_a_better_one(project):
    losses, exposures = group(1, sizes=(1, 2, 4, 8, 16))
    rows = [(unit, year, 20 - size, size) for unit, year, size in exposures]
    keys = {
        "losses": project.losses(losses),
        "exposures": project.exposures(
            rows, ("unit", "year", "exposure", "Staff"), compare="Staff"
        ),
    }
    results = project.run(**keys)
    explained = {each["base"]: each["explained"] for each in results["exposure_bases"]}
    assert explained["exposure"] < 0 and explained["Staff"] > 0.9
    assert warned(results, "explains little") and warned(results, "'Staff' explains")
    assert not warned(project.run(**keys_of(project, losses, exposures)), "explains")


def external(project, rows, header=("amount", "size"), **keys):
    return {"file": project.write("outside.csv", csv_text(header, rows)), "threshold": 1e6} | keys


def test_an_external_loss_is_scaled_by_size_with_its_threshold(project):
    outside = external(project, [(10e6, 1600), (5e5, 100)], own_size=100)
    history = history_of(project, *group(1), external=outside)
    assert history.external[["amount", "threshold"]].to_numpy().tolist() == [[5e6, 5e5]]


def test_external_losses_move_the_tail_and_not_the_frequency(project):
    losses, exposures = group(1, sigma=1.0)
    heavy = [(1e6 * x,) for x in stats.pareto(1.3).ppf((np.arange(80) + 0.5) / 80)]
    outside = external(project, heavy, ("amount",))
    alone = fit_history(history_of(project, losses, exposures), Fit()).cells[0].cell
    joined = (
        fit_history(history_of(project, losses, exposures, external=outside), Fit()).cells[0].cell
    )
    assert joined.frequency.expected == approx(alone.frequency.expected)
    middle, far = joined.size.isf(np.array([0.5, 1e-4])) / alone.size.isf(np.array([0.5, 1e-4]))
    assert middle == approx(1, abs=0.1)
    assert far > 2


def test_external_losses_that_cannot_be_used_say_why(project):
    keys = keys_of(project, *group(1))
    assert "give own_size" in project.problems(**keys, external=external(project, [(2e6, 5)]))
    zero = external(project, [(2e6, 0)], own_size=1)
    assert "outside.csv, row 2: the size must be above zero" in project.problems(
        **keys, external=zero
    )
    typed = external(project, [("Flood", 2e6), ("fire", 3e6)], ("event type", "amount"))
    assert warned(project.run(**keys, external=typed), "the register has no loss of 'Flood'")
