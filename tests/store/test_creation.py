"""A new SQLite file is made without Alembic, and must be just what Alembic would have made."""

import re

from alembic.script import ScriptDirectory

from irm.store.database import MIGRATIONS, Store, revisions


def schema_of_new(file):
    """The words of the SQL behind each table, index and trigger, and the recorded revision."""
    with Store.here(file).writing() as session:
        execute = session.connection().exec_driver_sql
        rows = execute("SELECT name, sql FROM sqlite_master").all()
        revision = execute("SELECT * FROM irm_version").all()
    return {name: re.findall(r"\w+|\S", sql or "") for name, sql in rows}, revision


def test_a_new_file_has_the_schema_that_the_migrations_give(monkeypatch):
    direct = schema_of_new("direct.db")
    monkeypatch.setattr("irm.store.database._is_empty_sqlite", lambda connection: False)
    assert direct == schema_of_new("migrated.db")


def test_the_revisions_are_those_that_alembic_finds():
    newest_first = ScriptDirectory(str(MIGRATIONS)).walk_revisions()
    assert revisions()[::-1] == [script.revision for script in newest_first]
