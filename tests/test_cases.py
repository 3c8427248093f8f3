"""The shared cases as they are, against their sources and reference values."""

import json

import pytest
from pytest import approx

import irm
from tests.helpers import by_unit, prepare, reference, warned


def run(shared, case, **options):
    return irm.run(irm.load(shared / "cases" / f"{case}.toml"), **options).to_dict()


def test_mango(shared):
    results = run(shared, "mango/model")
    assert by_unit(results, "bill") == ["19.66", "26.67", "17.32"]
    assert results["mitigations"]["Cap BU2"]["units"]["BU2"]["xray_charge"] == approx(
        8.46496, abs=5e-6
    )


def test_wisconsin_runs_to_six_statements(shared, irm_, tmp_path):
    irm_(
        "run",
        shared / "cases/wisconsin/model.toml",
        "--out",
        "out",
        "--db",
        "w.db",
        "--years",
        20_000,
    )
    results = json.loads((tmp_path / "out/results.json").read_text())
    assert (results["data"]["losses_used"], results["data"]["amount_used"]) == (
        6258,
        approx(97_536_585.35, abs=0.005),
    )
    assert sum(by_unit(results, "historical_loss")) == approx(21.3e6, rel=0.002)
    assert results["total"]["mean"] == approx(21.3e6, rel=0.25)
    assert len(list(tmp_path.glob("out/statements/*"))) == 12


def test_wisconsin_members_present_in_2010(shared):
    prepared = prepare(shared / "cases/wisconsin/members.toml")
    assert len(prepared.inputs.units) == 1110
    assert sum(cell.expected_loss for cell in prepared.programme.portfolio.cells) == approx(
        21.3e6, rel=0.25
    )


def test_chicago_2012_reconciles_and_its_stray_date_is_no_full_year(shared):
    prepared = prepare(shared / "cases/chicago/model.toml")
    account = prepared.inputs.account
    assert (account.rows_read, account.amount_read) == (917, approx(124_518_765.51, abs=0.005))
    assert account.totals
    assert all(total.agrees for total in account.totals)
    assert sum(prepared.inputs.history.observed.values()) == approx(1, abs=0.01)
    assert warned(prepared, "'FIRE' / 'FIRE DEPARTMENT' / 'FIRE DEPT'")


def test_chicago_2012_to_2018_with_a_mapping_and_payments_by_case(shared, project):
    columns = {
        "unit": "City department involved",
        "date": "Date to comptroller",
        "amount": "Payment amount ($)",
        "event_id": "Case #",
    }
    results = project.run(
        losses={
            "file": str(shared / "data/chicago_law_payments_2012_2018.csv"),
            "columns": columns,
        },
        mappings={
            "units_file": project.write(
                "map.csv", "from,to\nFIRE DEPT,Fire\nFire Department,Fire\n"
            )
        },
    )
    data = results["data"]
    assert (data["losses_read"], data["amount_read"]) == (7107, approx(672_790_104.95, abs=0.005))
    assert data["losses_used"] + sum(each["rows"] for each in data["set_aside"]) == 7107
    assert data["amount_used"] + sum(each["amount"] for each in data["set_aside"]) == approx(
        data["amount_read"]
    )
    assert data["events"] < data["losses_used"]
    assert {"Fire", "FIRE", "FIRE DEPT", "FIRE DEPARTMENT"} & results["units"].keys() == {"Fire"}


def test_danish(shared):
    (cell,) = run(shared, "danish/model", years=4096)["cells"]
    assert cell["severity"]["log_likelihood"] == approx(
        reference("danish", "truncated_mle", "burr", "loglik"), abs=0.01
    )
    assert cell["frequency"]["parameters"] == approx({"mean": 197, "size": 55.4658}, rel=1e-4)


def test_fraud_case_one(shared):
    results = run(shared, "fraud/model")
    assert results["capital"]["amount"] == approx(74_980, rel=0.002)
    shares = [
        each["Savings accounts"] / results["capital"]["amount"]
        for each in results["allocations"].values()
    ]
    assert shares == approx([0.834, 0.832, 0.958, 0.883], abs=0.002)


def test_fraud_case_two(shared, project):
    text = (
        (shared / "cases/fraud/model.toml").read_text("utf-8").replace("../..", shared.as_posix())
    )
    project.write("two.toml", text + '[dependence]\ncopula = "comonotonic"\n')
    assert irm.run(irm.load("two.toml")).capital["amount"] == approx(79_670, rel=0.002)


@pytest.mark.parametrize("case, capital", [("logarithmic", 79.38), ("exponential", 77.61)])
def test_ruin(shared, case, capital):
    assert run(shared, f"ruin/{case}", years=4096)["ruin"]["capital"]["0.99"] == approx(
        capital, abs=0.005
    )


@pytest.mark.parametrize("case", ["independent", "t-copula"])
def test_benchmark(shared, case):
    assert run(shared, f"benchmark/{case}", years=4096)["total"]["mean"] == approx(
        35_608_403, rel=0.001
    )
