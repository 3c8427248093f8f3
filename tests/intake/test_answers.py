"""An answer, once it is in the model, ends its question. The right figures are the rows' sums."""

import copy
import csv
from collections import Counter

import openpyxl
import pytest
from pytest import approx

import irm
from irm.base.notices import Question
from irm.history.inputs import read_inputs
from irm.intake.labels import likely_spellings, look_alikes
from tests.helpers import HEADER, register

YEARS = range(2020, 2026)


def read(project, keys):
    model = irm.load(project.model(**keys))
    return read_inputs(model, model.files())


def stop(project, keys):
    with pytest.raises(irm.InputError) as caught:
        read(project, keys)
    return caught.value


def keys_of(error):
    return [each.key for each in error.problems]


def asked(inputs, code):
    return [each for each in inputs.notices if isinstance(each, Question) and each.code == code]


def answered(keys, question, text):
    """The model's keys with the answer that has this text. A table is merged into the model's."""
    [answer] = (each for each in question.answers if each.text == text)
    keys = copy.deepcopy(keys)
    for name, value in answer.keys.items():
        *path, last = name.split(".")
        table = keys
        for step in path:
            table = table.setdefault(step, {})
        table[last] = table.get(last, {}) | value if isinstance(value, dict) else value
    return keys


def booked(inputs, by="unit"):
    return inputs.history.losses.groupby(by)["booked"].sum().to_dict()


def sums(rows, column=1, names=None):
    found = Counter()
    for row in rows:
        found[(names or {}).get(row[column], row[column])] += row[3]
    return approx(dict(found))


def sizes(*units):
    return [(unit, year, 10) for unit in units for year in YEARS]


@pytest.mark.parametrize("kept", ["FIRE", "FIRE DEPT", "FIRE DEPARTMENT"])
def test_each_group_of_look_alikes_can_be_merged_each_way(project, kept):
    fire = ["FIRE", "FIRE DEPT", "FIRE DEPARTMENT"]
    rows = register(rates=dict.fromkeys([*fire, "Aviation", "Aviaton"], 2))
    keys = {"losses": project.losses(rows)}
    [question] = asked(read(project, keys), "names_look_alike")
    assert len(question.answers) == 5
    [text] = (each.text for each in question.answers if each.text.endswith(f"into {kept!r}"))
    keys = answered(keys, question, text)
    [question] = asked(read(project, keys), "names_look_alike")
    inputs = read(project, answered(keys, question, "Merge 'Aviaton' into 'Aviation'"))
    assert not asked(inputs, "names_look_alike")
    assert booked(inputs) == sums(rows, names=dict.fromkeys(fire, kept) | {"Aviaton": "Aviation"})


def test_event_types_are_merged_too(project):
    rows = [
        (*row[:2], row[2] + "s" * (n % 3 == 0 and row[2] == "Theft"), row[3])
        for n, row in enumerate(register())
    ]
    keys = {"losses": project.losses(rows)}
    [question] = asked(read(project, keys), "names_look_alike")
    inputs = read(project, answered(keys, question, "Merge 'Thefts' into 'Theft'"))
    assert not asked(inputs, "names_look_alike")
    assert booked(inputs, "event_type") == sums(rows, 2, {"Thefts": "Theft"})


def test_a_unit_that_has_terms_in_the_model_keeps_its_name():
    [question] = look_alikes(["Fire", "Fire Dept"], "unit", fixed={"Fire Dept"})
    assert [each.keys for each in question.answers] == [{"mappings.units": {"Fire": "Fire Dept"}}]


def test_chicago_can_merge_its_fire_department(project, shared):
    columns = {
        "date": "REPORT YEAR",
        "amount": "PAYMENT AMOUNT ($)",
        "unit": "CITY DEPARTMENT INVOLVED",
    }
    file = shared / "data" / "chicago_law_payments_2012_2018.csv"
    keys = {"losses": {"file": file.as_posix(), "columns": columns}}
    before = read(project, keys)
    [question] = asked(before, "names_look_alike")
    after = read(
        project, answered(keys, question, "Merge 'FIRE DEPARTMENT' and 'FIRE DEPT' into 'FIRE'")
    )
    apart = sum(booked(before)[name] for name in ("FIRE", "FIRE DEPT", "FIRE DEPARTMENT"))
    assert booked(after)["FIRE"] == approx(apart)


RESPELT = {"Retail Banking": "Retail Bank", "IT": "Information Technology", "Plant 07": "Site 7"}


@pytest.mark.parametrize("alike", [["Treasury"], []])
def test_units_that_are_spelt_otherwise_are_one_problem(project, alike):
    rows = register(rates=dict.fromkeys([*RESPELT, *alike], 2))
    exposures = project.exposures(sizes(*RESPELT.values(), *alike, "Site 8"))
    keys = {"losses": project.losses(rows), "exposures": exposures}
    error = stop(project, keys)
    assert keys_of(error) == [("mappings", "units")]
    [question] = error.questions
    assert booked(read(project, answered(keys, question, question.answers[0].text))) == sums(
        rows, names=RESPELT
    )
    for name, partner in RESPELT.items():
        [question] = stop(project, keys).questions
        keys = answered(keys, question, f"Merge {name!r} into {partner!r}")
    assert booked(read(project, keys)) == sums(rows, names=RESPELT)


