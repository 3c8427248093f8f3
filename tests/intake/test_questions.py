"""What irm asks about a register. The right values are the synthetic files' own sums."""

import json
import re
import shutil
import tomllib
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner
from pytest import approx

import irm
from irm.base.notices import Question
from irm.cli import commands, terminal
from irm.history.inputs import read_inputs
from irm.jobs import start
from tests.helpers import csv_text, prepare

INPUTS = Path(__file__).parent / "inputs"
RNG = np.random.default_rng(0)
DAYS = [date(2020, 1, 1) + timedelta(n * 1827 // 200) for n in range(200)]
LOSS = RNG.lognormal(8, 1, 200).round(2)
SOME = (LOSS * RNG.random(200) * (RNG.random(200) < 0.3)).round(2)
OTHER = RNG.lognormal(7, 1, 200).round(2)
PRICES = np.array([1.04 ** (2025 - day.year) for day in DAYS])


def read(project, columns, /, **keys):
    """The inputs of a register with these columns, beside a date unless they have one."""
    columns = {"Date": DAYS} | columns
    rows = list(zip(*(np.asarray(values).tolist() for values in columns.values())))
    model = irm.load(project.model(losses=project.losses(rows, list(columns), **keys)))
    return read_inputs(model, model.files())


def questions(inputs):
    return [each for each in inputs.notices if isinstance(each, Question)]


def parts(inputs):
    return {each.header: each.part for each in inputs.account.money}


def started(folder, *options, typed=None):
    """All that `irm init` prints for one of the inputs."""
    [file] = (shutil.copy(each, ".") for each in (INPUTS / folder).glob("losses.*"))
    arguments = ["init", "mine", "--from", str(file), *options]
    return CliRunner().invoke(commands, arguments, input=typed, catch_exceptions=False).output


@pytest.mark.parametrize(
    ("folder", "offered"),
    [
        ("side-cost-beats-paid", "'Amount Paid' (total 1,187,700.00)"),
        ("either-or-columns", "(total 2,611,700.00)"),
        ("paid-plus-reserve", "'Paid' + 'Outstanding Reserve' (total 1,628,715.61)"),
        ("original-cost-passed-over", "'Original Cost' (total 548,051.00)"),
        ("shifted-rows", "'Amount Paid' + 'column C' (total 1,333,600.00)"),
        ("shifted-rows", "4 rows set aside, worth 612,000.00"),
        ("triangle-as-register", "latest diagonal to 750,952.00"),
        ("small-by-payment-date", "334,040 a year by 'Date Paid', 2015 to 2024"),
        ("by-year-ended", "1,092,200 a year by 'Year Ended'"),
        ("blank-dates", "43% of the money"),
    ],
)
def test_the_right_reading_is_offered_and_strict_fails(folder, offered):
    assert offered in started(folder)
    assert CliRunner().invoke(commands, ["check", "mine/model.toml", "--strict"]).exit_code


@pytest.mark.parametrize(
    ("folder", "options", "rows", "amount"),
    [
        ("stacked-valuations", [], 40, 528_690.16),
        ("one-bad-date", [], 39, 412_577.55),
        ("placeholders-on-one-sheet", [f"--sheet={y}" for y in range(2020, 2025)], 42, 434_910),
    ],
)
def test_no_question_is_needed(folder, options, rows, amount):
    started(folder, *options)
    inputs = prepare(Path("mine/model.toml")).inputs
    assert (inputs.account.rows_used, inputs.account.amount_used) == (rows, approx(amount))
    assert not questions(inputs)


@pytest.mark.parametrize("options", [[], ["--excel"]])
@pytest.mark.parametrize(
    ("folder", "typed", "a_year"),
    [
        ("paid-plus-reserve", "9\n3\n", 1_628_715.61 / 5),
        ("paid-plus-reserve", "1\n", 806_954.50 / 5),
        ("either-or-columns", "1+2\n", 2_611_700 / 5),
        ("shifted-rows", "3\n", 1_333_600 / 5),
        ("by-year-ended", "2\n", 1_092_200),
        ("small-by-payment-date", "2\n", 334_040),
    ],
)
def test_init_writes_the_answer_so_that_it_is_asked_once(
    folder, typed, a_year, options, monkeypatch
):
    monkeypatch.setattr(terminal, "can_ask", lambda: True)
    assert started(folder, *options, typed=typed).count("leave it open") == 1
    inputs = prepare(next(Path("mine").glob("model.*"))).inputs
    assert inputs.account.amount_used / inputs.history.years_recorded == approx(a_year)
    assert not questions(inputs)


def test_the_list_of_rows_has_the_money_of_a_shifted_one(irm_):
    started("shifted-rows")
    irm_("check", "mine/model.toml", "--rows", "rows.csv")
    assert "333600" in Path("rows.csv").read_text("utf-8-sig")


def test_a_question_that_is_left_open_stays(monkeypatch):
    monkeypatch.setattr(terminal, "can_ask", lambda: True)
    assert "with 1 question" in started("paid-plus-reserve", typed="0\n")


def test_a_reserve_that_is_added_is_not_paid(monkeypatch):
    monkeypatch.setattr(terminal, "can_ask", lambda: True)
    started("paid-plus-reserve", typed="3\n")
    assert prepare(Path("mine/model.toml")).inputs.account.case_reserves == approx(821_761.11)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"A": LOSS - SOME, "B": SOME}, ["a part of the amount"] * 2),
        ({"A": LOSS}, ["the same as the amount"]),
        ({"A": (LOSS * PRICES).round()}, ["the amount in other prices"]),
        ({"A": LOSS / 1000}, ["the amount in other prices"]),
        ({"Salvage": SOME}, ["a recovery"]),
        ({"Deductible": RNG.choice([500, 5000], 200)}, ["not a loss: a term of cover"]),
        ({"A": (OTHER / 500).round(2)}, ["too small to matter"]),
        ({"A": RNG.integers(5, 15, 200) * 10}, ["not a loss: a count or a measure"]),
        ({"A": OTHER}, ["not explained"]),
        ({"A": (LOSS / PRICES).round(2)}, ["not explained"]),
        ({"A": LOSS + SOME, "B": SOME}, ["not explained"] * 2),
        ({"Deductible": OTHER}, ["not explained"]),
        ({"Recoveries": LOSS + OTHER}, ["not explained"]),
        ({"Claim number": OTHER}, ["not explained"]),
    ],
)
def test_a_part_is_shown_by_values_and_never_by_a_header_alone(project, columns, expected):
    inputs = read(project, {"Amount": LOSS} | {x: each.round(5) for x, each in columns.items()})
    assert list(parts(inputs).values()) == ["the amount", *expected]
    assert len(questions(inputs)) == ("not explained" in expected)


