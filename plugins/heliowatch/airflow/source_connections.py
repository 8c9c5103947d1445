"""Airflow's connections as the sources use them, in a task and from the command line."""

from collections.abc import Mapping
from typing import Any

from heliowatch.airflow.connections import get_connection, storage_options
from heliowatch.airflow.databases import HookDatabase
from heliowatch.sources.contract import Database, Login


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

    def database(self, conn_id: str) -> Database:
        return HookDatabase(get_connection(conn_id))
