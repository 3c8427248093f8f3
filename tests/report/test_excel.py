"""What Excel would make of each kind of workbook, by the Open XML schemas and its own defaults."""

import re
import shutil
import zipfile
from pathlib import Path

import openpyxl
from openpyxl.styles import Font
from openxml_audit import OpenXmlValidator

EXCUSED = {
    "Unexpected element 'b' found",
    "Unexpected element 'color' found",
    "Unexpected element 'sz' found",
    "Unexpected element 'u' found",
    "inline-string cell(s)",
}


def faults(path):
    found = {error.description for error in OpenXmlValidator().validate(path).errors}
    return {next((name for name in EXCUSED if name in each), each) for each in found}


def test_only_what_a_bare_workbook_shows_is_excused():
    book = openpyxl.Workbook()
    book.active["A1"] = "Text"
    book.active["A1"].font = Font(name="Calibri", bold=True)
    book.active["A2"].font = Font(name="Calibri", underline="single")
    book.active["A3"].font = Font(name="Calibri", size=10)
    book.save("bare.xlsx")
    assert faults("bare.xlsx") == EXCUSED


def test_every_kind_of_workbook_is_valid(irm_, project, demo):
    proposal = {"name": "Locks", "frequency_factor": 0.8}
    model = project.model(
        losses=project.losses(), year=2025, mitigations=[proposal], ruin={"paths": 1000}
    )
    irm_("init", "mine", "--excel")
    irm_("run", model, "--no-reports")
    irm_("issue", 1)
    irm_("settle", model, "--no-losses")
    irm_("account", "--out", "account")
    irm_("compare", 1, 1)
    irm_("sensitivity", model, "--resamples", 2)
    for study in ("mitigate", "ruin", "backtest"):
        irm_(study, model)
    shutil.copy(demo / "report.xlsx", ".")
    shutil.copy(demo / "statements/Markets.xlsx", ".")
    books = list(Path().rglob("*.xlsx"))
    assert len(books) == 10
    assert {str(path): found for path in books if (found := faults(path) - EXCUSED)} == {}


def test_no_legend_lies_over_its_plot(demo):
    with zipfile.ZipFile(demo / "report.xlsx") as book:
        charts = b"".join(book.read(name) for name in book.namelist() if "charts/chart" in name)
    legends = re.findall(rb"<legend>.*?</legend>", charts)
    assert legends
    assert all(b'<overlay val="0"' in legend for legend in legends)


def test_a_workbook_prints_one_way_up(demo):
    sheets = openpyxl.load_workbook(demo / "report.xlsx").worksheets
    assert len({sheet.page_setup.orientation for sheet in sheets}) == 1