def test_a_loss_run_of_many_columns_is_explained(project):
    paid = {kind: RNG.lognormal(7, 1, 200).round(2) for kind in ("Indemnity", "Medical", "Legal")}
    held = {f"{kind} O/S": (each * (RNG.random(200) < 0.2)).round(2) for kind, each in paid.items()}
    totals = {"Total paid": sum(paid.values()), "Total O/S": sum(held.values())}
    incurred = sum(totals.values())
    back = (incurred * 0.3 * (RNG.random(200) < 0.1)).round(2)
    columns = paid | held | totals | {"Total incurred": incurred, "Subrogation": back}
    columns["After subrogation"] = incurred - back
    columns = {name: values.round(2) for name, values in columns.items()}
    columns["Medical"][7] += 10  # one slip does not undo a sum
    assert not questions(read(project, columns))


def test_one_large_figure_among_many_blanks_is_seen(project):
    days = [DAYS[n % 200] for n in range(5000)]
    judgment = [""] * 5000
    judgment[1234] = "2000000"
    columns = {"Date": days, "Amount": np.resize(LOSS, 5000), "X": judgment}
    [question] = questions(read(project, columns))
    assert question.amount == 2_000_000


def test_ids_codes_and_later_dates_draw_no_question(project):
    columns = {
        "Amount": LOSS,
        "A": 1000 + np.arange(200),
        "B": RNG.integers(10_000, 99_999, 200),
        "C": RNG.poisson(2, 200),
        "D": [day + timedelta(int(RNG.exponential(200))) for day in DAYS],
        "E": [day.year for day in DAYS],
        "F": [date(2025, 1, 15)] * 200,
        "G": [date(1960, 1, 1) + timedelta(int(n)) for n in RNG.integers(14_000, size=200)],
    }
    assert not questions(read(project, columns))


