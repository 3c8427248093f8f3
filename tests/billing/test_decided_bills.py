"""Decided totals, formulas and costs. The values are worked by hand in docs/formula.md's terms."""

import json
import shutil
import tomllib
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

import irm
from irm.base.money import Money
from irm.billing.total_limit import total_moves
from tests import services
from tests.helpers import by_unit, cell, register, warned

INPUTS = Path(__file__).parent / "inputs"
CAPPED = {"basis": "losses", "weight": 0.7, "cap": 50_000}
SIZE = {"basis": "exposure", "weight": 0.3}
EXPERIENCE = {"basis": "experience", "cap": 50_000, "credibility_constant": 15e6}


def case(name, file="model.toml"):
    """The keys of a model in `INPUTS`, with its files copied here."""
    shutil.copytree(INPUTS / name, ".", dirs_exist_ok=True)
    return tomllib.loads(Path(file).read_text())


def formula(*factors, **keys):
    billing = {"method": "formula", "total": 200_000, "factors": list(factors)} | keys
    return case("formula") | {"billing": billing}


@pytest.mark.parametrize(
    ("factors", "bills"),
    [
        ([CAPPED, SIZE], ["76666.67", "88000.00", "35333.33"]),
        ([{"basis": "losses", "weight": 0.7}, SIZE], ["119090.91", "56181.82", "24727.27"]),
        ([EXPERIENCE], ["80576.76", "81424.94", "37998.30"]),
        ([{"basis": "claims", "years": 2}], ["40000.00", "120000.00", "40000.00"]),
        ([{"basis": "claims", "year_weights": [3, 1]}], ["18181.82", "127272.73", "54545.45"]),
        ([{"basis": "equal"}], ["66666.67", "66666.67", "66666.66"]),
    ],
)
def test_formula_bills_whatever_the_seed(project, factors, bills):
    for seed in (1, 2):
        assert by_unit(project.run(**formula(*factors), simulation={"seed": seed}), "bill") == bills


def test_a_factor_on_another_column_and_on_past_exposure(project):
    rows = [
        (u, y, n * (y - 2019), 10 - n)
        for u, n in (("North", 1), ("South", 4))
        for y in range(2020, 2026)
    ]
    keys = {
        "losses": project.losses(),
        "exposures": project.exposures(rows, ("unit", "year", "exposure", "Floor area")),
    }
    factors = [
        {"basis": "exposure", "column": "Floor area", "weight": 0.6},
        {"basis": "exposure", "years": 2, "weight": 0.4},
    ]
    results = project.run(**keys, billing={"method": "formula", "total": 1000, "factors": factors})
    assert by_unit(results, "bill") == ["440.00", "560.00"]


def test_a_blend_with_a_formula_blends_the_shares(project):
    keys = formula(CAPPED, SIZE)
    del keys["billing"]["method"]
    keys["billing"]["blend"] = {"formula": 0.25, "standalone": 0.75}
    results = project.run(**keys)
    premiums = by_unit(results, "standalone_premium")
    by_formula = (76666.67, 88000, 35333.33)
    expected = [0.25 * x + 0.75 * 2e5 * p / sum(premiums) for x, p in zip(by_formula, premiums)]
    assert list(map(float, by_unit(results, "bill"))) == approx(expected, abs=0.02)
    assert sum(map(Decimal, by_unit(results, "bill"))) == 200_000


def test_the_workings_rebuild_a_formula_bill(project, irm_, tmp_path):
    irm_("run", project.model(**formula(EXPERIENCE | {"weight": 0.7}, SIZE)), "--out", "out")
    book = openpyxl.load_workbook("out/statements/Birch.xlsx")
    book.save("bare.xlsx")  # which drops the stored results
    (again,) = services.through_libreoffice([tmp_path / "bare.xlsx"], "xlsx", tmp_path / "again")
    rows = openpyxl.load_workbook(again, data_only=True)["Workings"].iter_rows(values_only=True)
    filled = ([value for value in row if value is not None] for row in rows)
    figures = {row[0]: row[1] for row in filled if len(row) == 2}
    assert figures["Credibility"] == approx(0.5)
    assert figures["Bill"] == approx(0.7 * 81424.94 + 0.3 * 60_000, abs=0.011)
    assert "Who subsidises whom" in Path("out/report.html").read_text()


