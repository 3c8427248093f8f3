"""Small units, clean records, trends and experts. The registers in `inputs` are synthetic."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import irm
from irm.mitigate.controls import changes_for
from tests import papers
from tests.helpers import cell, prepare, register, warned

INPUTS = Path(__file__).parent / "inputs"
RARE = {"unit": "A", "event_type": "Fire", "once_in": 2, "typical": 1e4, "severe": 3e4}
RARE_MEAN = 0.5 * 1e4 * np.exp((np.log(3) / 1.6448536) ** 2 / 2)
SIX = [(f"{2019 + n}-06-01", "A", "Fire", 1000 + 100 * n) for n in range(6)]


@pytest.fixture
def case(tmp_path):
    def lay_out(folder, model="model.toml", more=""):
        shutil.copytree(INPUTS / folder, tmp_path, dirs_exist_ok=True)
        Path(model).write_text(Path(model).read_text() + more)
        return Path(model)

    return lay_out


def frequencies(prepared):
    return {each.unit: each.frequency.expected for each in prepared.programme.portfolio.cells}


def test_a_large_units_swings_leave_tiny_ones_their_own_counts(case):
    found = frequencies(prepare(case("tiny-unit-frequency")))
    assert (found["Archive"], found["Kiosk"]) == approx((1, 1), abs=0.25)


def test_the_smallest_unit_is_named_with_the_cause(case):
    named = {
        n.code: n.text for n in prepare(case("small-unit-unflagged")).notices if "Library" in n.text
    }
    assert "size of loss is rated on the tail" in named["units_far_from_history"]


def test_a_clean_record_costs_less_than_one_loss(case):
    model = case("rating-level-without-losses")
    clean = frequencies(prepare(model))
    first = Path("l.csv").read_text().splitlines()[1]
    Path("l.csv").write_text(Path("l.csv").read_text() + first.replace("Alder", "Dale") + "\n")
    with_one = frequencies(prepare(model))
    assert 0 < clean["Newt"] < with_one["Newt"] < 0.01 * with_one["Alder"]
    assert clean["Dale"] < with_one["Dale"]


@pytest.mark.parametrize("more", ["", "[trend]\nrate = 0.04\n"])
def test_a_pile_of_losses_at_the_top_suggests_a_limit(case, more):
    model = case("pile-up-at-limit", more=more)
    assert warned(prepare(model), "exactly 50,000.00")
    model.write_text(model.read_text().replace("[losses]", "[losses]\nlimit = 50000"))
    assert not warned(prepare(model), "losses.limit")


def test_opposite_trends_are_named_and_year_weights_tell_them_apart(case):
    prepared = prepare(case("recency"))
    assert warned(prepared, "Alder (-30% a year) and Birch (+42% a year)")
    weighted = prepare(case("recency", more="[fit]\nyear_weights = [50, 33, 17]\n"))
    assert [each.own_frequency for each in weighted.fitted.cells] == approx([13.36, 34.64])
    assert not warned(weighted, "trend against")


@pytest.mark.parametrize("seed", range(8))
def test_steady_units_are_not_said_to_trend(project, seed):
    rows = register(seed, rates={f"U{n}": 2 + n for n in range(12)}, years=range(2017, 2025))
    found = project.prepare(losses=project.losses(rows), fit={"severity": "lognormal"})
    assert not warned(found, "trend against")


def test_equal_year_weights_change_nothing_and_zeros_are_refused(project):
    keys = {"losses": project.losses()}
    plain = project.prepare(fit={"severity": "lognormal"}, **keys).fitted.cells
    equal = project.prepare(fit={"severity": "lognormal", "year_weights": [3] * 9}, **keys)
    expected = [each.cell.expected_loss for each in plain]
    assert [each.cell.expected_loss for each in equal.fitted.cells] == approx(expected)
    assert "all 0" in project.problems(fit={"year_weights": [0, 0]}, **keys)


def test_a_projected_trend_continues_a_doubling(project):
    rows = [(f"{2020 + n}-06-01", "A", "Fire", 100 + k) for n in range(4) for k in range(5 * 2**n)]
    found = project.prepare(losses=project.losses(rows), fit={"project_trend": True})
    assert frequencies(found) == approx({"A": 80})
    assert warned(found, "projected at +100% a year")


def test_a_scenario_adds_to_the_history_of_its_cell(case):
    def mean(model):
        found = irm.run(irm.load(case("scenario-replaces-history", model)), years=8192)
        return found.to_dict()["units"]["Alder"]["mean"]

    lognormal = np.exp((np.log(3) / 1.6448536) ** 2 / 2)
    base = mean("base.toml")
    assert mean("model.toml") - base == approx(2e6 / 50 * lognormal, rel=0.03)
    assert mean("two.toml") - base == approx((2e6 / 50 + 2e5 / 10) * lognormal, rel=0.03)


def test_a_blend_weighs_the_expert_by_years(project):
    """m = 0.5 worth 4 years, with 6 losses in 6 years, gives (4 x 0.5 + 6) / 10."""
    prepared = project.prepare(losses=project.losses(SIX), scenarios=[RARE | {"worth_years": 4}])
    portfolio = prepared.programme.portfolio
    sources = [*portfolio.cells, *portfolio.shocks]
    assert [each.frequency.expected for each in sources] == approx([0.6, 0.2])


def test_a_scenario_may_still_replace_the_fit_but_only_once(project):
    alone = RARE | {"combine": "replace"}
    results = project.run(losses=project.losses(SIX), scenarios=[alone])
    assert results["units"]["A"]["mean"] == approx(RARE_MEAN, rel=0.01)
    assert "stated twice" in project.problems(scenarios=[alone, alone])
    assert "worth_years" in project.problems(scenarios=[RARE | {"combine": "blend"}])


def test_the_cells_controls_and_insurance_act_on_an_added_scenario(project, irm_):
    control = {"name": "Doors", "unit": "A", "event_type": "Fire", "frequency_factor": 0.5}
    policy = {"name": "Fire cover", "event_type": "Fire", "share": 0.2}
    keys = {"losses": project.losses(SIX), "scenarios": [RARE], "insurance": [policy]}
    run = project.analyse(mitigations=[control], **keys)
    halved = run.quote.programme.changed(*changes_for(run.inputs.model.mitigations, run.fitted))
    assert halved.portfolio.shocks[0].frequency.expected == 0.25
    irm_("run", "model.toml")
    assert papers.results()["units"]["A"]["mean"] == approx(0.8 * (1250 + RARE_MEAN), rel=0.02)
    assert "Scenario for A / Fire" in Path("irm-output/statements/A.html").read_text("utf-8")


def test_stated_tails_are_scrutinised(case, project):
    notices = prepare(case("scenario-typical-lowers-bill")).notices
    flagged = [each.subject for each in notices if each.code == "scenario_rests_on_tail"]
    assert flagged == ["Low / Outage", "Mid / Outage"]
    # For a lognormal the share is Phi(sigma - 3.09): 46% at 3, and 14% at 2.
    assert warned(project.prepare(cells=[cell(sigma=3.0)]), "46% of the mean")
    assert not warned(project.prepare(cells=[cell(sigma=2.0)]), "of the mean")
