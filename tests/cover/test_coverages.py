"""Lines of coverage, in the price, in ruin and at settlement."""

import csv
import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from irm.export import export
from tests.helpers import MANGO, by_unit, cell, constant

PROPERTY = {"name": "Property", "event_type": "Fire", "deductible": 25, "limit": 475}
FINES = {"name": "Fines", "event_type": "Fine", "covered": False}


def certain(event_type, count, amount, unit="A"):
    return cell(
        unit, event_type, frequency={"family": "fixed", "count": count}, severity=constant(amount)
    )


CASES = {
    "one loss": ([("Fire", 1, 600)], "none", [], 475),
    "the annual retention caps the deductibles only": ([("Fire", 3, 600)], 40, [], 3 * 500 - 40),
    "no cover, whatever the retention": ([("Fine", 2, 300), ("Fire", 1, 100)], 0, [], 100),
    "other types keep the annual retention": ([("Theft", 1, 90), ("Fire", 1, 100)], 60, [], 130),
    "after insurance": (
        [("Fire", 1, 900)],
        "none",
        [{"name": "P", "deductible": 100, "limit": 500}],
        375,
    ),
    "an aggregate cover": (
        [("Fire", 2, 600)],
        "none",
        [{"name": "P", "annual_deductible": 750}],
        500,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_price_ruin_and_settlement_agree_with_the_hand(project, irm_, name):
    losses, retention, insurance, pooled = CASES[name]
    types = {kind for kind, _, _ in losses}
    model = project.model(
        year=2026,
        cells=[certain(*each) for each in losses],
        coverages=[each for each in (PROPERTY, FINES) if each["event_type"] in types],
        pricing={"retention": retention},
        insurance=insurance,
        ruin={"horizon": 1, "funding_rate": 0, "survival": [0.9], "paths": 1000},
    )
    irm_("run", model, "--no-reports", "--out", "out")
    results = json.loads(Path("out/results.json").read_text())
    assert results["units"]["A"]["expected_transfer"] == approx(pooled)
    assert results["ruin"]["capital"]["0.9"] == approx(pooled)
    irm_("issue", 1)
    rows = [(f"2026-03-0{n + 1}", "A", kind, x) for kind, count, x in losses for n in range(count)]
    irm_("settle", model, "--losses", project.losses(rows)["file"])
    assert Decimal(json.loads(irm_("account", "--json"))["units"]["A"]["reimbursed"]) == pooled


def test_a_layers_mean_in_closed_form_and_a_units_own_terms(project):
    cells = [cell(unit, "Fire", mean=30, mu=5.0) for unit in "AB"]
    own = {"name": "For B", "unit": "B", "deductible": 200}
    results = project.run(cells=cells, coverages=[PROPERTY, own], pricing={"retention": "none"})
    size = stats.lognorm(1, scale=np.exp(5))
    layers = [lambda x: np.clip(x - 25, 0, 475), lambda x: np.maximum(x - 200, 0)]
    exact = [30 * size.expect(layer) for layer in layers]
    assert by_unit(results, "expected_transfer") == approx(exact, rel=3e-3)


def test_bills_and_the_journal_are_by_coverage(project, irm_):
    model = project.model(
        year=2026,
        cells=[certain("Fire", 1, 600), certain("Theft", 1, 100), certain("Fine", 1, 70)],
        coverages=[PROPERTY, FINES, {"name": "Crime", "deductible": 10}],
        pricing={"retention": "none"},
    )
    irm_("run", model, "--out", "out")
    lines = json.loads(Path("out/results.json").read_text())["units"]["A"]["lines"]
    assert {line["coverage"]: line["amount"] for line in lines} == {
        "Crime": "90.00",
        "Property": "475.00",
    }
    irm_("issue", 1)
    irm_("journal", 1, "--out", "out")
    with next(Path("out").glob("journal*.csv")).open(encoding="utf-8-sig") as file:
        credits = {
            row["Description"].rpartition(" ")[2]: row["Credit"] for row in csv.DictReader(file)
        }
    assert (credits["Crime"], credits["Property"]) == ("90.00", "475.00")


def test_two_coverages_cannot_share_an_event_type(project):
    twice = [PROPERTY, PROPERTY | {"name": "Again"}]
    assert "both apply to 'Fire'" in project.problems(cells=[cell("A", "Fire")], coverages=twice)


def test_the_xray_on_transferred_losses_by_brute_force(project):
    results = project.run(
        outcomes=project.outcomes(), xray={"on": "transferred"}, pricing={"retention": 50}
    )
    passed = np.maximum(np.array(list(MANGO.values())) - 50, 0)
    total = passed.sum(axis=0)
    charge = 2 * np.maximum(total - total.mean(), 0)
    assert by_unit(results, "xray_charge") == approx(
        (passed * charge / np.maximum(total, 1)).mean(axis=1)
    )


def test_cells_xray_charges_add_up_on_transferred_losses(project):
    results = project.run(
        cells=[cell("A", "X"), cell("A", "Y"), cell("B", "X")], xray={"on": "transferred"}
    )
    own = sum(each["xray_charge"] for each in results["cells"] if each["unit"] == "A")
    assert own == approx(results["units"]["A"]["xray_charge"])


@pytest.mark.parametrize("billing", [{}, {"method": "capital", "total": 500, "overhead": 30}])
def test_each_retention_on_the_menu_is_what_a_run_would_bill(project, billing):
    keys = {"outcomes": project.outcomes(), "billing": billing}
    menu = export(project.analyse(**keys)).units["BU1"].retention_menu
    assert [each.retention for each in menu] == [0, 30, approx(60.5), 120]
    for option in menu:
        unit = project.run(**keys, units=[{"name": "BU1", "retention": option.retention}])["units"][
            "BU1"
        ]
        assert str(option.bill) == unit["bill"]
        assert option.kept == approx(unit["expected_kept"])
        assert option.kept_in_bad_year == approx(min(option.retention, 96))