def test_naming_the_amount_does_not_end_the_question_but_ignoring_does(project):
    columns = {"Amount": LOSS, "Fees": OTHER}
    assert questions(read(project, columns, columns={"amount": "Amount"}))
    ignored = read(project, columns, ignore_columns=["fees"])
    assert (questions(ignored), parts(ignored)["Fees"]) == ([], "not a loss, as stated")


def test_the_report_and_the_results_have_each_part(project, irm_):
    read(project, {"Amount": LOSS, "Fees": OTHER})
    irm_("run", "model.toml", "--out", "out")
    page = Path("out/report.html").read_text("utf-8")
    assert "The money in the file" in page
    assert re.search(rf"Fees(\s*<[^>]+>)+{OTHER.sum():,.2f}(\s*<[^>]+>)+Not explained", page)
    results = json.loads(Path("out/results.json").read_text("utf-8"))
    fees = {"header": "Fees", "total": approx(OTHER.sum()), "part": "not explained"}
    assert results["data"]["money"][1] == fees
    [asked] = (each for each in results["notices"] if each["code"] == "amount_doubtful")
    assert asked.keys() == {"code", "text", "severity", "subject", "amount"}


def test_money_that_has_slipped_among_words_is_named(project):
    outcomes = ["Settled"] * 199 + ["90000"]
    inputs = read(project, {"Outcome": outcomes, "Amount": [*LOSS[:-1].tolist(), ""]})
    [question] = questions(inputs)
    assert f"the losses are {LOSS[:-1].sum() + 90_000:,.2f}" in question.text
    assert [group.elsewhere for group in inputs.account.set_aside] == [(90_000,)]


@pytest.mark.parametrize("cell", ["see file", "#N/A"])
def test_the_remedy_for_a_bad_amount_needs_no_editing_of_the_file(project, cell):
    columns = {"Amount": [cell, *LOSS[1:].tolist()]}
    with pytest.raises(irm.InputError) as caught:
        read(project, columns)
    remedy = tomllib.loads(str(caught.value).partition("set losses.")[2].removesuffix("."))
    assert read(project, columns, **remedy).account.amount_used == approx(LOSS[1:].sum())


def test_rows_that_are_no_loss_need_no_date(project):
    is_loss = np.arange(200) % 2 == 0
    days = [day if dated else "" for day, dated in zip(DAYS, is_loss)]
    unpaid = read(project, {"Date": days, "Amount": LOSS * is_loss})
    missed = read(project, {"Date": days, "Amount": LOSS, "Near miss": ~is_loss})
    assert unpaid.account.rows_used == missed.account.rows_used == 100


def test_one_sheet_settles_what_another_leaves_open(project):
    sheets = {
        "a": [("13/08/2023", "1.250,50")],
        "b": [("03/08/2024", "2.500"), ("02/09/2024", "1.000")],
    }
    header = ("date", "amount", "line")
    workbook({x: [header, *((*row, x) for row in rows)] for x, rows in sheets.items()})
    losses = {"file": "l.xlsx", "sheet": ["a", "b"], "fiscal_year_start": 7}
    model = irm.load(project.model(losses=losses | {"include": {"line": ["a", "b"]}}))
    inputs = read_inputs(model, model.files())
    assert inputs.history.losses.groupby("year")["amount"].sum().to_dict() == {
        2024: 1250.5,
        2025: 3500,
    }
    assert "filter_matches_nothing" not in {each.code for each in inputs.notices}


def valuations():
    """Ten claims a year, valued at each year's end, which grow by half in their second year."""
    return [
        (
            f"C{year}-{n}",
            date(year, n, 15),
            date(valued, 12, 31),
            1000 * n * min(valued - year + 2, 3),
        )
        for valued in range(2021, 2025)
        for year in range(2021, valued + 1)
        for n in range(1, 11)
    ]


