"""The synthetic inputs on lines of coverage, against the right values in their README."""

import runpy
import shutil
import tomllib
from collections import Counter
from pathlib import Path

import pytest
from pytest import approx

from tests.helpers import by_unit, csv_text


@pytest.fixture
def case(shared, tmp_path):
    """Copy a folder of inputs here, and give the keys of one of its models."""

    def keys(folder, model="model.toml"):
        for path in (shared / "faults" / "lines" / folder).iterdir():
            shutil.copyfile(path, tmp_path / path.name)
        return tomllib.loads(Path(model).read_text())

    return keys


def test_exposures_in_kronor_are_converted(project, case):
    assert by_unit(project.run(**case("exposure-currency")), "bill") == ["50000.00"] * 2


def test_vehicles_are_not_trended(project, case):
    keys = case("trend-counts-as-money")
    keys["exposures"]["counts"] = ["vehicles"]
    counts = [each["frequency"]["mean"] for each in project.run(**keys)["cells"]]
    assert counts == approx([19, 19], rel=1e-3)


def test_each_line_has_its_own_triangle(project, case):
    keys = case("one-triangle")
    del keys["development"]
    slow = {"name": "Liability", "event_type": "Liability", "development": {"factors": [2, 2]}}
    assert by_unit(project.run(**keys, coverages=[slow]), "bill") == ["100000.00"] * 2


def test_a_premium_goes_by_its_own_base(project, case):
    results = project.run(**case("formula-by-line", "premium.toml"))
    assert [lines[-1]["amount"] for lines in by_unit(results, "lines")] == ["40000.00", "10000.00"]


def test_a_contractual_formula(project, case):
    keys = case("formula-moves-with-fit", "developed.toml")
    factors = keys["billing"]["factors"]
    factors[3]["as_recorded"] = True
    assert by_unit(project.run(**keys), "bill") == ["385087.61", "336199.91", "278712.48"]

    header, *rows = [row.split(",") for row in Path("exposures.csv").read_text().split()]
    grades = {"Alpha": 0.95, "Beta": 1.05, "Gamma": 1.0}
    graded = [(*row, grades[row[0]]) for row in rows]
    project.write("exposures.csv", csv_text((*header, "grade"), graded))
    factors[2]["modifier"] = "grade"
    assert project.run(**keys)["units"]["Beta"]["bill"] == "338913.88"


def test_a_new_unit_pays_on_its_size(project, case):
    results = project.run(**case("formula-moves-with-fit", "new-unit.toml"))
    assert results["units"]["Delta"]["bill"] == "55655.66"


def test_limits_on_the_rate(project, case):
    keys = case("cap-ignores-size")
    keys["billing"]["limits_on"] = "rate"
    assert by_unit(project.run(**keys), "bill") == ["170000.00", "30000.00", "100000.00"]


def test_check_asks_about_a_year_that_only_the_books_have(case, irm_):
    case("rollover-forgets-year", "2026.toml")
    irm_("run", "2026.toml", "--no-reports")
    irm_("issue", "latest")
    irm_("settle", "2026.toml", "--losses", "losses-2026.csv")
    assert "books hold 7 losses of 2026" in irm_("check", "2027.toml", "--strict", status=1)


def test_the_manufacturers_lines_cost_what_its_levelled_claims_do(project, case):
    case("manufacturer")
    runpy.run_path("generate.py")
    reference = tomllib.loads(Path("reference.toml").read_text())
    common = {key: reference[key] for key in ("currency", "year", "fit", "currencies")}

    def expected_losses(**keys):
        found = Counter()
        for cell in project.prepare(**common, **keys).programme.portfolio.cells:
            found[cell.event_type] += cell.expected_loss
        return found

    trends = {"WC": 0.04, "Liability": 0.09, "Motor": 0.06, "Property": 0.03}
    by_line = expected_losses(
        losses={"file": "claims.csv", "years": [2018, 2025]},
        exposures={
            "file": "exposures-local.csv",
            "columns": {"currency": "currency"},
            "counts": "vehicles",
        },
        trend={"rate": 0.03, "exposures": True},
        coverages=[
            {
                "name": name,
                "event_type": name,
                "exposure": base,
                "trend": {"rate": trends[name]},
                "development": {"triangle": f"triangle-{name}.csv"},
            }
            for name, base in reference["exposures"]["bases"].items()
        ],
    )
    levelled = expected_losses(losses=reference["losses"], exposures=reference["exposures"])
    assert by_line == approx(levelled, rel=1e-4)
