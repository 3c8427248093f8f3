"""`irm next-year`, against models that are moved on by hand."""

import json
import tomllib
from datetime import date
from pathlib import Path

import openpyxl
import pytest

import irm
from irm.history.inputs import read_inputs
from irm.jobs import next_year as job
from irm.jobs.analyse import store_for
from irm.model.text import ModelText
from tests.helpers import HEADER, cell, csv_text, register

MODEL = """# Our pool
name = "Pool {year}"  # on the reports
year = {year}
simulation.years = 1_024

[losses]
file = "losses.csv"
years = [2020, {last}]  # all that we have
as_of = {last}-12-31

[development]
factors = [1.2]

# The board's rules
[billing]
max_increase = 0.05
total_max_change = 0.04
surplus = "refund"
deficit = "assess"
"""
FIRST_YEAR_ONLY = """opening_balance = 50_000
previous = "bills.csv"  # from the old system
adjustments = [{ unit = "South", amount = 100, reason = "Late returns" }]

[[billing.overrides]]
unit = "North"
amount = 9_400
reason = "Agreed"
"""
ROWS = register(years=range(2020, 2025))


def bring_losses(last, folder="."):
    rows = [row for row in ROWS if row[0].year <= last]
    Path(folder, "losses.csv").write_text(csv_text(HEADER, rows))


def start(folder=Path()):
    folder.mkdir(exist_ok=True)
    (folder / "2023.toml").write_text(MODEL.format(year=2023, last=2022) + FIRST_YEAR_ONLY)
    (folder / "bills.csv").write_text("unit,bill\nNorth,9000\nSouth,7000\n")
    bring_losses(2022, folder)


def rolled(path, out="next.toml"):
    model = irm.load(path)
    return job.next_year(model, store_for(model, None), Path(out))


def keys(next_year):
    return tomllib.loads(next_year.content.decode())


def is_awaited(path):
    model = irm.load(path)
    notices = read_inputs(model, model.files()).notices
    return any(each.code == "losses_awaited" and each.is_alert for each in notices)


def test_three_years_give_the_bills_and_books_of_models_edited_by_hand(irm_, monkeypatch, tmp_path):
    def story(folder, move_on):
        start(folder)
        monkeypatch.chdir(folder)
        bills = []
        for year in (2023, 2024, 2025):
            if year > 2023:
                move_on(year)
                bring_losses(year - 1)
                irm_("settle", f"{year}.toml")
            irm_("run", f"{year}.toml", "--no-reports")
            irm_("issue", "latest")
            results = json.loads(Path("irm-output/results.json").read_text())
            bills.append([[x["bill"] for x in results["units"].values()], results["warnings"]])
        return bills, json.loads(irm_("account", "--json"))["years"]

    def by_hand(year):
        text = MODEL.format(year=year, last=year - 1) + 'programme = "Pool 2023"\n'
        Path(f"{year}.toml").write_text(text)

    def by_command(year):
        irm_("next-year", f"{year - 1}.toml", "--out", f"{year}.toml")

    assert story(tmp_path / "hand", by_hand) == story(tmp_path / "command", by_command)
    assert Path("2023.toml").read_text() == MODEL.format(year=2023, last=2022) + FIRST_YEAR_ONLY
    assert "# from the old system" in Path("2024.toml").read_text()
    to_bring, text = Path("2025.toml").read_text().split("\n\n", 1)
    assert to_bring.startswith("# To bring for 2025")
    assert "not issued" not in to_bring
    expected = MODEL.format(year=2025, last=2024) + 'programme = "Pool 2023"\n'
    assert text == expected.replace("12-31\n", "12-31\nawaited_after = 2023-12-31\n")


