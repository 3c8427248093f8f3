"""Layered rating against brute force and known truth, and with each thing that can act on a fit."""

from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

from irm.distributions import LossSize
from irm.distributions.tabulated import Tabulated
from irm.fit.cells import fit_history
from irm.fit.layers import tail as tails
from irm.fit.layers.curve import SizeCurve
from irm.fit.layers.relativities import Spreads, posteriors
from irm.fit.layers.small_losses import shared_part, smallest_shared
from irm.fit.layers.tail_families import candidate_tails
from irm.fit.sizes.sample import SeenLosses
from irm.model.fitting import Fit, TailPrior
from irm.pricing.quote import quote
from tests.fit.groups import YEARS, bills, expected, group, history_of, keys_of
from tests.helpers import csv_text, prepare, warned

INPUTS = Path(__file__).parent / "inputs" / "standalone-not-alone"


def curve_of(amounts):
    return SizeCurve.alone(SeenLosses(amounts, 0 * amounts, amounts < 0), TailPrior())


def quoted(name):
    return quote(replace(prepare(INPUTS / f"{name}.toml").programme, years=16_384)).charges


def test_trifles_move_no_premium_and_one_large_loss_at_most_doubles_the_others():
    before = quoted("model")
    small = quoted("small")
    assert small.standalone == approx(before.standalone, rel=0.05)
    assert small.outcomes.means[3] >= before.outcomes.means[3]
    rise = quoted("after").standalone / before.standalone
    assert (rise > 1).all() and (rise[:3] <= 2).all()


def test_the_weights_on_the_starts_match_a_sum_over_every_way_to_cut_the_sizes():
    curve = curve_of(np.random.default_rng(0).lognormal(9, 0.15, 40))
    record = curve.record
    edge = 0.6 * np.exp(9)
    counted = shared_part(record.grid.centres, edge)
    starts, first_odds, change_odds = tails._starts(record, counted, smallest_shared(edge))
    every = candidate_tails(TailPrior(), 64)

    def stretch(start, end):
        bins = slice(start, end)
        logs = every.log_ending[: end - start].T @ (counted * record.exact)[bins]
        logs += every.log_passing[: end - start].T @ (counted * record.passing)[bins]
        return np.exp(special.logsumexp(logs + every.log_prior))

    by_last = np.zeros(len(starts))
    for count in range(1, len(starts) + 1):
        for first, *later in combinations(range(len(starts)), count):
            odds = first_odds[first] * change_odds[later].prod()
            cuts = [*starts[[first, *later]], starts[0] + 64]
            by_last[[first, *later][-1]] += odds and odds * np.prod(
                [stretch(*x) for x in pairwise(cuts)]
            )
    found = tails.fit_tail(record, edge, TailPrior())
    assert found.weights == approx((by_last / by_last.sum())[by_last > 1e-9 * by_last.sum()])


def test_relativities_match_numerical_integration():
    """One layer and one spread, so that each unit's posterior is a single integral."""
    rng = np.random.default_rng(0)
    due = rng.lognormal(1, 1.2, (60, 1))
    counts = rng.poisson(due * rng.lognormal(0, 0.6, due.shape)).astype(float)
    one = Spreads(levels=(0.6,), level_odds=(1,), tilts=(0.0,), tilt_odds=(1,))
    nothing = {"middle": 0.0, "noise": np.zeros(60), "trends": np.zeros((0, 60, 1))}
    found = posteriors(counts, due, one, **nothing).averaged()
    logs = np.linspace(-5, 5, 2001)
    prior = stats.norm.pdf(logs, found.peers - 0.6**2 / 2, 0.6)
    density = prior * stats.poisson.pmf(counts, due * np.exp(logs))
    assert np.exp(found.rated[:, 0]) == approx(
        density @ np.exp(logs) / density.sum(axis=1), rel=0.01
    )
    assert (due * np.exp(found.rated)).sum() == approx(counts.sum(), rel=1e-3)


@pytest.mark.parametrize(
    "truth",
    [stats.lognorm(1.5, scale=1e4), stats.weibull_min(1.5, scale=1e4), stats.lomax(2.2, scale=1e4)],
)
def test_with_many_losses_the_curve_finds_the_truth(truth):
    curve = curve_of(truth.ppf((np.arange(5000) + 0.5) / 5000))
    table = Tabulated.of(curve.grid.lower_ends, curve.with_small_losses(), 0.0)
    for chance, tolerance in ((0.5, 0.002), (0.01, 0.03), (0.001, 0.1)):  # five losses are rarer
        assert table.isf(np.array([chance])) == approx([truth.isf(chance)], rel=tolerance)
    assert LossSize(table).mean == approx(truth.mean(), rel=0.02)


