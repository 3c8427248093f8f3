"""Synthetic registers that are hard to fit, against their true bills or their own records."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import irm
from tests.fit.groups import bills, expected
from tests.helpers import prepare

INPUTS = Path(__file__).parent / "inputs"


def history(name):
    return prepare(INPUTS / f"{name}.toml").inputs.history


def run(path):
    return irm.run(irm.load(path), years=8192).to_dict()["units"]


def true_bills(folder):
    return [unit["standalone_premium"] for unit in run(INPUTS / folder / "truth.toml").values()]


@pytest.fixture
def case(tmp_path):
    def lay_out(folder):
        shutil.copytree(INPUTS / folder, tmp_path, dirs_exist_ok=True)
        return Path("model.toml")

    return lay_out


def notice(model, code):
    return next((each for each in prepare(model).notices if each.code == code), None)


def test_trifles_add_their_own_money_and_nothing_else():
    before = history("trifles-past-two-percent/before")
    after = history("trifles-past-two-percent/after")
    assert expected(after) - expected(before) == approx([44_727, 0, 0], abs=150)
    assert bills(after) == approx(bills(before), rel=1e-3)


def test_a_unit_that_splits_its_claims_leaves_the_others_near_where_they_were():
    whole = bills(history("split-claims/whole"))
    assert bills(history("split-claims/split"))[1:] == approx(whole[1:], rel=0.08)


@pytest.mark.parametrize("family", ["lognormal", "weibull", "auto"])
@pytest.mark.parametrize("changed", ["trifles-past-two-percent/after", "split-claims/split"])
def test_small_losses_do_not_bend_a_named_family_either(family, changed):
    before = history("split-claims/whole")
    after = history(changed)
    assert bills(after, severity=family)[1:] == approx(bills(before, severity=family)[1:], rel=0.2)
    record = after.losses.groupby("unit")["amount"].sum() / after.years_recorded
    assert expected(after, severity=family) == approx(record.to_numpy(), rel=0.2)


@pytest.mark.parametrize(
    ("folder", "tolerance"),
    [("tails-differ", 0.15), ("two-humps", 0.3), ("two-humps-more-data", 0.2), ("real-cap", 0.02)],
)
def test_bills_are_near_those_of_the_distributions_that_made_the_losses(folder, tolerance):
    assert bills(history(f"{folder}/model")) == approx(true_bills(folder), rel=tolerance)


def test_many_small_losses_and_no_large_ones_earn_a_light_tail():
    """Lognormals of their own losses give Roads 63,000 and Water 37,000."""
    found = history("small-unit-bill/model")
    by_unit = dict(zip(found.units, bills(found)))
    assert (by_unit["Roads"], by_unit["Water"]) == approx((63_000, 37_000), rel=0.25)
    assert by_unit["Archive"] < by_unit["Water"]


def test_eighteen_idle_event_types_do_not_level_the_bills():
    as_one = bills(history("many-event-types/one-type"))
    assert bills(history("many-event-types/model")) == approx(as_one, rel=0.03)
    assert as_one.max() > 4 * as_one.min()


def test_a_pile_gets_both_readings_with_the_bill_that_each_gives(case):
    model = case("real-cap")
    text = notice(model, "limit_suspected").text
    assert "30 losses" in text
    stated = [float(each.replace(",", "")) for each in re.findall(r"about ([\d,.]*\d)", text)]
    stated = [each * 1e6 if each < 100 else each for each in stated]
    plain = model.read_text()
    found = []
    for setting, more in (("fit.maximum", "[fit]\nmaximum"), ("losses.limit", "limit")):
        assert f"{setting} = 100000" in text
        model.write_text(f"{plain}{more} = 100000\n")
        assert not notice(model, "limit_suspected")
        found.append(run(model)["Alder"]["standalone_premium"])
    assert stated == approx(found, rel=0.01)
    assert found[0] == approx(222_016, rel=0.02)


def test_a_bill_far_above_a_whole_record_is_a_question_with_remedies_that_work(case, irm_):
    model = case("small-unit-bill")
    plain = model.read_text()
    assert "Archive (" in notice(model, "bill_far_above_record").text
    assert "many times all the losses" in " ".join(irm_("check", model).split())
    tiny = '["Archive", "Elections", "Library"]'
    sizes = {
        "Patrol": 9000,
        "Roads": 4000,
        "Water": 1000,
        "Archive": 1,
        "Elections": 1,
        "Library": 1,
    }
    rows = "".join(f"{unit},2024,{size}\n" for unit, size in sizes.items())
    Path("sizes.csv").write_text("unit,year,exposure\n" + rows)
    remedies = (
        f'[[fit.overrides]]\nunit = {tiny}\ncredibility = false\nseverity = "empirical"',
        '[mappings.units]\nArchive = "Water"\nElections = "Water"\nLibrary = "Water"',
        '[exposures]\nfile = "sizes.csv"',
    )
    for remedy in remedies:
        model.write_text(f"{plain}{remedy}\n")
        assert not notice(model, "bill_far_above_record")
        assert run(model).get("Archive", {"standalone_premium": 0})["standalone_premium"] < 12_000


def test_an_interval_is_for_the_retention_as_issued(case):
    """A Bayesian bootstrap of the contract gives about 37,000 to 198,000."""
    model = case("issued-retention")
    derived = run(model)["Alder"]
    assert derived["interval"]["standalone_premium"] == approx([37_000, 198_000], rel=0.25)
    model.write_text(f"{model.read_text()}\n[pricing]\nretention = {derived['retention']}\n")
    typed = run(model)["Alder"]["interval"]["standalone_premium"]
    assert typed == approx(derived["interval"]["standalone_premium"], rel=1e-3)


def test_no_interval_passes_a_stop_loss():
    """A Bayesian bootstrap gives about 72,000 to 88,000, and 80,000 to 89,000."""
    interval = run(INPUTS / "interval-above-stop-loss/model.toml")["North"]["interval"]
    assert interval["mean"] == approx([72_000, 88_000], rel=0.04)
    assert interval["standalone_premium"] == approx([80_000, 89_000], rel=0.04)
    assert np.max([ends for ends in interval.values() if ends]) <= 90_000