def test_the_bridge_explains_a_formula_bill(project, irm_):
    keys = formula(CAPPED, SIZE)
    irm_("run", project.model(**keys), "--no-reports")
    irm_("issue", 1)
    with Path("payroll.csv").open("a") as file:
        file.write("Alder,2026,5000000\nBirch,2026,3000000\nCedar,2026,7000000\n")
    irm_("run", project.model(**keys | {"year": 2026}), "--no-reports", "--out", "out")
    units = json.loads(Path("out/results.json").read_text())["units"]
    moved = {
        name: {k: x for k, x in unit["bridge"].items() if Decimal(x)}
        for name, unit in units.items()
    }
    assert moved["Cedar"] == {"exposure": "16000.00"}  # 60,000 x (7 / 15 - 2 / 10)
    assert moved["Alder"] == {"other_units": "-10000.00"}


@pytest.mark.parametrize("method", ["standalone", "xray", "capital"])
def test_a_total_at_a_confidence_level(project, method):
    keys = case("confidence-funding")
    results = project.run(**keys | {"billing": {"method": method, "total": {"confidence": 0.8}}})
    assert sum(map(Decimal, by_unit(results, "bill"))) == 40
    assert results["pool"]["billed"]["confidence"] == approx(0.8)
    assert results["pool"]["indicated"]["income"] == approx(
        sum(by_unit(results, "indicated_charge"))
    )


def test_a_total_holds_with_the_expected_transfer_and_is_discounted(project):
    keys = {
        "outcomes": project.outcomes({"A": [700, 0], "B": [300, 0]}),
        "pricing": {"retention": 0},
    }
    billing = {"method": "xray", "add_expected_transfer": True, "total": {"confidence": 0.9}}
    pattern = {"payment_pattern": [0.5, 0.3, 0.2], "discount_rate": 0.04}
    results = project.run(**keys, billing=billing | pattern)
    assert sum(map(Decimal, by_unit(results, "bill"))) == Decimal("954.47")


@pytest.mark.parametrize("method", ["standalone", "xray", "capital"])
def test_a_method_is_funded_by_what_its_discounted_bills_would_collect(project, method):
    """The reference is a run billed by that method."""
    keys = {"outcomes": project.outcomes({"A": [700, 0], "B": [300, 0]})}
    pattern = {"payment_pattern": [0.5, 0.3, 0.2], "discount_rate": 0.04}
    shown = project.analyse(**keys, billing=pattern).funding.methods[method]
    billed = project.run(**keys, billing=pattern | {"method": method})["pool"]
    assert shown.income == approx(float(billed["income"]), abs=0.01)
    assert shown.margin == approx(billed["margin"], abs=0.01)


def test_a_limit_on_the_total_lets_the_limits_on_units_hold(project):
    keys = case("formula", "move.toml")
    assert "total_max_change" in project.problems(**keys)
    keys["billing"]["total_max_change"] = 0.05
    results = project.run(**keys)
    assert abs(sum(map(Decimal, by_unit(results, "bill"))) - 200_000) == 10_000
    for unit in results["units"].values():
        assert abs(float(unit["bill"]) / float(unit["previous_bill"]) - 1) < 0.1 + 1e-7


def test_the_total_is_limited_like_for_like_and_never_passes_by_a_cent():
    charged = {"Old": Decimal(200), "New": Decimal(50)}
    previous = {"Old": Decimal("100.05"), "Gone": Decimal(900)}
    moves = total_moves(charged, charged, previous, most_change=0.1, money=Money())
    assert moves == {"Old": Decimal("-89.95"), "New": Decimal("-22.49")}  # 110.055 is the most