def test_a_cells_severity_is_a_distribution_with_the_stated_mean(project):
    size = fit_history(history_of(project, *group(2)), Fit()).cells[0].cell.size
    assert 0 < size.severity.parameters["small_share"] < 1
    logs = np.linspace(-3, 40, 200_001)
    area = integrate.trapezoid(size.sf(np.exp(logs)) * np.exp(logs), logs)
    assert area == approx(size.mean, rel=2e-3)


def alike_units(project, register=None, **keys):
    """Two units that have the same 60 losses every year."""
    amounts = stats.lognorm(1.5, scale=1e4).ppf((np.arange(360) + 0.5) / 360).round(2)
    losses = [(YEARS[n % 6], unit, "Fire", x) for unit in "AB" for n, x in enumerate(amounts)]
    exposures = [(unit, year, 1) for unit in "AB" for year in YEARS]
    return history_of(project, losses, exposures, register, **keys)


@pytest.mark.parametrize(
    "rule",
    [
        {"unit": "B", "amount": 30_000, "years": [2019, 2022]},
        {"amount": 60_000, "years": [2019, 2021]},
    ],
)
def test_years_with_a_higher_threshold_cost_a_unit_nothing(project, rule):
    whole = bills(alike_units(project))
    assert bills(alike_units(project, {"thresholds": [rule]})) == approx(whole, rel=0.05)


def test_a_unit_with_a_high_threshold_is_rated_like_its_twin_above_it(project):
    history = alike_units(project, {"thresholds": [{"unit": "B", "amount": 30_000}]})
    low, high = (each.cell for each in fit_history(history, Fit()).cells)
    sizes = np.array([3e4, 1e5, 1e6])
    reaching = [each.frequency.expected * each.size.sf(sizes) for each in (low, high)]
    assert reaching[1] == approx(reaching[0], rel=0.03)
    assert high.size.isf(np.array([1.0])) >= 30_000


def test_a_limit_on_one_units_record_does_not_make_it_look_light(project):
    history = alike_units(project)
    losses = history.losses
    cut_off = (losses["unit"] == "B") & (losses["amount"] > 5e4)
    limited = losses.assign(amount=losses["amount"].mask(cut_off, 5e4), censored=cut_off)
    assert expected(replace(history, losses=limited)) == approx(expected(history), rel=0.04)


def test_a_trend_scales_the_bills_and_a_maximum_caps_every_loss(project):
    plain = alike_units(project)
    index = project.write(
        "index.csv", csv_text(("year", "index"), [*((y, 1) for y in YEARS), (2025, 2)])
    )
    assert bills(alike_units(project, trend={"index": index})) == approx(2 * bills(plain), rel=2e-3)
    capped = stats.lognorm(1.5, scale=1e4).expect(lambda x: min(x, 1e5), ub=1e5)
    capped += 1e5 * stats.lognorm(1.5, scale=1e4).sf(1e5)
    assert expected(plain, maximum=1e5) == approx([60 * capped] * 2, rel=0.02)


def test_a_units_record_in_one_event_type_informs_another(project):
    losses, exposures = group(1, sizes=(1, 1, 1), rate=8)
    losses += [(year, "U0", *rest) for year, _, *rest in losses]
    losses += [(2020, unit, "Legal", 900_000) for unit in ("U0", "U1", "U2")]
    cells = fit_history(history_of(project, losses, exposures), Fit()).types["Legal"].cells
    worst, *others = (each.cell.expected_loss for each in cells)
    assert worst > 1.5 * max(others)


def test_an_event_type_of_small_losses_takes_no_part_of_anothers_tail(project):
    losses, exposures = group(1)
    losses += [(*row[:2], "Glass", row[3] / 20) for row in group(2, sigma=0.5)[0]]
    kinds = fit_history(history_of(project, losses, exposures), Fit()).types
    glass = kinds["Glass"].cells
    record = sum(each.historical_loss for each in glass)
    assert sum(each.cell.expected_loss for each in glass) == approx(record, rel=0.05)


