import csv
import html
import json
import re
import zipfile

import openpyxl
import pytest
from pypdf import PdfReader

from irm.report.names import file_names
from tests import services
from tests.report.conftest import AWKWARD


def cells(book):
    return (
        cell
        for sheet in book
        for row in sheet.iter_rows()
        for cell in row
        if cell.value is not None
    )


def workings(path):
    return {
        cell.coordinate: cell.value
        for cell in cells([openpyxl.load_workbook(path, data_only=True)["Workings"]])
        if cell.data_type == "n"
    }


def test_libreoffice_recalculates_the_bills_from_the_formulas(demo, awkward, tmp_path):
    originals = [demo / "report.xlsx", awkward / "report.xlsx", demo / "statements/Payments.xlsx"]
    bare = [tmp_path / f"{number}.xlsx" for number in range(3)]
    for path, copy in zip(originals, bare):
        book = openpyxl.load_workbook(path)
        assert sum(cell.data_type == "f" for cell in cells([book["Workings"]])) >= 4
        book.save(copy)  # which drops the stored results
    for path, recalculated in zip(
        originals, services.through_libreoffice(bare, "xlsx", tmp_path / "out")
    ):
        assert workings(recalculated) == pytest.approx(workings(path), rel=1e-9, abs=0)
    units = json.loads((demo / "results.json").read_text())["units"]
    assert list(workings(originals[2]).values())[-1] == float(units["Payments"]["bill"])


def test_no_figure_is_hidden_by_its_column(demo, awkward, tmp_path):
    for number, folder in enumerate((demo, awkward)):
        (printed,) = services.through_libreoffice(
            [folder / "report.xlsx"], "pdf", tmp_path / str(number)
        )
        text = "".join(page.extract_text() for page in PdfReader(printed).pages)
        assert "Who pays" in text
        assert "###" not in text


def test_the_group_workbook_is_fit_for_use(demo):
    book = openpyxl.load_workbook(demo / "report.xlsx")
    links = {cell.hyperlink.location for cell in cells([book["Contents"]]) if cell.hyperlink}
    assert links == {f"'{name}'!A1" for name in book.sheetnames if name != "Contents"}
    bills = book["Bills"]
    assert (bills.freeze_panes, bills.auto_filter.ref, bills["B4"].number_format) == (
        "B4",
        "A3:H9",
        "#,##0.00",
    )
    assert bills["H3"].value == "Per unit, last year"
    assert isinstance(bills["B4"].value, float)
    assert all(sheet.sheet_properties.pageSetUpPr.fitToPage for sheet in book)
    assert all(
        book[name]._charts for name in ("Aggregate loss", "Charges", "Mitigations", "Solvency")
    )


def test_names_stay_text(awkward):
    found = list(cells(openpyxl.load_workbook(awkward / "report.xlsx")))
    assert set(AWKWARD) <= {cell.value for cell in found if cell.data_type == "s"}
    assert {cell.parent.title for cell in found if cell.data_type in "fe"} == {"Workings"}
    units = {
        row["Unit"]
        for row in csv.DictReader((awkward / "journal.csv").read_text("utf-8-sig").splitlines())
    }
    assert {"'=1+1", "東京"} <= units


def everything_in(path):
    if path.suffix == ".html":
        return html.unescape(re.sub(r"base64,[^\"]*", "", path.read_text("utf-8")))
    with zipfile.ZipFile(path) as book:
        return html.unescape(
            "".join(book.read(name).decode() for name in book.namelist() if name.endswith(".xml"))
        )


def test_a_statement_holds_no_other_units_name_or_figures(demo, awkward):
    for folder in (demo, awkward):
        units = json.loads((folder / "results.json").read_text())["units"]
        for unit, stem in file_names(units).items():
            text = "".join(
                everything_in(folder / f"statements/{stem}.{kind}") for kind in ("html", "xlsx")
            )
            for other, figures in units.items():
                signs = [other, f"{float(figures['bill']):,.2f}", str(figures["xray_charge"])[:9]]
                assert [sign in text for sign in signs] == [other == unit] * 3, (unit, other)


def test_file_names_suit_windows_and_never_collide():
    names = file_names(
        ["A/B", "A_B", "a?b", "NUL.txt", "..", "Ab", "AB", "x" * 300, "é" * 300, "Plain name"]
    )
    assert len({name.casefold() for name in names.values()}) == len(names)
    assert [names[key] for key in ("A_B", "Plain name", "NUL.txt", "..")] == [
        "A_B",
        "Plain name",
        "_NUL.txt",
        "_",
    ]
    assert max(len(name.encode()) for name in names.values()) < 100
