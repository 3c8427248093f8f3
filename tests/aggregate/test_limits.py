"""A run past the engine's limits is refused before the work, with a remedy that serves."""

import re

import pytest

from irm import pipeline
from irm.aggregate import limits
from tests.helpers import cell, csv_text, register


def test_too_many_years(project):
    assert "at most 4,000,000" in project.problems(cells=[cell()], simulation={"years": 10**9})


def test_the_years_that_are_advised_are_fewer_and_fit(project):
    many = [cell(f"U{n}") for n in range(700)]
    problem = project.problems(cells=many, simulation={"years": 4_000_000})
    advised = int(re.search(r"years to ([\d,]+),", problem)[1].replace(",", ""))
    assert project.prepare(cells=many, simulation={"years": advised}).programme.years < 4_000_000
    assert "GB" in project.problems(cells=many, simulation={"years": advised + 1000})


def test_fewer_years_are_not_advised_if_they_would_not_do(project):
    many = [cell(f"U{n}") for n in range(13_000)]
    problem = project.problems(cells=many, simulation={"years": 4096})
    assert "Lower" not in problem
    assert "merge units" in problem


@pytest.mark.parametrize(("limit", "words"), [("MOST_CELLS", "cells and"), ("MOST_BYTES", "GB")])
def test_a_register_is_refused_before_it_is_fitted(project, monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 1)
    monkeypatch.setattr(pipeline, "fit_history", lambda *_: pytest.fail("it was fitted"))
    header = ("date", "unit", "event type", "amount")
    losses = {"file": project.write("losses.csv", csv_text(header, register()))}
    assert words in project.problems(losses=losses)