def test_it_says_what_changed_and_what_the_books_lack():
    start()
    found = rolled("2023.toml")
    assert found.year == 2024
    assert "The valuation date (losses.as_of) goes from 2022-12-31 to 2023-12-31." in found.changes
    assert any("Late returns" in change for change in found.changes)
    needs = {need.key: need for need in found.to_bring}
    assert "2023 are not issued" in needs["billing", "previous"]
    assert ("losses", "file") in needs
    assert keys(found)["billing"]["opening_balance"] == 50_000
    assert sorted(x.name for x in Path().iterdir()) == ["2023.toml", "bills.csv", "losses.csv"]


RARE = [(date(year, 5, 1), "North", "Fire", 1000 * (year - 2015)) for year in range(2016, 2023)]
TO_2022 = [row for row in ROWS if row[0].year <= 2022]


@pytest.mark.parametrize(
    "rows",
    [
        RARE,
        TO_2022,
        [*TO_2022, (date(2023, 2, 1), "North", "Fire", 5), (date(2062, 1, 1), "North", "Fire", 5)],
    ],
)
@pytest.mark.parametrize(
    "window",
    [
        {"years": [2020, 2022]},
        {"period": [date(2020, 1, 1), date(2022, 12, 31)]},
        {"as_of": date(2022, 12, 31)},
        {},
    ],
)
def test_last_years_register_has_an_alert_until_there_is_news(project, rows, window):
    data = {"year": 2023, "losses": project.losses(rows, **window)}
    data["development"] = {"count_factors": [1.1]}  # which excuses a thin last year
    project.write("model.toml", ModelText.from_data("", data).content)
    path = job.write(rolled("model.toml"), Path("next.toml"))
    assert not is_awaited("model.toml")
    assert is_awaited(path)
    project.losses([*rows, (date(2023, 9, 1), "North", "Fire", 700)])
    assert not is_awaited(path)


def test_a_register_that_is_new_already_is_not_awaited(project):
    rows = [*TO_2022, (date(2023, 12, 28), "North", "Fire", 700)]
    path = project.model(year=2023, losses=project.losses(rows, years=[2020, 2022]))
    assert "awaited_after" not in keys(rolled(path))["losses"]


def test_a_year_is_not_settled_as_loss_free_on_last_years_register(irm_):
    start()
    irm_("run", "2023.toml", "--no-reports")
    irm_("issue", 1)
    irm_("next-year", "2023.toml", "--out", "2024.toml")
    assert "Bring the new losses" in irm_("settle", "2024.toml", status=2)
    assert "seems to be last year's" in irm_("settle", "2024.toml", "--no-losses", "--dry-run")
    Path("new.csv").write_text(csv_text(HEADER, [row for row in ROWS if row[0].year == 2023]))
    assert "seems to be last year's" in irm_("settle", "2024.toml", "--losses", "new.csv")
    answered = ModelText("", Path("2024.toml").read_bytes()).answered(
        {"losses.awaited_after": None}
    )
    Path("2024.toml").write_bytes(answered.content)
    assert "last year's" not in irm_("settle", "2024.toml")


def test_imported_losses_are_awaited_until_a_later_import(irm_, project):
    path = project.model(losses={"database": True})
    bring_losses(2022)
    irm_("import", path, "losses.csv")
    assert "the model for 2024" in irm_("next-year", path, "--out", "next.toml")
    assert "seems to be last year's" in irm_("check", "next.toml")
    bring_losses(2023)
    irm_("import", path, "losses.csv")
    assert "seems to be last year's" not in irm_("check", "next.toml")


