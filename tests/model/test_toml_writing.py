"""What irm writes as TOML, read back by the standard library's own parser."""

import csv
import io
import tomllib
from datetime import date

from hypothesis import example, given, settings
from hypothesis import strategies as st

from irm.jobs import start
from irm.model.text import ModelText
from irm.model.toml_file import inline

AWKWARD = "\"'\\#=.,[]{} \t\r\n\0\b\f\x1b\x1f\x7f\x85\xa0\u2028\ufeffeuxé中😀"
TEXT = st.text(st.sampled_from(AWKWARD) | st.characters(codec="utf-8"), max_size=8)
VALUES = st.recursive(
    TEXT | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=8,
)


@settings(max_examples=100)
@given(VALUES)
@example({AWKWARD: [{"": AWKWARD, "a.b": {"1": date(2024, 2, 29)}}], "key\n": '"""', "\\e": "\\e"})
def test_any_value_is_written_on_one_line_and_comes_back_unchanged(value):
    text = inline(value)
    assert "\n" not in text
    assert tomllib.loads(f"value = {text}") == {"value": value}


def test_a_key_without_a_value_is_left_out():
    assert tomllib.loads(f"value = {inline([{'a': None, 'b': (1, 2)}])}") == {
        "value": [{"b": [1, 2]}]
    }


@given(register=TEXT, columns=st.dictionaries(TEXT, TEXT, max_size=3))
@example(register=AWKWARD, columns={AWKWARD: AWKWARD})
def test_a_drafted_model_keeps_the_users_names(register, columns):
    picked = columns | {"amount": [AWKWARD, "Paid"]}
    edits = {("losses", "columns", role): header for role, header in picked.items()}
    text = ModelText("model.toml").edited({("losses", "file"): register} | edits).content
    assert tomllib.loads(text.decode()) == {
        "losses": {"file": register, "columns": columns | {"amount": [AWKWARD, "Paid"]}}
    }


def test_a_guessed_model_keeps_the_registers_headers(project):
    amount = 'Amount "net" \\ {é}'
    rows = [("Date", amount, "Note\nx = 1"), ("2023-01-31", 100, "a"), ("2024-01-31", 250, "b")]
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    path = project.folder / project.write("l'é #1.csv", text.getvalue())
    table, guesses = start.guess(path, ())
    content = start.guessed_model(path, table, guesses, folder=project.folder)
    model = tomllib.loads(content["model.toml"].decode())
    assert model["name"] == "l'é #1"
    assert model["losses"]["file"] == path.name
    assert model["losses"]["columns"]["amount"] == amount
