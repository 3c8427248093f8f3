"""The step Data in Chromium, from an empty folder."""

import shutil
import tomllib
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.helpers import register
from tests.web.browsing import FAULTS

FILES = FAULTS / "files"
HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture
def served(serve):
    return serve("mine")


@pytest.fixture
def tab(served):
    return served.tab()


def saved(tab):
    tab.press("Save and go to Programme")
    return tomllib.loads(Path("mine/model.toml").read_text("utf-8"))


def total(path, column):
    return f"{pd.read_csv(path)[column].sum():,.2f}"


def only_net(tab):
    return tab.tick("Gross adds", on=False).tick("Net adds")


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_answers_survive_a_second_upload_a_reload_and_a_restart(served, tab):
    losses = FAULTS / "second-upload" / "losses.csv"
    only_net(tab.choose("Your files", losses))
    tab.set("Name of the programme", to="Ours").set("Smallest loss recorded", to=100)
    tab.set("Years observed in full", to="2021-2025")
    tab.choose("Your files", FAULTS / "second-upload" / "exposures.csv").reload()
    served.restart()
    tab = served.tab()
    assert f"Used 30 {total(losses, 'Net')}" in tab.text("#findings")
    model = saved(tab)
    assert (model["name"], model["exposures"]["file"]) == ("Ours", "exposures.csv")
    assert model["losses"]["columns"]["amount"] == "Net"
    assert (model["losses"]["threshold"], model["losses"]["years"]) == (100, [2021, 2025])


def test_from_an_untidy_workbook_to_a_statement(tab, irm_):
    rows = register(rates={"North": 6, HOSTILE: 3})
    amount = round(sum(row[3] for row in rows), 2)
    sheet = [["Claims listing"], [], ["Claim #", "When", "Dept", "Property cost", "Injury cost"]]
    sheet += [[1000 + n, x[0], x[1], x[3], round(x[3] / 3, 2)] for n, x in enumerate(rows)]
    tab.drop(workbook("claims.xlsx", {"Claims": [*sheet, [None, None, "Total", amount]]}))
    assert "Which is the loss?" in tab.problems[0]
    assert f"{amount:,.2f}" in tab.tick("Property cost").text("#findings")

    tab.set("Years observed in full", to="last five")
    expect(tab.field("Years observed in full")).to_have_attribute("aria-invalid", "true")
    tab.press("Save and go")
    assert not Path("mine/model.toml").exists()
    tab.set("Years observed in full", to="2020 to 2024")
    saved(tab)

    irm_("run", "mine/model.toml", "--no-reports", "--db", "other.db")
    bill = pd.read_json("irm-output/results.json", typ="series")["units"]["North"]["bill"]
    shown = tab.go("Bills").text()
    assert all(each in shown for each in ("The bills for 2025", f"{float(bill):,.2f}", HOSTILE))
    name, _ = tab.set("Unit", to="North").download("Download the statement")
    assert name == "North.xlsx"


def test_a_table_with_no_dates_is_refused_as_init_refuses_it(tab):
    (problem,) = tab.drop(FILES / "no-dates.csv").problems
    assert "no column looks like the date" in problem


def test_the_register_that_is_saved_is_the_one_that_is_shown(served, tab):
    tab.drop(FILES / "losses.csv")
    other = served.tab()
    Path("broken.xlsx").write_bytes(b"PK\x03\x04 not a workbook")
    tab.drop("broken.xlsx").set("Name of the programme", to="Ours").press("Save and go")
    assert "broken.xlsx" in tab.problems[0]
    assert other.press("Save and go").is_stale
    assert not Path("mine/model.toml").exists()


def test_the_column_of_ids_in_use_is_shown_and_can_be_turned_off(tab):
    only_net(tab.drop(FILES / "ids-restart.csv"))
    expect(tab.field("Event id").locator(":checked")).to_have_text("By its header: Event id")
    assert "Fitted 240" in tab.set("Event id", to="None").text("#findings")


def test_a_file_that_is_mended_and_chosen_again_is_read(tab):
    path = Path(shutil.copy(FILES / "amount-tbc.csv", "l.csv"))
    tab.choose("Your files", path).tick("Net adds", on=False).tick("Gross adds")
    assert "TBC" in tab.problems[0].upper()
    path.write_text(path.read_text().replace("TBC", "1").replace("tbc", "1"))
    assert not tab.choose("Your files", path).problems
    assert f"Used 240 {total(path, 'Gross')}" in tab.text("#findings")
    assert Path("mine/l.csv").read_bytes() == (FILES / "amount-tbc.csv").read_bytes()


def test_a_missing_rate_gets_a_field(tab):
    rows = pd.read_csv(FILES / "two-currencies.csv")
    (foreign,) = set(rows["Currency"]) - {"EUR"}
    only_net(tab.drop(FILES / "two-currencies.csv")).press("Bill in EUR")
    expect(tab.field("Exchange rates", foreign)).to_have_attribute("aria-invalid", "true")
    tab.set("Exchange rates", foreign, to="2")
    doubled = rows["Net"].sum() + rows["Net"][rows["Currency"] == foreign].sum()
    assert f"Fitted 240 {doubled:,.2f}" in tab.text("#findings")


def test_both_files_dropped_together_are_taken_and_a_respelt_unit_is_mapped(tab):
    shutil.copy(FILES / "exposures-respelt.csv", "sizes.csv")
    only_net(tab.drop("sizes.csv", FILES / "losses.csv"))
    assert len(tab.problems) == 1
    model = saved(tab.press("Retail Bank"))
    assert (model["losses"]["file"], model["exposures"]["file"]) == ("losses.csv", "sizes.csv")
    assert {*next(iter(model["mappings"]["units"].items()))} == {"Retail Bank", "Retail Banking"}


def test_the_totals_are_of_all_the_chosen_sheets(tab):
    rows = pd.read_csv(FILES / "losses.csv")
    years = rows.groupby(rows["Date"].str[:4])
    sheets = {year: [list(own), *own.to_numpy().tolist()] for year, own in years}
    tab.drop(workbook("years.xlsx", sheets))
    tab.page.locator(".problem button").last.click()
    assert f"Net adds up to {rows['Net'].sum():,.2f}" in tab.settled().text()


def test_exposures_whose_unit_is_not_found_get_one_message_beside_its_field(tab, shared):
    tab.drop(shared / "data" / "wisconsin_claims.csv")
    tab.set("Losses", "Unit", to="PolicyNum")
    tab.choose("Choose a file: Table of exposures", shared / "data" / "wisconsin_exposures.csv")
    assert "wisconsin_exposures.csv: the first of" in tab.text()
    tab.set("Exposures", "Amount", to="BCcov")
    assert len(tab.problems) == 1
    expect(tab.field("Exposures", "Unit")).to_have_attribute("aria-invalid", "true")


def test_names_that_look_alike_are_merged_by_a_button(tab, project):
    rates = {"FIRE": 9, "FIRE DEPT": 3, "FIRE DEPARTMENT": 3, "POLICE": 6}
    project.losses(register(rates=rates))
    tab.drop("losses.csv").press("into 'FIRE'")
    assert saved(tab)["mappings"]["units"] == {"FIRE DEPT": "FIRE", "FIRE DEPARTMENT": "FIRE"}
    assert "Done: 2 units" in tab.text()
