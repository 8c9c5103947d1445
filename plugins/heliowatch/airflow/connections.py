"""Airflow's connections, inside a task or from the command line."""

import os
import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Any

from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from airflow.sdk import Connection


def get_connection(conn_id: str) -> "Connection":
    if "airflow" not in sys.modules:
        # Our own command line. This has Airflow look in its database too, as `airflow
        # connections get` does, and keeps its log, set up on import, off standard output.
        os.environ.setdefault("_AIRFLOW_PROCESS_CONTEXT", "server")
        with redirect_stdout(sys.stderr):
            import airflow  # noqa: F401

    from airflow.sdk import Connection
    from airflow.sdk.exceptions import AirflowNotFoundException

    try:
        return Connection.get(conn_id)
    except AirflowNotFoundException:
        raise HeliowatchError(
            f"Airflow has no connection {conn_id!r}. Add it under Admin > Connections, "
            f"or set AIRFLOW_CONN_{conn_id.upper()}."
        ) from None


def storage_options(conn_id: str | None) -> dict[str, Any]:
    """fsspec's options. An `aws` connection is translated; any other gives its extra as it is."""
    if conn_id is None:
        return {}
    connection = get_connection(conn_id)
    extra = connection.extra_dejson
    if connection.conn_type != "aws":
        return extra
    if "role_arn" in extra:
        raise HeliowatchError(
            f"Connection {conn_id!r} has a role_arn, which heliowatch cannot assume. "
            "Give the role to the workers, or name an AWS profile that assumes it in profile_name."
        )
    region = extra.get("region_name")
    options = {
        "key": connection.login or extra.get("aws_access_key_id"),
        "secret": connection.password or extra.get("aws_secret_access_key"),
        "token": extra.get("aws_session_token"),
        "profile": extra.get("profile_name"),
        "endpoint_url": extra.get("endpoint_url"),
        "config_kwargs": extra.get("config_kwargs"),
        "client_kwargs": {
            **({"region_name": region} if region else {}),
            **({"verify": extra["verify"]} if "verify" in extra else {}),
        },
    }
    return {name: value for name, value in options.items() if value}
