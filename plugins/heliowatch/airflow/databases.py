"""A source's queries, on the connection that the database's own Airflow hook opens."""

from __future__ import annotations

import copy
import json
import math
import multiprocessing
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib import import_module
from multiprocessing.pool import ThreadPool
from typing import TYPE_CHECKING, Any, TypeVar

from heliowatch.airflow.connections import LOOKUP, get_connection
from heliowatch.airflow.hooks import reading
from heliowatch.fleet.queries import with_markers
from heliowatch.sources.contract import Chunk, QueryFailed, QueryTimedOut, missing_extra
from heliowatch.util.deadline import in_background
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from airflow.sdk import Connection

Result = TypeVar("Result")

QUERY_SECONDS = 120
_BIGQUERY = "airflow.providers.google.cloud.hooks.bigquery.BigQueryHook", "gcp_conn_id"
_DATABRICKS = "airflow.providers.databricks.hooks.databricks_sql.DatabricksSqlHook"
_SQL_HOOKS = {
    "databricks": (_DATABRICKS, "databricks_conn_id"),
    "gcpbigquery": _BIGQUERY,
    "google_cloud_platform": _BIGQUERY,
}
"""The class and its first argument, where a type's own hook may be no database's."""
_MARKERS = {"qmark": "?", "format": "%s", "pyformat": "%({name})s"}
_MARKERS |= {"named": ":{name}", "numeric": ":{number}"}
"""By the driver's `paramstyle` (PEP 249)."""
_KEEP_PERCENT_SIGNS = ("mysql.connector", "pymssql")
"""These replace their markers without Python's % operator."""
_MYSQL_TIMESTAMP = "7"
_CONVERSIONS: dict[tuple[str, str], Callable[[Any], object]] = {
    ("mysql", _MYSQL_TIMESTAMP): lambda moment: moment.replace(tzinfo=UTC),
    ("gcpbigquery", "TIMESTAMP"): lambda seconds: datetime.fromtimestamp(seconds, UTC),
    ("gcpbigquery", "NUMERIC"): float,
    ("gcpbigquery", "BIGNUMERIC"): float,
}
"""By the type of the connection and of the column, where a driver drops a value's meaning."""


class HookDatabase:
    """The driver runs in one thread of its own, which can be abandoned at the time limit."""

    def __init__(self, connection: Connection) -> None:
        is_google = connection.conn_type == "google_cloud_platform"
        self._kind = "gcpbigquery" if is_google else str(connection.conn_type)
        self._seconds = _time_limit(connection)
        self._connection: Any = None
        self._cursor: Any = None
        self._is_stuck = False
        with LOOKUP:
            hook = _hook(_for_the_hook(connection))
        self._thread = ThreadPool(1)
        try:
            self._in_time(lambda: self._connect(hook))
        except BaseException:
            self.close()
            raise

    def query(
        self,
        sql: str,
        parameters: Mapping[str, object],
        rows: int,
        take: Callable[[Iterator[Chunk]], Result],
    ) -> Result:
        try:
            return self._in_time(lambda: self._run(sql, parameters, rows, take))
        except TimeoutError:
            in_background(self._cancel)
            raise QueryTimedOut(
                f"the query did not finish within {self._seconds:g} s. Check whether its table is "
                "locked or lacks an index, or raise the extra `query_timeout` of its connection."
            ) from None

    def close(self) -> None:
        closed = self._thread.apply_async(lambda: self._connection.close())
        self._thread.close()
        closed.wait(0 if self._is_stuck else 10)

    def _in_time(self, work: Callable[[], Result]) -> Result:
        try:
            return self._thread.apply_async(work).get(self._seconds)
        except multiprocessing.TimeoutError:
            self._is_stuck = True
            raise TimeoutError(f"no answer within {self._seconds:g} s") from None

    def _connect(self, hook: Any) -> None:
        self._connection = hook.get_conn()
        self._has_transactions = self._roll_back()
        if self._kind == "mysql":
            # MySQL's drivers cannot cancel a query. Each server reads only its own comment.
            limit = math.ceil(self._seconds) + 1
            self._connection.cursor().execute(
                f"SET time_zone = '+00:00' /*M!100102 , max_statement_time = {limit} */"
                f" /*!50708 , max_execution_time = {limit * 1000} */"
            )

    def _run(
        self,
        sql: str,
        parameters: Mapping[str, object],
        rows: int,
        take: Callable[[Iterator[Chunk]], Result],
    ) -> Result:
        try:
            if self._kind == "postgres":
                # Or a column without a zone would be compared with :start in the server's zone.
                self._connection.cursor().execute("SET LOCAL TIME ZONE 'UTC'")
                self._cursor = self._connection.cursor("heliowatch")  # A named one streams.
            else:
                self._cursor = self._connection.cursor()
            self._cursor.execute(*self._bound(sql, parameters))
            result = take(self._chunks(rows))
        except Exception as error:  # Each driver has exceptions of its own.
            is_connected = self._roll_back() or not self._has_transactions
            if isinstance(error, HeliowatchError) or not is_connected:
                raise
            raise QueryFailed(str(error)) from error
        self._roll_back()
        return result

    def _bound(self, sql: str, parameters: Mapping[str, object]) -> tuple[Any, ...]:
        """The arguments of `execute`."""
        driver = type(self._connection).__module__
        marker = _MARKERS[_paramstyle(driver)]
        doubled = "%" in marker and not driver.startswith(_KEEP_PERCENT_SIGNS)
        statement, names = with_markers(sql, marker, doubled)
        values = [self._value(parameters[name]) for name in names]
        if not names:
            return (statement,)
        return statement, dict(zip(names, values, strict=True)) if "name" in marker else values

    def _value(self, value: object) -> object:
        """SQLite keeps times as text, and BigQuery gives text the type of the column beside it."""
        if not isinstance(value, datetime) or self._kind in ("postgres", "databricks"):
            return value
        is_text = self._kind in ("sqlite", "gcpbigquery")
        return f"{value:%Y-%m-%d %H:%M:%S}" if is_text else value.replace(tzinfo=None)

    def _chunks(self, size: int) -> Iterator[Chunk]:
        while rows := self._cursor.fetchmany(size):
            chunk: dict[str, Sequence[Any]] = {}
            for about, cells in zip(self._cursor.description, zip(*rows, strict=True), strict=True):
                if convert := _CONVERSIONS.get((self._kind, str(about[1]))):
                    cells = tuple(None if cell is None else convert(cell) for cell in cells)
                chunk.setdefault(about[0], cells)  # A join may give two columns one name.
            yield chunk

    def _roll_back(self) -> bool:
        """Whether it worked: not on a broken connection, nor where there are no transactions."""
        with suppress(Exception):
            self._cursor.close()
        try:
            self._connection.rollback()
        except Exception:
            return False
        return True

    def _cancel(self) -> None:
        """PEP 249 has no call for it, so these are the drivers' own."""
        for owner in self._cursor, self._connection:
            for name in "cancel", "interrupt":
                with suppress(Exception):
                    getattr(owner, name)()


