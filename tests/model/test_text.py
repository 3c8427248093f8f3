"""Edits of a model's text, against the same edits of its data and against text written by hand."""

import copy
import re
import time
from collections import Counter
from datetime import date

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import irm
from irm.base.errors import InputError
from irm.intake.model_file import as_toml
from irm.jobs import start
from irm.model import toml_edits
from irm.model.named_files import named_files, names_a_file
from irm.model.text import ModelText
from tests.helpers import ROOT, SHARED
from tests.model.test_toml_writing import TEXT

AWKWARD = '''# top, café
name = "a # b"  # on name
a.b.c = 1  # on c
'x y'."z.z" = { p.q = 1, p.r = [1, 2], s = {} }
a.d = 1979-05-27 07:32:00
long = """
[not.a.table]
x = "" """
lists = [  # opens
  # above one
  { n = 1 },  # on one
  { n = 2, m = [[1], []] }  # on two
  # closes
]
odd = [ 1
  , 2
  , ]

[late.inner]  # on inner
k = \'\'\'it's\'\'\'
# k2 = 5

# above the first
[[entry]]
n = 1
# inside the first
m = 2
  [[entry.part]]
  v = nan
  [[entry.part]]
  v = 1e6
[other]
# above the second
[[entry]]
[late]
j\xa0=\xa0true
[entry.sub]
w = 1
# the end
'''
FOLDERS = (ROOT / "irm" / "examples", ROOT / "tests" / "released", SHARED / "cases")
FILES = sorted(
    x for folder in FOLDERS for x in folder.rglob("*.toml") if x.parent.name != "guessed"
)
MODELS = [path.read_text(encoding="utf-8") for path in FILES]
MANUFACTURER = (FOLDERS[0] / "manufacturer" / "model.toml").read_bytes()
NAMES = st.sampled_from(["n", "file", "k2", "a b", "2024"]) | TEXT
VALUES = st.recursive(
    TEXT | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=3),
    max_leaves=6,
)


def keys_in(value, key=()):
    if isinstance(value, dict | list):
        for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*key, step)
            yield from keys_in(inner, (*key, step))


def edit_data(table, key, value):
    step, *rest = key
    if isinstance(table, list) and step == len(table):
        table.append(None)
    if not rest:
        table[step] = value
    else:
        if isinstance(table, dict):
            table.setdefault(step, {})
        edit_data(table[step], rest, value)
    is_emptied = rest and value is None and isinstance(step, str) and not table[step]
    if is_emptied or table[step] is None:
        del table[step]


def comparable(value):
    if isinstance(value, dict):
        return {name: comparable(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return [comparable(inner) for inner in value]
    return (str(value),) if isinstance(value, bool) or value != value else value


def is_in_order(some, lines):
    rest = iter(lines)
    return all(line in rest for line in some)


@seed(1)
@settings(max_examples=300, deadline=None)
@given(st.data())
def test_any_edits_give_the_expected_data_and_leave_the_rest(data):
    source = data.draw(st.just(AWKWARD) | st.sampled_from(MODELS))
    newline = data.draw(st.sampled_from(["\n", "\r\n", "\r"]))
    encoding = data.draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]))
    source = source.rstrip("\n") if data.draw(st.booleans()) else source
    text = ModelText("m.toml", source.replace("\n", newline).encode(encoding))
    for _ in range(3):
        key = data.draw(st.sampled_from([(), *keys_in(text.data)]))
        old = text.get(key)
        assert text.edited({key: copy.deepcopy(old)}).content == text.content
        is_added = not key or (isinstance(old, dict | list) and data.draw(st.booleans()))
        if is_added and isinstance(old, list):
            key = (*key, len(old))
        elif is_added:
            names = st.lists(NAMES.filter(lambda x, old=old: x not in old), min_size=1, max_size=2)
            key = (*key, *data.draw(names))
        value = data.draw(VALUES if is_added else st.none() | VALUES)
        if is_added and old and isinstance(old, list) and isinstance(old[0], dict):
            value = data.draw(st.dictionaries(NAMES, VALUES, max_size=3))
        expected = copy.deepcopy(text.data)
        edit_data(expected, key, value)

        edited = text.edited({key: value})

        assert comparable(edited.data) == comparable(expected)
        before, after = (x.content.decode(encoding).split(newline) for x in (text, edited))
        assert not re.search("[\r\n]", "".join(after))
        if is_added or not isinstance(old, dict | list):
            check_lines(before, after, is_removal=value is None)
        text = edited