def test_wisconsin_holds_both_limits_every_year(project, irm_, shared):
    keys = tomllib.loads((shared / "cases/wisconsin/model.toml").read_text())
    del keys["mitigations"]
    for table in ("losses", "exposures"):
        keys[table]["file"] = str(shared / "data" / Path(keys[table]["file"]).name)
    keys["billing"] = {"total_max_change": 0.1, "max_increase": 0.15, "max_decrease": 0.15}
    years = []
    for year in range(2008, 2012):
        keys["losses"]["years"] = [2006, year - 1]
        irm_(
            "run",
            project.model(**keys | {"year": year}),
            "--out",
            "out",
            *["--no-reports"] * (year < 2011),
        )
        irm_("issue", "latest")
        results = json.loads(Path("out/results.json").read_text())
        years.append(list(map(float, by_unit(results, "bill"))))
    for old, new in pairwise(years):
        assert sum(new) == approx(sum(old), rel=0.1 + 1e-12)
        assert new == approx(old, rel=0.15 + 1e-7)
    assert results["pool"]["billed"]["income"] < results["pool"]["indicated"]["income"]
    assert "short of the indicated" in Path("out/report.html").read_text()


def test_each_premium_and_cost_has_its_own_basis(project):
    keys = case("premium-basis")
    keys["insurance"][0]["premium_basis"] = "exposure"
    costs = [
        {"name": "Audit", "amount": 100.01, "basis": "equal"},
        {"name": "Survey", "amount": 70, "basis": "exposure", "unit": "birch"},
    ]
    results = project.run(**keys, billing={"costs": costs})
    lines = [[line["amount"] for line in unit["lines"][1:]] for unit in results["units"].values()]
    assert lines == [["50000.00", "50.01"], ["50000.00", "50.00", "70.00"]]


def test_a_table_of_bills_is_compared_at_its_own_total(project, irm_):
    model = project.model(outcomes=project.outcomes())
    project.write("today.csv", "Unit,Bill\nbu1,50\nBU2,30\nBU3,20\n")
    shown = irm_("compare", "today.csv", model, "--over", 2)
    assert "+19.11" in shown  # 50 less 100 x 19.66 / 63.65, from the whole bills
    assert "40.44" in shown
    project.write("today.csv", "unit,bill\nBU9,50\n")
    assert "'BU9' is not a billed unit" in irm_("compare", model, "today.csv", status=2)


@pytest.mark.parametrize(
    ("billing", "message"),
    [
        ({"method": "formula"}, "needs [[billing.factors]]"),
        ({"factors": [CAPPED]}, "add up to 0.7"),
        ({"factors": [{"basis": "equal", "cap": 5}]}, "cap does not apply"),
        ({"factors": [{"basis": "claims"}]}, "Add [losses]"),
        ({"factors": [{"basis": "exposure"}]}, "no single exposure for A"),
        ({"total": {"confidence": 80}}, "write 0.8"),
        ({"payment_pattern": [1.0]}, "together"),
    ],
)
def test_what_cannot_be_billed_says_why(project, billing, message):
    assert message in project.problems(cells=[cell()], billing=billing)


def test_keeping_everything_and_paying_too_little_are_flagged(project):
    results = project.run(**case("retention-none"))
    assert set(by_unit(results, "bill")) == {"0.00"} and warned(results, "retention = 0")
    keys = {"losses": project.losses(register())}
    assert warned(project.run(**keys, billing={"total": 10}), "less than it is expected to draw")
    assert not warned(project.run(**keys), "expected to draw")


def test_the_workbook_states_a_formula_costs_and_coverages(irm_):
    irm_("init", "mine", "--excel")
    book = openpyxl.load_workbook("mine/model.xlsx")
    settings = {row[0].value: row[1] for row in book["Settings"].iter_rows()}
    settings["billing.method"].value = "formula"
    settings["billing.total"].value = "{ confidence = 0.8 }"
    entries = {
        "Billing.factors": {"basis": "claims", "year_weights": "[2, 1]"},
        "Billing.costs": {"name": "Audit", "amount": 90},
        "Coverages": {"name": "All risks", "deductible": 1000},
    }
    for title, values in entries.items():
        for header in book[title][2]:
            book[title].cell(3, header.column, values.get(header.value))
    book.save("mine/model.xlsx")
    results = irm.run(irm.load("mine/model.xlsx"), years=4096).to_dict()
    labels = {line["label"] for unit in results["units"].values() for line in unit["lines"]}
    assert {"Formula charge: All risks", "Share of a cost: Audit"} <= labels
    assert results["pool"]["billed"]["confidence"] == approx(0.8, abs=1e-3)
