import json
from pathlib import Path

import jsonschema
import openpyxl
import pytest

import irm
from irm.model import Model
from irm.model.reference import keys_of
from irm.report.model_workbook import model_workbook
from tests.helpers import HEADER, ROOT, cell, register


def test_every_problem_is_listed_with_its_key_and_a_remedy(project):
    message = project.problems(
        cells=[cell(severity={"family": "lognorml"}), cell("B", mean=-1)],
        capital={"level": 99},
        pricing={"r2": 3},
        billing={"method": "x-ray"},
    )
    assert message.splitlines() == [
        "model.toml: cells[1].severity: 'lognorml' is not known. Did you mean 'lognormal'?",
        "model.toml: cells[2].frequency.mean: must be at least 0, not -1.",
        "model.toml: capital.level: must be a fraction, not a percentage: write 0.99.",
        "model.toml: pricing.r2: unknown key. Did you mean 'r2r'?",
        "model.toml: billing.method: 'x-ray' is not known. Did you mean 'xray'?",
    ]


def test_a_name_that_the_data_lack(project):
    assert "Did you mean 'BU1'" in project.problems(
        outcomes=project.outcomes(), mitigations=[{"name": "M", "unit": "BU11", "annual_cap": 1}]
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_model_saved_by_notepad(project, encoding):
    project.write(
        "model.toml", "name = \"Zürich €\"\r\n[outcomes]\r\nfile = 'in\\o.csv'\r\n".encode(encoding)
    )
    project.write("in/o.csv", "A\n1\n2\n")
    assert irm.run(irm.load("model.toml")).to_dict()["name"] == "Zürich €"


def test_every_key_has_help():
    def unexplained(kind):
        return [
            name
            for key in keys_of(kind)
            for name in [key.name] * (not key.help) + (unexplained(key.inner) if key.inner else [])
        ]

    assert unexplained(Model) == []


def test_the_demo_fits_the_schemas(demo):
    import tomllib

    for name, value in (
        ("model", tomllib.loads((demo / "model/model.toml").read_text())),
        ("results", json.loads((demo / "results.json").read_text())),
    ):
        schema = json.loads((ROOT / f"schemas/{name}.schema.json").read_text())
        jsonschema.validate(value, schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(value | {"year": "soon"}, schema)


KEYS = {
    "name": "007",
    "simulation": {"years": 4096, "seed": 3},
    "mappings": {"units": {"North": "N. Region"}},
    "fit": {"credibility": False},
    "units": [
        {
            "name": "South",
            "retention": {"multiple": 1.2},
            "email": ["a@example.com", "b@example.com"],
        }
    ],
    "shocks": [
        {
            "name": "S",
            "probability": 0.1,
            "losses": [
                {"unit": "South", "amount": 9e4},
                {"unit": "N. Region", "severity": {"family": "exponential", "mean": 5e4}},
            ],
            "surges": [{"frequency_factor": 2}],
        },
        {"name": "T", "frequency": 0.2, "losses": [{"unit": "South", "amount": 1e4}]},
    ],
    "insurance": [
        {"name": "P", "event_type": ["Fire", "Theft"], "deductible": 1e4, "premium": 500}
    ],
    "mitigations": [
        {
            "name": "M",
            "unit": "South",
            "frequency_factor": 0.5,
            "phase_in": [0.5],
            "insurance": [{"name": "P", "share": 0.5}],
        }
    ],
    "billing": {"blend": {"xray": 0.5, "standalone": 0.5}, "instalments": 4},
}


@pytest.fixture
def workbook(project):
    return project.write("model.xlsx", model_workbook(KEYS, {"Losses": [HEADER, *register()]}, ()))


def test_a_workbook_gives_the_same_results_as_toml(project, workbook):
    assert irm.run(irm.load(workbook)).to_dict() == project.run(**KEYS, losses=project.losses())


def test_errors_in_a_workbook_name_the_sheet_and_cell(workbook, irm_):
    def problems(**changes):
        book = openpyxl.load_workbook(workbook)
        for sheet, (place, value) in changes.items():
            book[sheet][place] = value
        book.save("bad.xlsx")
        return irm_("check", "bad.xlsx", status=2)

    row = next(
        cell.row
        for cell in openpyxl.load_workbook(workbook)["Settings"]["A"]
        if cell.value == "capital.level"
    )
    message = problems(Settings=(f"B{row}", 99), Shocks=("F4", "lots"))
    assert f"sheet 'Settings', cell B{row} (capital.level): must be a fraction" in message
    assert "sheet 'Shocks', cell F4 (shocks[1].losses[2].amount): must be a number" in message
    assert "sheet 'Mitigations', cell B3" in problems(Mitigations=("B3", "Suoth"))
    assert "sheet 'Losses', row 3" in problems(Losses=("D3", "lots"))
    assert f"cell B{row}: the cell holds an error" in problems(Settings=(f"B{row}", "#REF!"))


def test_the_sample_workbook_is_the_sample_model(irm_):
    irm_("init", "text")
    irm_("init", "excel", "--excel")
    first, second = (
        irm.run(irm.load(name), years=4096).to_dict()
        for name in ("text/model.toml", "excel/model.xlsx")
    )
    assert first == second
    assert [path.name for path in Path("excel").iterdir()] == ["model.xlsx"]
    assert (
        len(openpyxl.load_workbook("excel/model.xlsx")["Settings"].data_validations.dataValidation)
        > 10
    )


def test_a_sheet_that_would_be_ignored_is_refused(workbook, irm_):
    book = openpyxl.load_workbook(workbook)
    book["Insurance"].title = "Insurance 2026"
    book.save(workbook)
    assert "'Insurance 2026' would be ignored" in irm_("check", workbook, status=2)