def check_lines(before, after, is_removal):
    """One value touches one line, or with the tables that it empties their headers too."""
    comments = [line for line in before if line.lstrip().startswith("#")]
    lost = [line for line in (Counter(before) - Counter(after)).elements() if line.strip()]
    if any(re.search(r'"""|\[\[.*\]\]$|= \[( +#.*| 1)?$', line) for line in lost):
        return  # a value of several lines went whole
    assert is_in_order(comments, after)
    assert len([line for line in lost if line.lstrip()[0] not in "[,"]) <= 1
    if not is_removal:
        assert is_in_order([line for line in before if line.strip() and line not in lost], after)
        for line in lost:
            assert "".join(re.findall(r'  #[^"]*$', line)) in "\n".join(after)


@seed(1)
@given(st.dictionaries(NAMES, VALUES, max_size=4))
def test_any_data_are_written_and_come_back(data):
    assert ModelText.from_data("m.toml", data).data == data


POLICIES = """[[insurance]]
name = "A"
# limit = 5

# The second
[[insurance]]  # bought in May
# its name
name = "B"

# How we bill
[billing]
overhead = 5  # agreed
"""


@pytest.mark.parametrize(
    ("edits", "old", "new"),
    [
        ({("billing", "overhead"): 1350000.0}, "5  # agreed", "1_350_000  # agreed"),
        (
            {("year",): 2027},
            '[[insurance]]\nname = "A"',
            'year = 2027\n\n[[insurance]]\nname = "A"',
        ),
        ({("insurance", 2): {"name": "C"}}, "# How", '[[insurance]]\nname = "C"\n\n# How'),
        ({("insurance", 1): None}, '[[insurance]]  # bought in May\n# its name\nname = "B"\n', ""),
        ({("insurance", 0): None}, '[[insurance]]\nname = "A"\n', ""),
        ({("insurance", 0, "name"): None}, 'name = "A"\n', ""),
        ({("insurance", 0, "limit"): 7}, "# limit = 5\n", "# limit = 5\nlimit = 7\n"),
        ({("billing", "overhead"): None}, "[billing]\noverhead = 5  # agreed\n", ""),
        ({("billing",): {}}, "overhead = 5  # agreed\n", ""),
        ({("development",): {}}, "agreed\n", "agreed\n\n[development]\n"),
        (
            {("mappings", "units", "FIRE DEPT"): "FIRE"},
            "agreed\n",
            'agreed\n\n[mappings]\nunits = { "FIRE DEPT" = "FIRE" }\n',
        ),
        (
            {("billing", "costs", 0): {"name": "Tax"}},
            "agreed\n",
            'agreed\n\n[[billing.costs]]\nname = "Tax"\n',
        ),
    ],
)
def test_an_edit_looks_as_a_person_would_make_it(edits, old, new):
    edited = ModelText("m.toml", POLICIES.encode()).edited(edits)
    assert edited.content.decode() == POLICIES.replace(old, new)


def test_dotted_keys_and_inline_arrays_keep_their_form():
    edits = {
        ("simulation", "seed"): 2,
        ("currencies", "rates", "GBP"): 1.3,
        ("units_file",): {"file": "a.xlsx", "sheet": "S"},
        ("coverages", 1, "factors", 2): {"basis": "equal"},
        ("coverages", 1, "factors", 0): None,
    }
    text = ModelText("m.toml", MANUFACTURER).edited(edits).content.decode()
    assert "is quick\nsimulation.seed = 2\n" in text
    assert "SEK = 0.10, GBP = 1.3 }  # in dollars" in text
    assert 'units_file = { file = "a.xlsx", sheet = "S" }  # divisions' in text
    assert '[\n  { basis = "exposure", weight = 0.8 },\n  { basis = "equal" },\n]' in text


