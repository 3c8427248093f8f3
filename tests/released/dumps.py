"""Restore the released database from its SQL text, and read it with plain SQL."""

import sqlite3
from contextlib import closing

from tests.released.surface import FIRST


def _connect(url):
    if url.startswith("sqlite"):
        return sqlite3.connect(url.removeprefix("sqlite:///"), isolation_level=None)
    import psycopg

    return psycopg.connect(url, autocommit=True)


def restore(url, release=FIRST):
    kind = url.partition(":")[0]
    script = release.text(f"{kind}.sql")
    with closing(_connect(url)) as connection:
        execute = connection.executescript if kind == "sqlite" else connection.execute
        execute(script)


def query(url, statement):
    with closing(_connect(url)) as connection:
        return connection.execute(statement).fetchall()