@pytest.mark.parametrize(
    ("end", "next_end"),
    [(date(2023, 2, 28), date(2024, 2, 29)), (date(2024, 2, 29), date(2025, 2, 28))],
)
def test_dates_move_and_dated_facts_stay(project, end, next_end):
    def model(year, last_day):
        spans = [[2019, 2020], [2021, year - 1]]
        losses = {"file": "absent.csv", "fiscal_year_start": 3, "as_of": last_day}
        losses["period"] = [date(2018, 3, 1), last_day]
        losses["thresholds"] = [{"amount": 5, "years": years} for years in spans]
        losses["exceptions"] = [{"event_id": "7", "counts_as": 0, "reason": "Once"}]
        return {
            "year": year,
            "losses": losses,
            "coverages": [
                {"name": "Fire", "development": {"triangle": "t.csv", "as_of": year - 1}}
            ],
            "units": [{"name": "A", "joined": date(2022, 5, 1), "left": date(2023, 5, 1)}],
            "splits": [{"former": "B", "into": {"C": 0.5, "D": 0.5}, "year": 2023}],
            "mitigations": [{"name": "M", "frequency_factor": 0.5, "in_place": 2023}],
            "billing": {"insurer_payments": [{"policy": "P", "year": 2022, "amount": 1}]},
        }

    project.write("model.toml", ModelText.from_data("", model(end.year + 1, end)).content)
    expected = model(end.year + 2, next_end)
    expected["losses"]["awaited_after"] = end
    assert keys(rolled("model.toml")) == expected


@pytest.mark.parametrize(
    ("name", "new"),
    [
        ("P 2025/26", "P 2026/27"),
        ("FY26 P", "FY27 P"),
        ("P 2026-2027", "P 2027-2028"),
        ("Site 26", None),
    ],
)
def test_a_name_moves_and_the_books_keep_theirs(project, name, new):
    path = project.model(name=name, year=2026, cells=[cell()])
    model = irm.load(job.write(rolled(path), Path("next.toml")))
    assert (model.name, model.programme) == (new or name, name)


def test_in_another_folder_it_reads_the_same_files(irm_):
    start(Path("old [1]"))
    path = Path("old [1]/2023.toml")
    text = "#:schema m.json\n" + path.read_text().replace("losses.csv", "loss*.csv")
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert "../old [1]/irm.db" in irm_("next-year", path, "--out", "new/2024.toml")
    assert is_awaited("new/2024.toml")
    irm_("next-year", "new/2024.toml", "--out", "new/2025.toml")
    text = Path("new/2025.toml").read_bytes().decode("utf-16")
    assert text.startswith("#:schema m.json\r\n# To bring for 2025")
    assert text.count("# To bring") == 1
    assert text.count("\n") == text.count("\r\n")


@pytest.mark.parametrize(
    ("out", "reason"),
    [("./2023.toml", "left alone"), ("bills.csv", "there already"), ("2024.xlsx", "ends in .toml")],
)
def test_nothing_is_overwritten(irm_, out, reason):
    start()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert reason in irm_("next-year", "2023.toml", "--out", out, status=2)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_model_that_tells_no_year_must_state_it(irm_, project):
    path = project.model(cells=[cell()])
    assert "give the year" in irm_("next-year", path, "--out", "next.toml", status=2)


def test_a_workbook_keeps_its_sheets(irm_):
    book = openpyxl.Workbook()
    sheets = {
        "Settings": [
            ("name", "P 2023"),
            ("losses.years", "[2020, 2022]"),
            ("losses.as_of", date(2022, 12, 31)),
        ],
        "Losses": [HEADER, *TO_2022],
        "billing.adjustments": [("unit", "amount", "reason"), ("South", 100, "Late")],
        "Notes": [("Ask Ann",)],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("model.xlsx")
    for out in ("next.toml", "next.xlsx"):
        irm_("next-year", "model.xlsx", "--out", out)
        model = irm.load(out)
        assert (model.year, model.programme, model.billing.adjustments) == (2024, "P 2023", ())
        assert (model.losses.years, model.losses.as_of) == ((2020, 2023), date(2023, 12, 31))
        assert is_awaited(out)
    old, new = map(openpyxl.load_workbook, ("model.xlsx", "next.xlsx"))
    assert all(list(new[x].values) == list(old[x].values) for x in ("Losses", "Notes"))

    book["Notes"]["B1"] = "=1+1"
    book.save("model.xlsx")
    assert "Name a .toml file" in irm_("next-year", "model.xlsx", "--out", "other.xlsx", status=2)
