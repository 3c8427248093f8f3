"""Files that could be read wrongly without a word. The right values are the files' own sums."""

import shutil
from pathlib import Path

import pytest
from pytest import approx

import irm
from tests.helpers import csv_text, prepare, register, warned

INPUTS = Path(__file__).parent / "inputs"


def account(name):
    return prepare(INPUTS / name).inputs.account


@pytest.mark.parametrize(
    ("model", "rows", "amount"),
    [
        ("fiscal-year-label/model.toml", 40, 26_273.51),
        ("hidden-sheet/model.toml", 60, 248_696.03),
        ("html-xls/model.toml", 60, 248_696.03),
        ("placeholder-zero/model.toml", 40, 25_057.33),
        ("strict-model/model.xlsx", 159, 4_433_339.91),
        ("total-row-counted/model.toml", 40, 20_406.09),
        ("unknown-dates/model.toml", 34, 20_949.09),
    ],
)
def test_rows_and_money_used(model, rows, amount):
    found = account(model)
    assert (found.rows_used, found.amount_used) == (rows, approx(amount))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("error-exposure/model.toml", "sheet 'Exposures', cell F2.*#REF!"),
        ("error-part/model.toml", "sheet 'Losses', cell E6.*#REF!"),
        ("no-cached/model.toml", "cells E2, E12.*formula with no value"),
        ("ods-model-error/model.ods", "'Settings', cell B46.*#DIV/0!"),
        ("ods-model-error/model.xls", "'Settings', cell B46.*#DIV/0!"),
        ("ods-model-error/model.xlsx", "'Settings', cell B46.*no value"),
        ("paid-in-one-year/model.toml", "125,177 a year by 'Date Settled'"),
        ("recent-year-stray/model.toml", "66% of the money"),
    ],
)
def test_stops(model, message):
    with pytest.raises(irm.InputError, match=message):
        account(model)


def test_an_unlabelled_total_is_reconciled():
    [total] = account("total-row-counted/model.toml").totals
    assert (total.printed, total.agrees) == (20_406.09, True)


def test_a_merged_label_covers_its_rows():
    assert len(prepare(INPUTS / "merged-types/model.toml").programme.portfolio.cells) == 4


def test_a_merged_amount_counts_once(project):
    page = (
        "<table><tr><th>year<th>amount<tr><td rowspan=3>2023<td rowspan=2>70<tr><tr><td>5"
        "<tr><td>2024<td>9</table>"
    )
    found = project.prepare(losses={"file": project.write("l.xls", page)})
    assert found.inputs.account.amount_used == 84


@pytest.mark.parametrize(
    ("folder", "amount"),
    [
        ("guess-barrels", "All Costs"),
        ("guess-claim-number", "Total Incurred"),
        ("guess-mostly-zero", "Settlement Amount"),
    ],
)
def test_init_judges_values_as_well_as_headers(irm_, folder, amount):
    assert "Rivals for the amount" in irm_("init", "x", "--from", INPUTS / folder / "losses.csv")
    assert irm.load("x/model.toml").losses.columns.amount == (amount,)


def test_a_close_guess_writes_a_model_that_stops(project, irm_):
    rows = [(day, amount, round(amount / 3, 2)) for day, _, _, amount in register()]
    project.write("l.csv", csv_text(("Date", "Property cost", "Injury cost"), rows))
    assert "choose the loss from 'Property cost' (total" in irm_(
        "init", "x", "--from", "l.csv", status=2
    )


def test_a_repeated_sheet_option_reads_each(irm_):
    shutil.copy(INPUTS / "init-sheet-list/losses.xlsx", ".")
    irm_("init", "x", "--from", "losses.xlsx", "--sheet", "2023", "--sheet", "2024")
    assert prepare(Path("x/model.toml")).inputs.account.rows_used == 24


def test_a_usual_header_over_mostly_zeros_is_not_trusted(project):
    rows = [(row[0], row[3] * (n % 20 == 0), row[3]) for n, row in enumerate(register())]
    losses = project.losses(rows, ("date", "cost", "settlement amount"))
    assert "nothing explains the money in 'settlement amount'" in project.problems(losses=losses)


def test_when_most_cells_fail_the_column_is_doubted(project):
    problems = project.problems(losses=project.losses(columns={"amount": "unit", "unit": ""}))
    assert problems.count("\n") == 0
    assert "wrong column" in problems


def test_an_error_in_a_column_that_is_not_read_does_no_harm(project):
    rows = [(2024, 10, "#N/A"), (2024, 20, "")]
    assert project.prepare(losses=project.losses(rows, ("year", "amount", "lookup")))
    assert "cell C2" in project.problems(losses=project.losses(rows, ("year", "amount", "unit")))


def test_too_many_placeholder_dates_stop(project):
    rows = [(day, 10) for day in ("2024-01-13", "inconnu", "不明", "1900-01-01", "2024-05-20")]
    losses = project.losses(rows, ("date", "amount"))
    assert "60% of the rows" in project.problems(losses=losses)
    assert project.prepare(losses=losses | {"most_undated": 0.6}).inputs.account.rows_used == 2


def test_a_filter_accounts_for_its_rows_and_need_not_read_them(project):
    rows = [
        (2024, 10, "Auto", "Paid"),
        ("pending 1", "see file", "Auto", "DENIED"),
        (2024, 7, "Marine", "Paid"),
        (2023, 30, "auto", "Paid"),
        ("Total", 47, "", ""),
    ]
    filters = {"include": {"Line": ["Auto", "Prop"]}, "exclude": {"Outcome": "Denied"}}
    found = project.prepare(
        losses=project.losses(rows, ("year", "amount", "Line", "Outcome"), **filters)
    )
    read = found.inputs.account
    assert (read.rows_read, read.amount_read, read.amount_used) == (4, 47, 40)
    assert read.totals[0].agrees
    assert warned(found, "holds 'Prop'")


def test_a_long_thin_start_stops_until_the_years_are_stated(project):
    counts = dict.fromkeys(range(2008, 2020), 3) | dict.fromkeys(range(2020, 2024), 50)
    rows = [(year, 100 + n) for year, count in counts.items() for n in range(count)]
    losses = project.losses(rows, ("year", "amount"))
    assert "Set losses.years = [2020, 2023]" in project.problems(losses=losses)
    assert warned(project.prepare(losses=losses | {"years": [2008, 2023]}), "6,225 in the other")


def test_check_ends_on_a_verdict(project, irm_):
    rows = [(*row[:3], row[3] * (1 if n % 8 else -1)) for n, row in enumerate(register())]
    model = project.model(losses=project.losses(rows))
    assert "ready to run, with 1 question:" in irm_("check", model)
    irm_("check", model, "--strict", status=1)
    assert "ready to run:" in irm_("check", project.model(losses=project.losses()), "--strict")


def test_the_terminal_shows_five_kinds_of_warning_by_money(capsys):
    from irm.base.notices import Notice
    from irm.cli import terminal

    notices = [Notice(code=f"k{n % 7}", text=f"N{n}.", amount=n) for n in range(14)]
    terminal.warn_briefly(notices, "See the report.")
    *shown, last = capsys.readouterr().out.splitlines()
    assert shown == [f"Warning: N{n}. (1 more of this kind.)" for n in range(13, 8, -1)]
    assert last == "There are 14 warnings in all. See the report."
