"""Reports are written from the stored results alone, and results.json stays small."""

import io
import json
import zipfile
from decimal import Decimal
from pathlib import Path

import pytest

from irm.export import export
from irm.export.data import loss_data
from irm.report.document import Table
from irm.report.look import Look
from irm.report.packs import group_files, group_report, statement_files, statements
from irm.report.sections.common import RunRecord
from irm.report.sections.data import rows_concerned
from irm.results.run import ResultsFile, RunResults
from tests.helpers import cell, register
from tests.report.edges import EDGES, settings_of

RECORD = RunRecord(number=7, created_at="2026-01-05 09:00", hashes={"model.toml": "ab" * 32})


def exported(project, name):
    return export(project.analyse(**settings_of(project, name)))


def through_json(results):
    return RunResults.model_validate_json(results.model_dump_json())


def files_of(results):
    """Every page, and every part of every workbook but the one that says when it was saved."""
    files = {}
    given = results, RECORD, Look(), lambda *_: None
    for name, content in (*group_files(*given), *statement_files(statements(*given))):
        if name.endswith(".html"):
            files[name] = content
            continue
        with zipfile.ZipFile(io.BytesIO(content)) as book:
            for part in set(book.namelist()) - {"docProps/core.xml"}:
                files[f"{name}/{part}"] = book.read(part)
    return files


def first_row(results, title):
    for section in group_report(results, RECORD).sections:
        for block in section.blocks:
            if isinstance(block, Table) and block.title == title:
                return {column.title: column.cells[0].text for column in block.columns}
    raise AssertionError(f"no table is called {title!r}")


@pytest.mark.parametrize("name", EDGES)
def test_results_pass_through_json_unchanged(project, name):
    results = exported(project, name)
    stored = through_json(results)
    assert stored == results
    assert stored.model_dump_json() == results.model_dump_json()


@pytest.mark.parametrize("name", ["a register", "gains and many units", "every section"])
def test_stored_results_give_identical_pages_and_workbooks(project, name):
    results = exported(project, name)
    assert files_of(through_json(results)) == files_of(results)


def test_amounts_on_bills_keep_their_digits(project):
    billing = {"adjustments": [{"unit": "A", "amount": 12.5, "reason": "Agreed"}]}
    results = export(project.analyse(currency="KWD", cells=[cell(mean=0)], billing=billing))
    parts = through_json(results).units["A"].bill_parts
    assert {kind: str(amount) for kind, amount in parts.items()} == {
        "risk": "0.000",
        "adjustment": "12.500",
    }
    assert results.billing.total == Decimal("12.5")


def test_what_has_no_limit_is_stored_as_null_and_shown_as_unlimited(project):
    stored = through_json(exported(project, "no limits"))
    assert stored.policies[0].limit is None
    assert stored.units["A"].retention is None
    assert first_row(stored, "Insurance")["Limit"] == "unlimited"
    position = first_row(stored, "The pool's position on each standalone premium")
    assert position["Retention"] == "unlimited"


def test_the_report_names_the_version_that_made_the_run(project):
    results = exported(project, "one outcome").model_copy(update={"version": "0.0.7"})
    assert b"by irm 0.0.7." in files_of(results)["report.html"]


@pytest.mark.parametrize("name", ["a register", "gains and many units", "every section"])
def test_results_json_holds_none_of_the_detail(project, irm_, name):
    irm_("run", project.model(**settings_of(project, name)), "--no-reports")
    text = Path("irm-output/results.json").read_text("utf-8")
    written = ResultsFile.model_validate_json(text, extra="forbid")
    assert written.model_dump() == exported(project, name).published().model_dump()
    assert not {"exhibits", "settings", "severity_fits"} & json.loads(text).keys()


def test_notices_mirror_the_warnings_and_older_results_need_none(project):
    results = project.run(cells=[cell()], tolerances=[{"once_in": 100, "amount": 1}])
    assert [notice["text"] for notice in results["notices"]] == results["warnings"]
    assert results["notices"][0]["severity"] == "alert"
    del results["notices"]
    assert ResultsFile.model_validate(results).notices == []


def test_rows_concerned_may_be_cut_short_but_are_all_counted(project):
    rows = register()
    inputs = project.prepare(losses=project.losses(rows + rows[:5])).inputs
    whole = rows_concerned(loss_data(inputs))
    assert (len(whole.rows), whole.note) == (5, "")
    cut = rows_concerned(loss_data(inputs, most_rows=2))
    assert cut.rows == whole.rows[:2]
    assert cut.note.startswith("The first 2 of 5.")
