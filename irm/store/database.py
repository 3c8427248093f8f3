"""Opening the store, bringing it up to date, and working in it one transaction at a time."""

import getpass
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypedDict

import sqlalchemy as sa
from sqlalchemy import exc
from sqlmodel import Session as Session  # jobs pass it on, and never query it
from sqlmodel import SQLModel, col, select

from irm.base.errors import InputError
from irm.store.address import NOT_A_URL, Address
from irm.store.tables import UNCHANGEABLE, Audit

MIGRATIONS = Path(__file__).parent / "migrations"
VERSION_TABLE = "irm_version"
WAIT_SECONDS = 10
_LOCK = 0x69726D  # PostgreSQL advisory lock number: "irm"


class Stamp(TypedDict):
    created_at: str
    created_by: str


def stamp() -> Stamp:
    """The time now in UTC, and the user: IRM_USER, or else whoever is logged in."""
    try:
        who = os.environ.get("IRM_USER") or getpass.getuser()
    except (OSError, KeyError, ImportError):
        who = "unknown"
    return {"created_at": datetime.now(UTC).isoformat(timespec="seconds"), "created_by": who}


def audit(session: Session, action: str, detail: str) -> None:
    """Add a line to the audit log."""
    session.add(Audit(action=action, detail=detail, **stamp()))


def audit_log(session: Session) -> list[tuple[str, str, str, str]]:
    """When, who, the action and its detail, for all that was done. The oldest comes first."""
    rows = session.exec(select(Audit).order_by(col(Audit.id)))
    return [(row.created_at, row.created_by, row.action, row.detail) for row in rows]


def revisions() -> list[str]:
    """The numbers of the migrations, oldest first. Each file's name begins with its number."""
    return sorted(path.name.split("_")[0] for path in MIGRATIONS.glob("versions/[0-9]*.py"))


