"""A command that dies at any of its statements leaves the record as it was."""

import json
import os
import sys
import traceback
from pathlib import Path

import pytest
import sqlalchemy as sa

from irm.store.database import Store
from tests.released import dumps

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no fork")

STEPS = (
    "import model.toml losses.csv",
    "issue 1",
    "settle losses.toml --out settled",
    "close 2020",
    "reverse T4 --reason Early",
    "leave BU1 --write-off --reason Sold",
)


def contents(url):
    engine = Store.here(url)._engine
    tables = sa.inspect(engine).get_table_names()
    return {name: dumps.query(url, f'SELECT count(*) FROM "{name}"') for name in tables}


def dies_at(count, irm_, line):
    """In a process of its own, which ends at once after so many writes. False if it finished."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, 9), line
        return status == 9
    writes = 0

    def after(connection, cursor, statement, *_):
        nonlocal writes
        writes += statement.startswith(("INSERT", "UPDATE", "CREATE", "ALTER"))
        if writes == count:
            os._exit(9)

    sa.event.listen(sa.Engine, "after_cursor_execute", after)
    try:
        irm_(*line.split())
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def test_every_command_that_writes(database, project, irm_):
    project.write("losses.csv", "event id,date,unit,amount\nE1,2020-05-01,BU1,500\n")
    project.model("losses.toml", losses={"database": True}, billing={"deficit": "assess"})
    irm_("run", project.model(outcomes=project.outcomes(), year=2020), "--no-reports")
    for transactions, line in enumerate(STEPS, 1):
        before = contents(database)
        files = sorted(Path().glob("*/*"))
        deaths = 0
        while dies_at(deaths + 1, irm_, line):
            deaths += 1
            assert contents(database) == before, (line, deaths)
            assert sorted(Path().glob("*/*")) == files
        assert deaths >= 3
        assert len(json.loads(irm_("account", "--json"))["transactions"]) == transactions


def test_the_migration(database, irm_):
    dumps.restore(database)
    before = contents(database)
    for count in (1, 8, 15, 22, 29):
        assert dies_at(count, irm_, "runs")
        assert contents(database) == before
    assert "corrected" in irm_("runs")


def test_another_programs_alembic_table_is_left_alone(database, project, irm_):
    with Store.here(None)._engine.begin() as connection:
        connection.exec_driver_sql("CREATE TABLE alembic_version (version_num VARCHAR(32))")
        connection.exec_driver_sql("INSERT INTO alembic_version VALUES ('ae1027a6acf')")
    irm_("run", project.model(outcomes=project.outcomes(), year=2020), "--no-reports")
    irm_("issue", 1)
    assert dumps.query(database, "SELECT * FROM alembic_version") == [("ae1027a6acf",)]