def test_valuations_give_the_triangle(project):
    losses = project.losses(valuations(), ("Claim number", "Date of loss", "As of", "Incurred"))
    account = project.prepare(losses=losses, development={}).inputs.account
    assert account.amount_used == 55_000 * (3 + 3 + 3 + 2)
    assert account.ibnr == approx(55_000)


def test_valuations_under_other_headers_are_a_question_and_can_be_denied(project):
    losses = project.losses(valuations(), ("A", "Date", "C", "Amount"))
    [question] = questions(project.prepare(losses=losses).inputs)
    assert question.answers[1].text == "605,000.00 in the latest 40 rows"
    denied = project.prepare(losses=losses | {"columns": {"valuation": "", "event_id": "A"}}).inputs
    assert (questions(denied), denied.account.rows_used) == ([], 100)


def test_imported_valuations_count_once(project, irm_):
    header = ("Claim number", "Date of loss", "As of", "Incurred")
    model = project.model(losses={"database": True})
    irm_("import", model, project.write("run.csv", csv_text(header, valuations())))
    assert irm.run(irm.load(model)).to_dict()["data"]["amount_used"] == 605_000


def test_a_triangle_with_ages_across_is_refused(project, irm_):
    rows = [(2020 + n, *[90 + n, 150 + n, 170 + n, 180][: 4 - n], *[""] * n) for n in range(4)]
    project.write("t.csv", csv_text(("Year", "Paid 12", "Paid 24", "Paid 36", "Paid 48"), rows))
    assert "latest diagonal to 596.00" in irm_("init", "x", "--from", "t.csv", status=2)


def test_an_amount_that_each_party_repeats_can_count_once(project):
    rows = np.repeat(np.arange(200), RNG.integers(1, 4, 200))
    columns = {"Date": np.array(DAYS)[rows], "Claim no": rows + 5000, "Amount": LOSS[rows]}
    [question] = questions(read(project, columns))
    assert f"{LOSS.sum():,.2f} with each once" in question.text
    once = read(project, columns, repeated_amounts="once")
    assert (questions(once), once.account.amount_used) == ([], approx(LOSS.sum()))
    assert once.account.amount_read == approx(LOSS[rows].sum())


def test_a_column_of_yes_or_no_is_not_money_for_its_header(project):
    inputs = read(project, {"Incurred": LOSS, "Paid": RNG.choice(["Yes", "No"], 200)})
    assert inputs.account.amount_used == approx(LOSS.sum())


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("chicago_law_payments_2012.xlsx", 1),
        ("chicago_law_payments_2012_2018.csv", 1),
        ("wisconsin_claims.csv", 0),
        ("danish_fire.csv", 0),
    ],
)
def test_real_registers_draw_few_questions(shared, name, most):
    file = shared / "data" / name
    model = start.create(
        Path("x"), start.guessed_model(file, *start.guess(file, ()), folder=Path("x"))
    )
    loaded = irm.load(model)
    asked = questions(read_inputs(loaded, loaded.files()))
    assert sum(each.code != "names_look_alike" for each in asked) <= most  # of the reading alone


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("l.xlsx")
    return "l.xlsx"


def test_init_does_not_settle_which_sheets_are_read(irm_):
    rows = list(zip(DAYS, ["North"] * 200, LOSS.tolist()))
    workbook(
        {
            "Open": [("Date", "Unit", "Incurred"), *rows[::2]],
            "Closed": [("Loss date", "Unit", "Settled for"), *rows[1::2]],
        }
    )
    assert "was read, and not 'Closed'" in irm_("init", "x", "--from", "l.xlsx")
    irm_("check", "x/model.toml", "--strict", status=1)


def test_each_sheet_may_have_its_own_headers(project):
    rows = list(zip(DAYS, LOSS.tolist()))
    sheets = {"a": [("When", "Open"), *rows[::2]], "b": [("Loss date", "Closed"), *rows[1::2]]}
    losses = {"file": workbook(sheets), "sheet": ["a", "b"]}
    one = losses | {"columns": {"date": "When", "amount": "Open"}}
    assert "list each sheet's header" in project.problems(losses=one)
    both = losses | {"columns": {"date": "When", "amount": ["Open", "Closed"]}}
    inputs = project.prepare(losses=both).inputs
    assert (questions(inputs), inputs.account.amount_used) == ([], approx(LOSS.sum()))