def _time_limit(connection: Connection) -> float:
    with suppress(TypeError, ValueError):
        seconds = float(connection.extra_dejson.get("query_timeout", QUERY_SECONDS))
        if 0 < seconds < 1e6:
            return seconds
    raise HeliowatchError(
        f"the extra `query_timeout` of the connection {connection.conn_id!r} must be a number of "
        "seconds above 0."
    )


def _for_the_hook(connection: Connection) -> Connection:
    """Without our own extra, and with rows as tuples, whatever `cursor` other DAGs ask for."""
    extra = connection.extra_dejson
    extra = {name: extra[name] for name in extra if name not in ("query_timeout", "cursor")}
    if connection.conn_type == "mysql":
        extra["cursor"] = "sscursor"  # It streams.
    elif connection.conn_type == "trino":
        extra.setdefault("timezone", "UTC")  # In place of the worker's own.
    own = copy.copy(connection)
    own.extra = json.dumps(extra)
    if own.conn_type == "sqlite" and not own.host and (own.schema or "").startswith("/"):
        own.host, own.schema = own.schema, None  # The hook cannot open sqlite:////folder/a.db.
    return own


def _hook(connection: Connection) -> Any:
    from airflow.providers.common.sql.hooks.sql import DbApiHook
    from airflow.sdk.providers_manager_runtime import ProvidersManagerTaskRuntime

    kind, conn_id = str(connection.conn_type), connection.conn_id
    path, argument = _SQL_HOOKS.get(kind, ("", ""))
    if not path and (known := ProvidersManagerTaskRuntime().hooks.get(kind)):
        path, argument = known.hook_class_name, known.connection_id_attribute_name
    module, _, name = path.rpartition(".")
    try:
        hook = getattr(import_module(module), name)
    except (ImportError, ValueError):
        if kind == "postgres":
            raise missing_extra("PostgreSQL", "postgres") from None
        raise HeliowatchError(
            f"the connection {conn_id!r} cannot be used. Install Airflow's provider for {kind!r} "
            "connections."
        ) from None
    if not issubclass(hook, DbApiHook):
        raise HeliowatchError(
            f"the connection {conn_id!r} has the type {kind!r}, which is not a database."
        )
    options = {"use_legacy_sql": False} if path == _BIGQUERY[0] else {}
    return reading(connection, hook, get_connection)(**{argument: conn_id}, **options)


def _paramstyle(module: str) -> str:
    """A driver states it in its package. The cursor of BigQuery's hook states none."""
    while module:
        if style := getattr(sys.modules.get(module), "paramstyle", None):
            return style
        module = module.rpartition(".")[0]
    return "pyformat"
