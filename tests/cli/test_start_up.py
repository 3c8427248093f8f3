"""Most of a short command's time goes on imports, so each must leave alone what it does not use."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import MANGO, Project, cell, csv_text

SELDOM_NEEDED = {"alembic", "jinja2", "matplotlib", "scipy.optimize", "scipy.stats"}
MODELLING = {"irm.aggregate", "irm.model", "irm.results.run", "pandas", "scipy"}


def imported_by(*arguments):
    """The modules that a command has loaded by its end, in a process of its own."""
    code = (
        "import sys\nfrom irm.cli import commands\n"
        "assert not commands(standalone_mode=False)\nprint(*sys.modules, file=sys.stderr)"
    )
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.decode().split())


@pytest.fixture(scope="module")
def books(irm_, tmp_path_factory):
    """A database with an issued year, T1, and its settlement, T2."""
    folder = tmp_path_factory.mktemp("books")
    project = Project(folder)
    db = "--db", folder / "irm.db"
    out = "--out", folder / "out"
    model = project.model(outcomes=project.outcomes(MANGO), year=2020)
    losses = csv_text(("date", "unit", "amount"), [("2020-03-01", "BU1", 90)])
    irm_("run", model, "--no-reports", *db, *out)
    irm_("issue", 1, *db)
    irm_("settle", model, "--losses", folder / project.write("paid.csv", losses), *db, *out)
    return db


@pytest.mark.parametrize(
    ("command", "also_unused"),
    [
        ("runs", {"numpy", "openpyxl"}),
        ("audit", {"numpy", "openpyxl"}),
        ("account", {"openpyxl"}),
        ("account --json", {"openpyxl"}),
        ("journal 1", set()),
        ("journal T2", set()),
    ],
)
def test_reading_the_books_loads_nothing_that_models_losses(books, command, also_unused):
    unused = SELDOM_NEEDED | MODELLING | also_unused
    assert imported_by(*command.split(), *books) & unused == set()


def test_a_first_run_without_reports_loads_no_migration_and_no_renderer(project):
    model = project.model(cells=[cell("A"), cell("B")])
    unused = SELDOM_NEEDED | {"openpyxl", "irm.jobs.review"}
    assert imported_by("run", model, "--no-reports") & unused == set()
    assert Path("irm.db").exists()