def test_loss_runs_on_several_sheets_are_not_silently_added(project):
    sheets = {
        str(year): [("Claim number", "Date of loss", "Incurred")] for year in range(2021, 2025)
    }
    for claim, day, valued, amount in valuations():
        sheets[str(valued.year)].append((claim, day, amount))
    losses = {"file": workbook(sheets), "sheet": list(sheets)}
    [question] = questions(project.prepare(losses=losses).inputs)
    assert "605,000.00 with each claim as it last comes" in question.text
    found = project.prepare(losses=losses | {"kind": question.answers[1].keys["losses.kind"]})
    assert not questions(found.inputs)
    assert (found.inputs.account.amount_used, found.inputs.account.repeats.rows) == (605_000, ())


@pytest.mark.parametrize("label", ["Recovery", "Reserve change", "X"])
def test_rows_of_another_kind_are_a_question(project, label):
    third = LOSS + OTHER if label == "X" else SOME
    amounts = np.column_stack([LOSS, OTHER, third]).ravel().round(2)
    columns = {"Date": np.repeat(DAYS, 3), "Amount": amounts, "K": ["V", "W", label] * 200}
    [question] = questions(read(project, columns))
    assert question.answers[1].text == f"{LOSS.sum() + OTHER.sum():,.2f} without them"
    answered = read(project, columns, exclude=question.answers[1].keys["losses.exclude"])
    assert answered.account.amount_used == approx(LOSS.sum() + OTHER.sum())
    assert not questions(answered)


def test_currencies_are_neither_added_as_one_nor_converted_twice(project):
    codes = RNG.choice(["EUR", "JPY"], 200)
    [question] = questions(read(project, {"Amount": LOSS, "W": codes}))
    assert "not converted" in question.text
    with pytest.raises(irm.InputError, match="If all are in one already"):
        read(project, {"Loss (EUR)": LOSS, "Currency": codes})
    assert not questions(read(project, {"Loss (EUR)": LOSS, "W": codes}))


def test_a_net_amount_is_not_netted_again(project):
    columns = {"Gross": LOSS, "Recoveries": SOME, "Net loss": (LOSS - SOME).round(2)}
    inputs = read(project, columns, recoveries="deduct")
    assert inputs.account.amount_fitted == approx((LOSS - SOME).sum())
    assert parts(inputs)["Gross"] == "the amount before recoveries"


def test_the_gross_loss_is_offered_where_the_file_has_only_its_parts_and_the_net(project):
    paid = {f"{kind} paid": RNG.lognormal(7, 1, 200).round(2) for kind in "ABC"}
    held = {f"{kind} reserve": (paid[f"{kind} paid"] * RNG.random(200)).round(2) for kind in "ABC"}
    gross = sum(paid.values()) + sum(held.values())
    columns = paid | held | {"Paid": sum(paid.values()), "Wage": OTHER, "Salvage": -SOME}
    columns = {x: values.round(2) for x, values in (columns | {"Net": gross - SOME}).items()}
    [question] = questions(read(project, columns))
    assert f"(total {gross.sum():,.2f})" in question.text


def test_a_filter_goes_by_a_claims_latest_valuation(project):
    rows = [(*row, "Open" if row[2].year == row[1].year else "Closed") for row in valuations()]
    losses = project.losses(rows, ("Claim number", "Date of loss", "As of", "Incurred", "Status"))
    losses["columns"] = {"valuation": "As of"}
    still_open = project.prepare(losses=losses | {"include": {"Status": "Open"}}).inputs
    assert (still_open.account.amount_used, questions(still_open)) == (110_000, [])
    assert still_open.account.rows_read == 100
    earlier = project.prepare(losses=losses | {"exclude": {"As of": "2024-12-31"}}).inputs
    assert earlier.account.amount_used == 55_000 * (3 + 3 + 2)


