"""The SQL database: SQLite or PostgreSQL, brought up to date when it is opened."""

import re
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Insert, Table, create_engine, event, inspect, make_url, text
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError, DisconnectionError, SQLAlchemyError

from heliowatch.util.errors import HeliowatchError, Trouble, newer_format

VERSION_TABLE = "heliowatch_version"
_MIGRATIONS = Path(__file__).parent / "migrations"
_BUSY_SECONDS = 120
_IDLE_SECONDS = 60
"""PostgreSQL ends a write transaction that is idle this long, before its lease expires."""
# A server that has vanished is given up on within two minutes, instead of the system's hours.
_CONNECTION_LIMITS = {
    "connect_timeout": "20",
    "keepalives_idle": "60",
    "keepalives_interval": "10",
    "keepalives_count": "6",
}
_TRUSTED_SECONDS = 1
"""A connection that has rested longer is tested before use, which costs a round trip."""
_MIGRATION_LOCK = int.from_bytes(b"helio")


class DatabaseTrouble(Trouble, SQLAlchemyError):
    """The database is full, locked, damaged or out of reach."""


class Database:
    def __init__(self, url: str | URL) -> None:
        try:
            address = make_url(url)
            if address.drivername in ("postgres", "postgresql"):
                driver = "psycopg" if find_spec("psycopg") else "psycopg2"
                address = address.set(drivername=f"postgresql+{driver}")
            if address.get_backend_name() not in ("sqlite", "postgresql"):
                raise ArgumentError
            if address.get_backend_name() == "sqlite" and not address.database:
                raise ArgumentError  # In memory, where the next task would find nothing.
            if address.get_driver_name().startswith("psycopg"):
                address = address.set(query={**_CONNECTION_LIMITS, **address.query})
            self.engine = create_engine(address)
        except (ArgumentError, ValueError):
            raise HeliowatchError(
                "database: expected a URL such as postgresql://user@host/name or sqlite:///file"
            ) from None
        except ImportError as error:
            raise HeliowatchError(
                f"database: {error}. In heliowatch's clone, run: pip install '.[postgres]'"
            ) from None
        self.name = address.set(query={}).render_as_string(hide_password=True)
        """Without its password."""
        self._is_sqlite = address.get_backend_name() == "sqlite"
        self.file = Path(address.database or "") if self._is_sqlite else None
        if self._is_sqlite:
            event.listen(self.engine, "connect", _prepare_sqlite)
            self._reader = self.engine
        else:
            event.listen(self.engine, "checkin", _note_rest)
            event.listen(self.engine, "checkout", self._test_after_rest)
            # Each statement sees the latest commit anyway, so BEGIN and ROLLBACK can be spared.
            self._reader = self.engine.execution_options(isolation_level="AUTOCOMMIT")
        self._migrate()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._explained(), self._reader.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction. Keep it short and never nest two: SQLite has a single writer."""
        with self._transaction() as connection:
            # A newer release may have upgraded the database since this process opened it.
            self._revision(connection)
            yield connection

    def check(self) -> None:
        """Read all of an SQLite file, to find damage. A server looks after its own files."""
        if self._is_sqlite:
            with self.read() as connection:
                found = connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar()
            if found != "ok":
                raise DatabaseTrouble(
                    f"the database {self.name} is damaged ({found}). Restore it from a backup."
                )

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        with self._explained(), self.engine.begin() as connection:
            if self._is_sqlite:
                # A transaction that starts by reading cannot wait for the write lock later.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:  # For this transaction only, so that it also holds behind PgBouncer.
                connection.exec_driver_sql(
                    f"SELECT set_config('lock_timeout', '{_BUSY_SECONDS}s', true), "
                    f"set_config('idle_in_transaction_session_timeout', '{_IDLE_SECONDS}s', true)"
                )
            yield connection

    def _test_after_rest(self, connection: Any, record: Any, _: object) -> None:
        now = time.monotonic()
        if now - record.info.get("resting_since", now) > _TRUSTED_SECONDS:
            try:
                self.engine.dialect.do_ping(connection)
            except self.engine.dialect.loaded_dbapi.Error as error:
                raise DisconnectionError from error  # The pool then connects anew.

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except DBAPIError as error:
            reason = str(error.orig).partition("\n")[0]
            raise DatabaseTrouble(f"cannot use the database {self.name}: {reason}") from None

    def _migrate(self) -> None:
        with self.read() as connection:
            is_new = not inspect(connection).has_table(VERSION_TABLE)
            if not is_new and self._revision(connection) == _revisions()[-1]:
                return
        from alembic import command
        from alembic.config import Config

        with self._transaction() as connection:
            if not self._is_sqlite:
                connection.execute(text(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"))
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
            command.upgrade(config, "head")

    def _revision(self, connection: Connection) -> str | None:
        """Refuses one that this release does not know."""
        found = connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()
        if found is not None and found not in _revisions():
            raise newer_format(f"the database {self.name}", found, _revisions()[-1])
        return found


def upsert(
    connection: Connection,
    table: Table,
    rows: Sequence[Mapping[str, Any]],
    update: Sequence[str] | None = None,
) -> None:
    """Insert rows. Where the key exists, set the columns `update`: by default, all given."""
    if rows:
        names = tuple(rows[0] if update is None else update)
        connection.execute(_upsert(connection.dialect.name, table, names), rows)


@cache
def _upsert(dialect: str, table: Table, names: tuple[str, ...]) -> Insert:
    keys = [column.name for column in table.primary_key]
    insert = (sqlite if dialect == "sqlite" else postgresql).insert(table)
    if changes := {name: insert.excluded[name] for name in names if name not in keys}:
        return insert.on_conflict_do_update(index_elements=keys, set_=changes)
    return insert.on_conflict_do_nothing(index_elements=keys)


def _note_rest(_: object, record: Any) -> None:
    record.info["resting_since"] = time.monotonic()


@cache
def _revisions() -> list[str]:
    """From the files' names, which spares every task the import of Alembic."""
    names = (path.name for path in (_MIGRATIONS / "versions").glob("*.py"))
    return sorted(name[:4] for name in names if re.match(r"\d{4}_", name))


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None
    connection.execute(f"PRAGMA busy_timeout = {_BUSY_SECONDS * 1000}")
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            # The switch to WAL ignores the busy timeout when processes race to make the file.
            if "locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
