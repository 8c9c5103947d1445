"""Airflow's connections as the sources use them, in a task and from the command line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from heliowatch.airflow.connections import get_connection, storage_options
from heliowatch.sources.contract import Login, missing_extra
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from sqlalchemy import Engine


class AirflowConnections:
    def login(self, conn_id: str) -> Login:
        found = get_connection(conn_id)
        return Login(
            conn_id,
            found.host or "",
            found.port,
            found.schema or "",
            found.login or "",
            found.password or "",
            found.extra_dejson,
        )

    def storage_options(self, conn_id: str) -> Mapping[str, Any]:
        return storage_options(conn_id)

    def engine(self, conn_id: str) -> Engine:
        """Through the connection's common.sql hook."""
        connection = get_connection(conn_id)
        from airflow.providers.common.sql.hooks.sql import DbApiHook
        from airflow.sdk.exceptions import AirflowException
        from sqlalchemy.exc import NoSuchModuleError

        kind = connection.conn_type
        try:
            hook = connection.get_hook()
            if not isinstance(hook, DbApiHook):
                raise HeliowatchError(
                    f"the connection {conn_id!r} has the type {kind!r}, which is not a database."
                )
            # The hook's own way to connect knows its TLS options, key pairs and cloud logins.
            own = {"creator": hook.get_conn} if kind == "postgres" else {}
            return hook.get_sqlalchemy_engine(own)
        except (AirflowException, ImportError, NoSuchModuleError) as error:
            if kind == "postgres":
                raise missing_extra("PostgreSQL", "postgres") from None
            raise HeliowatchError(
                f"the connection {conn_id!r} cannot be used ({error}). Install Airflow's provider "
                f"for {kind!r} connections, with its SQLAlchemy dialect."
            ) from None