def test_units_that_differ_by_a_scale_alone_are_billed_by_that_scale(project):
    history = history_of(project, *group(1, (1, 2, 4, 8), 0.0, 1.0, rate=40, sigma=1.0))
    found = expected(history)
    assert found / found.sum() == approx(np.array([1, 2, 4, 8]) / 15, rel=0.15)


def test_without_credibility_a_unit_has_its_own_number_of_losses(project):
    history = history_of(project, *group(1, rate=1))
    for each in fit_history(history, Fit(credibility=False)).cells:
        assert each.cell.frequency.expected == approx(each.losses / len(YEARS))


def test_a_heavier_prior_raises_the_expected_loss(project):
    history = history_of(project, *group(3, rate=1))
    light = expected(history, tail_prior=TailPrior(mean=0.2, strength=50))
    heavy = expected(history, tail_prior=TailPrior(mean=0.8, strength=50))
    assert (heavy > 1.02 * light).all()


def test_the_powers_of_exposure_are_recovered(project):
    sizes = np.geomspace(1, 300, 60).round(2)
    history = history_of(project, *group(1, sizes, 0.6, 0.3, sigma=0.6))
    for severity in ("lognormal", "average"):
        kind = fit_history(history, Fit(severity=severity)).types["Fire"]
        assert kind.slope == approx(0.6, abs=0.07)
        assert kind.size_slope == approx(0.3, abs=0.05)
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
    assert joined.frequency.expected == approx(alone.frequency.expected, rel=1e-3)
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


def yearly(counts, unit="A"):
    amounts = iter(np.random.default_rng(0).lognormal(8, 1, sum(counts)).round(2))
    return [(year, unit, "Fire", next(amounts)) for year, n in zip(YEARS, counts) for _ in range(n)]


def test_a_projected_trend_is_not_charged_again_as_swings(project):
    history = history_of(project, yearly([31, 40, 52, 68, 88, 114]), None)
    (found,) = fit_history(history, Fit(project_trend=True)).cells
    assert found.cell.frequency.family == "poisson"
    assert found.cell.frequency.expected == approx(148, rel=0.05)


def test_a_threshold_that_rose_in_the_years_that_count_is_no_swing(project):
    history = alike_units(project, {"thresholds": [{"amount": 30_000, "years": [2023, 2024]}]})
    assert fit_history(history, Fit(year_weights=(1, 1))).types["Fire"].counts.family == "poisson"


def test_a_pooled_type_with_a_high_threshold_does_not_make_the_others_heavy(project):
    """Both types are one lognormal, and the busier is recorded only from 100,000."""
    truth = stats.lognorm(1.5, scale=1e4)
    rows = [
        (YEARS[n % 6], "A", kind, round(amount, 2), threshold)
        for kind, count, threshold in (("All", 300, 0), ("Large", 1500, 1e5))
        for n, amount in enumerate(truth.ppf((np.arange(count) + 0.5) / count))
        if amount > threshold
    ]
    header = ("year", "unit", "event type", "amount", "threshold")
    losses = project.losses(rows, header, columns={"threshold": "threshold"})
    (found,) = project.prepare(losses=losses).fitted.types["All"].cells
    assert found.severity.fit.subject == "all event types"
    assert found.cell.expected_loss == approx(50 * truth.mean(), rel=0.1)


def test_a_rare_type_of_trifles_takes_no_part_of_a_rare_type_of_disasters(project):
    losses, exposures = group(1, sigma=0.6)
    losses += [(2020, "U1", "Big", 2e7), (2021, "U0", "Tiny", 50), (2022, "U0", "Tiny", 80)]
    tiny = fit_history(history_of(project, losses, exposures), Fit()).types["Tiny"].cells
    assert sum(each.cell.expected_loss for each in tiny) < 500


def test_a_type_with_losses_only_in_years_of_no_weight_costs_nothing(project):
    history = history_of(project, yearly([3, 2]), None)
    assert expected(history, year_weights=(1, 1)) == 0


def test_one_units_threshold_does_not_count_against_the_exposure_base(project):
    rule = {"unit": "U3", "amount": 50_000}
    results = project.run(**keys_of(project, *group(1, rate=10), thresholds=[rule]))
    assert results["exposure_bases"][0]["explained"] > 0.8
