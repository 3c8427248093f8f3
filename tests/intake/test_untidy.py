"""Synthetic untidy registers with known totals: irm is right, or the right answer is on offer."""

from pathlib import Path

import pytest
from pytest import approx

import irm
from irm.history.inputs import read_inputs
from irm.jobs import start
from tests.intake.untidy import STYLES, YEARS, untidy


def analyst(register, asked):
    """Somebody who knows the register. They take the answer that states most of what is so."""
    right = {f"losses.columns.{role}": header for role, header in register.keys.items()}

    def is_right(key, value):
        if key == "losses.years":
            return value == [2019, 2023]
        if key == "losses.columns.amount":
            return sorted(value) == sorted(right[key])
        return (value or None) == right[key] if key in right else None

    def merit(answer):
        facts = [is_right(*pair) for pair in answer.keys.items()]
        return -1 if False in facts else facts.count(True)

    def ask(question):
        asked.append(question.code)
        best = max(question.answers, key=merit)
        return [best] if merit(best) >= 0 else []

    return ask


def try_out(seed, style, folder):
    """Start a model, answer what is asked, and check the figures. Returns what was asked."""
    register = untidy(seed, style)
    file = register.write(folder, as_workbook=seed % 5 == 0)
    asked = []
    content = start.guessed_model(
        file, *start.guess(file, ()), folder=folder, ask=analyst(register, asked)
    )
    model = irm.load(start.create(folder, content))
    case = (seed, style, register.kind, asked)
    if register.kind.startswith("triangle"):
        with pytest.raises(irm.InputError, match=f"latest diagonal to {register.total:,.2f}"):
            read_inputs(model, model.files())
        return ["triangle"]
    inputs = read_inputs(model, model.files())
    assert inputs.account.amount_used == approx(register.total, rel=1e-6), case
    assert inputs.account.events == register.events, case
    has_part_year = any(each.code == "part_year" for each in inputs.notices)
    assert has_part_year or inputs.history.years_recorded == YEARS, case
    assert not (register.is_clean and style == "honest" and asked), case
    again = [each.code for each in inputs.notices if each.code in asked]
    assert not again, case
    return asked


@pytest.mark.parametrize("style", STYLES)
def test_irm_is_right_or_the_right_answer_is_on_offer(style):
    asked = []
    for seed in range(25):
        (folder := Path(str(seed))).mkdir()
        asked.append(try_out(seed, style, folder))
    assert any(asked)
    assert style == "misleading" or not all(asked)