def test_rolling_loss_runs_without_ids_keep_their_old_years(project):
    rows = [row[1:] for row in valuations() if row[2].year - row[1].year < 2]
    losses = project.losses(rows, ("Date of loss", "As of", "Incurred"))
    [question] = questions(project.prepare(losses=losses).inputs)
    assert question.answers[1].text == "605,000.00 in the latest 40 rows"
    answer = {"kind": question.answers[1].keys["losses.kind"], "columns": {"valuation": "As of"}}
    assert project.prepare(losses=losses | answer).inputs.account.amount_used == 605_000


def test_versions_of_a_claim_with_no_date_can_count_as_the_last(project):
    rows = [(claim, day, amount) for claim, day, _, amount in valuations()]
    losses = project.losses(rows, ("Claim number", "Date of loss", "Incurred"))
    [question] = questions(project.prepare(losses=losses).inputs)
    assert "605,000.00 with each claim's last row" in question.text
    last = project.prepare(losses=losses | {"repeated_amounts": "last"}).inputs
    assert (questions(last), last.account.amount_used) == ([], 605_000)


def test_an_import_says_that_it_will_not_ask_again(project, irm_):
    model = project.model(losses={"database": True})
    file = project.write("l.csv", csv_text(("Date", "Amount", "Fees"), zip(DAYS, LOSS, OTHER)))
    assert "import the file with --again" in irm_("import", model, file)


def test_a_trend_on_restated_amounts_is_a_warning(project):
    rows = list(zip(DAYS, (LOSS * PRICES).round(), LOSS))
    losses = project.losses(rows, ("Date", "Amount", "Then"), ignore_columns=["Then"])
    notices = project.prepare(losses=losses, trend={"rate": 0.03}).notices
    assert "inflated_twice" in {each.code for each in notices}


def test_a_last_row_that_is_nearly_the_total_is_an_alert(project):
    inputs = read(project, {"Amount": [*LOSS[1:], LOSS[1:].sum().round() + 200]})
    assert [each.code for each in inputs.notices if each.is_alert] == ["row_may_be_total"]


def test_a_workbook_that_is_undecided_offers_every_reading():
    assert "(total 2,611,700.00)" in started("either-or-columns", "--excel")


def test_sums_by_year_below_a_register_are_totals(project):
    years = np.array([day.year for day in DAYS])
    sums = [LOSS[years == year].sum().round(2) for year in range(2020, 2025)]
    columns = {"Date": [*map(str, DAYS), *range(2020, 2025)], "Amount": [*LOSS, *sums]}
    account = read(project, columns).account
    assert account.amount_used == approx(LOSS.sum())
    assert [total.agrees for total in account.totals] == [True] * 5
    assert read(project, columns, totals="named").account.rows_used == 205


def test_a_register_with_no_header_loses_no_row(project, irm_):
    project.write("l.csv", "".join(f"{day},North,{amount}\n" for day, amount in zip(DAYS, LOSS)))
    irm_("init", "x", "--from", "l.csv")
    assert prepare(Path("x/model.toml")).inputs.account.amount_used == approx(LOSS.sum())


def test_a_sheet_of_detail_is_asked_about_whatever_its_headers(irm_):
    detail = [("When", "Cheque"), *zip(DAYS, LOSS.tolist())]
    workbook({"Summary": [("Year", "Amount"), *zip(range(2020, 2025), OTHER)], "Detail": detail})
    assert "and not 'Detail'" in irm_("init", "x", "--from", "l.xlsx")


def test_a_shifted_row_that_is_filtered_out_keeps_its_worth(project):
    columns = {"Amount": ["Parks", *LOSS[1:].tolist()], "": ["90000", *[""] * 199]}
    inputs = read(project, columns, exclude={"Amount": "Parks"})
    assert [each.amount for each in questions(inputs)] == [90_000]


def test_a_claims_last_row_is_found_across_a_renamed_unit(project):
    rows = [(f"C{n}", f"{2020 + n % 5}-03-01", "Old", 100 + 7 * n) for n in range(30)]
    again = [(claim, day, "New", amount + 10) for claim, day, _, amount in rows]
    header = "event id", "date", "unit", "amount"
    losses = project.losses([*rows, *again], header, repeated_amounts="last")
    results = project.run(losses=losses, mappings={"units": {"Old": "New"}})
    assert results["data"]["amount_used"] == sum(row[3] for row in again)
