"""Restore the released database from its SQL text, and read it with plain SQL."""

import sqlite3
from contextlib import closing

from tests.released.surface import MADE


def _connect(url):
    if url.startswith("sqlite"):
        return sqlite3.connect(url.removeprefix("sqlite:///"), isolation_level=None)
    import psycopg

    return psycopg.connect(url, autocommit=True)


def restore(url):
    kind = url.partition(":")[0]
    script = (MADE / f"{kind}.sql").read_text("utf-8")
    with closing(_connect(url)) as connection:
        execute = connection.executescript if kind == "sqlite" else connection.execute
        execute(script)


def query(url, statement):
    with closing(_connect(url)) as connection:
        return connection.execute(statement).fetchall()