def test_a_table_that_outgrows_its_line_gets_a_header():
    text = ModelText("m.toml")
    for number in range(8):
        text = text.answered({"mappings.units": {f"Station {number}": "FIRE"}})
    assert text.content.decode().split("\n")[-10:-8] == ["[mappings.units]", '"Station 0" = "FIRE"']


def test_a_code_page_is_kept_until_it_cannot_hold_the_text():
    text = ModelText("m.toml", '# café\nname = "a"\n\x1a'.encode("cp1252"))
    assert text.edited({("name",): "é"}).content == '# café\nname = "é"\n\x1a'.encode("cp1252")
    assert text.edited({("name",): "中"}).content == '# café\nname = "中"\n\x1a'.encode()


def test_an_edit_that_would_not_read_back_is_refused(monkeypatch):
    text = ModelText("m.toml", POLICIES.encode())
    with pytest.raises(InputError, match=r"insurance\[4\].name: there is no such entry"):
        text.edited({("insurance", 3, "name"): "D"})
    monkeypatch.setattr(toml_edits, "inline", lambda value: "6")
    with pytest.raises(InputError, match=r"billing\.overhead: irm cannot write"):
        text.edited({("billing", "overhead"): 7})


def test_an_edit_takes_a_few_milliseconds():
    began = time.process_time()
    for total in range(20):
        ModelText("m.toml", MANUFACTURER).edited({("coverages", 2, "total"): total})
    assert time.process_time() - began < 20 * 0.025


def test_answers_add_to_what_the_model_says():
    losses = {"ignore_columns": "Fee", "period": [date(2020, 1, 1), date(2024, 6, 30)]}
    losses["exclude"] = {"Type": "Test"}
    lines = [{"development": {"triangle": "t.csv"}}]
    data = {"losses": losses, "mappings": {"units": {"A": "B"}}, "coverages": lines}
    answers = {
        "losses.ignore_columns": ["Tax", "Fee"],
        "losses.years": [2020, 2023],
        "losses.columns.amount": ["Paid"],
        "losses.exclude": {"Type": ["Total"]},
        "mappings.units": {"FIRE DEPT.": "FIRE"},
        "coverages[1].development.triangle.decimal": ",",
    }
    assert ModelText.from_data("m.toml", data).answered(answers).data == {
        "losses": {
            "ignore_columns": ["Fee", "Tax"],
            "years": [2020, 2023],
            "columns": {"amount": "Paid"},
            "exclude": {"Type": ["Test", "Total"]},
        },
        "mappings": {"units": {"A": "B", "FIRE DEPT.": "FIRE"}},
        "coverages": [{"development": {"triangle": {"file": "t.csv", "decimal": ","}}}],
    }


def test_a_workbook_as_toml_is_the_same_model(tmp_path):
    model = irm.load(start.create(tmp_path, start.sample_model(excel=True)))
    text = as_toml(model)
    assert text.get(("losses", "file")) == "model.xlsx"
    (tmp_path / text.name).write_bytes(text.content)
    assert irm.load(tmp_path / "model.toml").model_dump() == model.model_dump()


def test_every_named_file_is_found_even_among_invalid_keys():
    data = {
        "name": "no.csv",
        "units_file": {"file": "a", "sheet": "no"},
        "losses": {"file": ["b", "c*"], "columns": {"unit": "no"}, "wrong": {"file": "no"}},
        "mappings": {"units": {"file": "no"}, "units_file": "d"},
        "coverages": [3, {"development": {"triangle": "e", "loss_runs": {"2024": "f"}}}],
        "cells": [{"severity": {"file": "g", "column": "no"}}],
        "billing": {"previous_model": "h"},
        "report": {"logo": "i", "templates": "j", "firm": "no"},
        "mail": {"ca_file": 7},
    }
    found = {name: key for key, name in named_files(data)}
    assert list(found) == ["a", "b", "c*", *"defghij7"]
    assert found["c*"] == ("losses", "file", 1)
    assert names_a_file(("development", "loss_runs"))
    assert not names_a_file(("losses",))