class Store:
    """A database of runs and books, in SQLite or PostgreSQL.

    Writers take one lock for the database, so what they read stays true until they commit.
    """

    def __init__(self, address: Address) -> None:
        self.address = address
        with self._explained():
            url = sa.make_url(address.url.replace("postgres://", "postgresql://", 1))
            if "@" in f"{url.host}{url.database}" and not address.file:
                raise ValueError  # part of a password would be taken for the host's name
            options: dict[str, Any] = {"timeout": WAIT_SECONDS, "isolation_level": None}
            isolation = None
            if address.file:
                if not address.query:
                    url = sa.URL.create("sqlite", database=str(address.file))
            elif url.get_backend_name() == "postgresql":
                url = url.set(drivername="postgresql+psycopg") if "+" not in url.drivername else url
                options = {"connect_timeout": WAIT_SECONDS}
                # Under a stricter default, a writer would not see what was committed as it waited.
                isolation = "READ COMMITTED"
            elif url.get_backend_name() != "sqlite":
                raise InputError(f"{address}: irm keeps its record in SQLite or PostgreSQL only.")
            self._engine = sa.create_engine(
                url,
                connect_args=options,
                isolation_level=isolation,
                poolclass=sa.NullPool,
                hide_parameters=True,
            )

    @classmethod
    def here(cls, given: str | None) -> "Store":
        """The store of a command that takes no model. By default it is in the current folder."""
        return cls(Address.choose(given, Path.cwd()))

    def exists(self) -> bool:
        """Whether irm has written here. Looking creates nothing."""
        if self.address.file and not self.address.file.exists():
            return False
        with self._explained(), self._engine.connect() as connection:
            return self._revision(connection) is not None

    def _require_record(self) -> None:
        if not self.exists():
            raise InputError(
                f"{self.address}: nothing is recorded here. Name the database with --db or IRM_DB; "
                "by default `irm run` keeps it beside the model."
            )

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """Open a session to read a database that exists. An older format is upgraded first."""
        self._require_record()
        with self._explained(), self._engine.connect() as connection:
            current = self._revision(connection) == revisions()[-1]
        with self.writing() if not current else self._session() as session:
            yield session

    @contextmanager
    def _session(self) -> Iterator[Session]:
        with self._explained(), Session(self._engine, expire_on_commit=False) as session:
            yield session

    @contextmanager
    def writing(self, existing: bool = False) -> Iterator[Session]:
        """Open a session in which all that is written is kept, or none.

        The database is made if it is missing, unless `existing` is set.
        """
        if existing:
            self._require_record()
        elif self.address.file:
            with suppress(OSError):  # opening it then says why
                self.address.file.parent.mkdir(parents=True, exist_ok=True)
        with self._session() as session:
            connection = session.connection()
            if connection.dialect.name == "sqlite":
                connection.exec_driver_sql("PRAGMA foreign_keys = ON")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{WAIT_SECONDS}s'")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_LOCK})")
            revision = self._revision(connection)
            if revision is None and _is_empty_sqlite(connection):
                _create(connection)
            elif revision != revisions()[-1]:
                _upgrade(connection)
            yield session
            session.commit()

    def _revision(self, connection: sa.Connection) -> str | None:
        if _is_first_release(connection):
            return "0001"
        if not sa.inspect(connection).has_table(VERSION_TABLE):
            return None
        found = connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()
        if found is not None and found not in revisions():
            raise InputError(
                f"{self.address}: this database was written by a newer irm (format {found}), and "
                "has been left untouched. Upgrade irm, or name another database with --db."
            )
        return None if found is None else str(found)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Put database failures in plain words, with no password and no cause chained on."""
        try:
            yield
        except ModuleNotFoundError as error:
            if "psycopg" not in str(error.name):
                raise
            raise InputError(
                f"{self.address}: PostgreSQL needs its driver. In the irm folder, run: "
                'pip install ".[postgres]"'
            ) from None
        except exc.DBAPIError as error:
            reason = self.address.redact(" ".join(str(error.orig).split()))
            if "locked" in reason or "lock timeout" in reason:
                raise InputError(
                    f"{self.address}: the database is locked by another program, so nothing was "
                    "changed. Wait for it to finish, or close it, and try again."
                ) from None
            raise InputError(
                f"{self.address}: the database cannot be used ({reason}), so it was not changed. "
                "Check it, or name another with --db."
            ) from None
        except (exc.ArgumentError, ValueError):
            if hasattr(self, "_engine"):
                raise
            raise InputError(NOT_A_URL) from None


def _is_first_release(connection: sa.Connection) -> bool:
    """It used Alembic's usual table, which another program in the same database may own."""
    tables = set(sa.inspect(connection).get_table_names())
    return VERSION_TABLE not in tables and {"alembic_version", "run_input", "invoice"} <= tables


def _is_empty_sqlite(connection: sa.Connection) -> bool:
    return connection.dialect.name == "sqlite" and not sa.inspect(connection).get_table_names()


def _create(connection: sa.Connection) -> None:
    """Make in SQLite all that the migrations would, without waiting for Alembic to load."""
    SQLModel.metadata.create_all(connection, checkfirst=False)
    for table in UNCHANGEABLE:
        for action in ("update", "delete"):
            connection.exec_driver_sql(
                f"CREATE TRIGGER {table}_no_{action} BEFORE {action} ON {table} FOR EACH ROW "
                "BEGIN SELECT RAISE(ABORT, 'issued records cannot be changed'); END"
            )
    connection.exec_driver_sql(
        f"CREATE TABLE {VERSION_TABLE} (version_num VARCHAR(32) NOT NULL, "
        f"CONSTRAINT {VERSION_TABLE}_pkc PRIMARY KEY (version_num))"
    )
    connection.exec_driver_sql(f"INSERT INTO {VERSION_TABLE} VALUES (?)", (revisions()[-1],))


def _upgrade(connection: sa.Connection) -> None:
    from alembic import command  # slow to import, and needed only once for each database
    from alembic.config import Config

    config = Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    if _is_first_release(connection):
        command.stamp(config, "0001")
        # So that the first release refuses the database as newer, and cannot bypass the books.
        connection.exec_driver_sql(
            f"UPDATE alembic_version SET version_num = 'see {VERSION_TABLE}' "
            "WHERE version_num = '0001'"
        )
    command.upgrade(config, "head")