def test_the_exposures_take_the_name_that_the_model_has(project):
    rows = register()
    keys = {
        "losses": project.losses(rows),
        "exposures": project.exposures(sizes("North", "South Ltd")),
        "units": [{"name": "South"}],
    }
    [question] = stop(project, keys).questions
    assert booked(
        read(project, answered(keys, question, "Merge 'South Ltd' into 'South'"))
    ) == sums(rows)


def test_another_number_is_no_spelling():
    assert likely_spellings("Plant 1", ["Plant 3"], ["Plant 2", "Plant 11"]) == []


@pytest.mark.parametrize("columns", [{}, {"unit": "Region"}])
def test_a_wrong_column_of_units_is_one_problem(project, columns):
    units = [str(number) for number in range(1200, 1230)]
    rows = register(rates=dict.fromkeys(units, 1))
    table = [(*row, "East" if int(row[0]) % 2 else "West") for row in sizes(*units)]
    exposures = project.exposures(table, ("Policy", "year", "exposure", "Region"), columns=columns)
    keys = {"losses": project.losses(rows), "exposures": exposures}
    error = stop(project, keys)
    assert keys_of(error) == [("exposures", "columns", "unit")]
    inputs = read(project, answered(keys, *error.questions, "The units are in 'Policy'"))
    assert booked(inputs) == sums(rows)

    project.exposures([("x", *row[1:]) for row in table], ("Policy", "year", "exposure", "Region"))
    error = stop(project, keys)
    assert (keys_of(error), error.questions) == ([("exposures", "columns", "unit")], ())


def test_wisconsin_is_offered_its_policy_numbers(project, shared):
    claims, exposures = (shared / "data" / f"wisconsin_{x}.csv" for x in ("claims", "exposures"))
    keys = {
        "losses": {"file": claims.as_posix(), "columns": {"unit": "PolicyNum", "amount": "Claim"}},
        "exposures": {"file": exposures.as_posix(), "columns": {"amount": "BCcov"}},
    }
    error = stop(project, keys)
    assert keys_of(error) == [("exposures", "columns", "unit")]
    assert [x.keys for x in error.questions[0].answers] == [{"exposures.columns.unit": "PolicyNum"}]
    with exposures.open(encoding="utf-8") as file:
        policies = {row["PolicyNum"] for row in csv.DictReader(file)}
    inputs = read(project, answered(keys, *error.questions, "The units are in 'PolicyNum'"))
    assert set(booked(inputs)) <= policies


def test_the_currency_is_asked_first_and_then_each_rate(project):
    rates = {"EUR": 1, "GBP": 1.2, "USD": 0.9}
    rows = [(*row, list(rates)[number % 3]) for number, row in enumerate(register())]
    keys = {"losses": project.losses(rows, (*HEADER, "currency"))}
    error = stop(project, keys)
    assert keys_of(error) == [("currency",)]
    assert [x.keys for x in error.questions[0].answers] == [{"currency": x} for x in rates]
    keys = answered(keys, *error.questions, "Bill in EUR")
    error = stop(project, keys)
    assert keys_of(error) == [("currencies", "rates", "GBP"), ("currencies", "rates", "USD")]
    assert not error.questions
    inputs = read(project, keys | {"currencies": {"rates": {"GBP": 1.2, "USD": 0.9}}})
    assert booked(inputs) == sums([(*row[:3], row[3] * rates[row[4]]) for row in rows])


@pytest.mark.parametrize(("word", "factor"), [("open", 2), ("closed", 1), ("void", 0)])
def test_each_unknown_status_is_asked_about(project, word, factor):
    odd = [
        ("2024-05-01", "North", "Fire", 100 * n, code)
        for n, code in enumerate(["R.1", "r.1", "F"], 1)
    ]
    rows = [(*row, "closed") for row in register()]
    keys = {
        "losses": project.losses(rows + odd, (*HEADER, "status"), years=[2020, 2024]),
        "development": {"factors": [2.0]},
    }
    error = stop(project, keys)
    assert keys_of(error) == [("mappings", "statuses", "R.1"), ("mappings", "statuses", "F")]
    keys = answered(keys, error.questions[0], f"'R.1' is {word} (2 rows, worth 300.00)")
    keys = answered(keys, *stop(project, keys).questions, "'F' is closed (1 row, worth 300.00)")
    total = read(project, keys).history.losses["amount"].sum()
    assert total == approx(sum(row[3] for row in rows) + 300 * factor + 300)


@pytest.mark.parametrize(
    ("text", "chosen"), [("Old", ["Old"]), ("New", ["New"]), ("Old and New", ["Old", "New"])]
)
def test_each_sheet_and_all_of_them_are_offered(project, text, chosen):
    sheets = {"Old": register(1), "New": register(2)}
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in (HEADER, *rows):
            sheet.append(row)
    book.save(project.folder / "losses.xlsx")
    keys = {"losses": {"file": "losses.xlsx"}}
    error = stop(project, keys)
    assert keys_of(error) == [("losses", "sheet")]
    inputs = read(project, answered(keys, *error.questions, text))
    assert not asked(inputs, "sheets_not_read")
    assert booked(inputs) == sums([row for title in chosen for row in sheets[title]])
    keys["losses"]["sheet"] = "Older"
    assert keys_of(stop(project, keys)) == [("losses", "sheet")]
