"""What differs on Windows, and a machine that runs short."""

import os
import subprocess
import sys
from pathlib import Path

from tests.helpers import ROOT, register


def test_a_minus_sign_survives_a_code_page(project):
    model = project.model(
        losses=project.losses([*register(), ("2024-01-05", "North", "Fire", -12.5)])
    )
    settings = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "-m", "irm", "check", model], env=settings, capture_output=True
    )
    assert b"-12.50" in done.stdout


def test_a_query_is_not_part_of_the_databases_name(project, irm_):
    model = project.model(outcomes=project.outcomes())
    irm_("run", model, "--no-reports", "--db", "sqlite:///books.db?timeout=5")
    assert [path.name for path in Path().glob("books*")] == ["books.db"]
    assert "1" in irm_("runs", "--db", "books.db")


def test_file_arguments_expand_their_own_wildcards(project, irm_):
    for year in (2023, 2024):
        project.write(f"l{year}.csv", f"year,amount\n{year},10\n")
    printed = irm_("import", project.model(losses={"database": True}), "l20*.csv")
    assert printed.count("1 new") == 2


def test_a_lack_of_memory_is_a_message(project, irm_, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr("irm.pipeline.analyse", exhausted)
    assert "not enough memory" in irm_("run", project.model(outcomes=project.outcomes()), status=2)
