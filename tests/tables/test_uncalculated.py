"""Formulas that were saved with a result of 0 by a program that does not calculate."""

import openpyxl
import pytest

from irm.base.errors import InputError
from tests.tables.reading import INPUTS, edited, read, saved, workbook

REMEDY = "a formula with no value. Open the workbook, recalculate it and save it."
ROWS = [("year", "amount"), (2024, "=5-5"), (2025, 0)]


def storing(book, formula, result):
    old = f"<f>{formula}</f><v></v>".encode()
    content = book if isinstance(book, bytes) else saved(book)
    return edited(content, old, old.replace(b"<v>", f"<v>{result}".encode()))


def test_a_register_from_xlsxwriter(project):
    name = project.write("x.xlsx", (INPUTS / "formulas-stored-as-zero.xlsx").read_bytes())
    problem = project.problems(losses={"file": name})
    assert "cells C5, C9" in problem
    assert REMEDY in problem


@pytest.mark.parametrize("zero", ["0", "0.0"])
@pytest.mark.parametrize("flag", [b'"1"', b'"true"'])
def test_only_the_formulas_are_refused(flag, zero):
    content = storing(workbook(ROWS), "5-5", zero)
    table, _ = read(edited(content, b'fullCalcOnLoad="1"', b"fullCalcOnLoad=" + flag))
    assert list(table.text(0)) == ["2024", "2025"]
    with pytest.raises(InputError, match=f"cell B2: 'amount' holds {REMEDY}"):
        table.text(1)


def test_zero_is_a_result_in_a_calculated_workbook():
    book = workbook(ROWS)
    book.calculation.fullCalcOnLoad = False
    assert list(read(storing(book, "5-5", 0))[0].text(1)) == ["0", "0"]


@pytest.mark.parametrize("result", ["0.5", "-1"])
def test_zero_is_a_result_if_a_formula_on_any_sheet_has_another(result):
    book = workbook(ROWS, [("=B9",)])
    book.worksheets[1].sheet_state = "hidden"
    content = storing(storing(book, "5-5", 0), "B9", result)
    assert list(read(content)[0].text(1)) == ["0", "0"]


def test_the_models_workbook(project, irm_):
    irm_("init", "mine", "--excel")
    irm_("check", "mine/model.xlsx")
    book = openpyxl.load_workbook("mine/model.xlsx")
    book["Settings"].append(("simulation.seed", "=3+4"))
    project.write("mine/model.xlsx", storing(book, "3+4", 0))
    assert REMEDY in irm_("check", "mine/model.xlsx", status=2)
