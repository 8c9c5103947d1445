"""Translate an Airflow connection into the options of an fsspec file system."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from heliowatch.airflow.hooks import reading
from heliowatch.util.errors import HeliowatchError, Trouble

if TYPE_CHECKING:
    from airflow.sdk import Connection

Options = dict[str, Any]


def options(connection: Connection) -> Options:
    """A connection of a type that is not known here gives its extra as it is."""
    translate = _BY_TYPE.get(connection.conn_type or "")
    if translate is None:
        return connection.extra_dejson
    try:
        found = translate(connection)
    except HeliowatchError:
        raise
    except Exception as error:  # Each cloud's library has exceptions of its own.
        raise Trouble(f"Cannot log in with connection {connection.conn_id!r}: {error}") from None
    return {name: value for name, value in found.items() if value not in (None, "", {})}


def _aws(connection: Connection) -> Options:
    extra = connection.extra_dejson
    client = {name: extra[name] for name in ("region_name", "verify") if name in extra}
    common = {"config_kwargs": extra.get("config_kwargs"), "client_kwargs": client}
    try:
        from airflow.providers.amazon.aws.hooks.base_aws import AwsGenericHook
    except ImportError:
        return common | _aws_keys(connection)
    # The provider's session renews an assumed role before it expires.
    hook: Any = reading(connection, AwsGenericHook)(connection.conn_id, client_type="s3")
    endpoint = hook.conn_config.get_service_endpoint_url("s3")
    return common | {"session": hook.get_session(deferrable=True), "endpoint_url": endpoint}


def _aws_keys(connection: Connection) -> Options:
    extra = connection.extra_dejson
    if extra.get("role_arn"):
        raise HeliowatchError(
            f"Connection {connection.conn_id!r} has a role_arn, which needs Airflow's Amazon "
            "provider. Run: pip install apache-airflow-providers-amazon"
        )
    return {
        "key": connection.login or extra.get("aws_access_key_id"),
        "secret": connection.password or extra.get("aws_secret_access_key"),
        "token": extra.get("aws_session_token"),
        "profile": extra.get("profile_name"),
        "endpoint_url": extra.get("endpoint_url"),
    }


def _google(connection: Connection) -> Options:
    extra = connection.extra_dejson
    if "token" in extra:  # These are gcsfs's own options.
        return extra
    try:
        from airflow.providers.google.common.hooks.base_google import GoogleBaseHook
    except ImportError:
        key, key_path = extra.pop("keyfile_dict", None), extra.pop("key_path", None)
        key = json.loads(key) if key and isinstance(key, str) else key
        return extra | {"token": key or key_path}
    hook = reading(connection, GoogleBaseHook)(gcp_conn_id=connection.conn_id)
    endpoint = extra.get("gcs.endpoint") or extra.get("endpoint_url")
    return {"token": hook.get_credentials(), "project": hook.project_id, "endpoint_url": endpoint}


def _azure(connection: Connection) -> Options:
    """Reads the fields as the provider's hook for the connection's type does.

    The provider's own translation passes the account as `account_url`, which adlfs ignores.
    """
    prefix = f"extra__{connection.conn_type}__"
    given = connection.extra_dejson.items()
    extra = {name.removeprefix(prefix): value for name, value in given if value not in ("", None)}
    if "connection_string" in extra:
        return extra
    sas = extra.pop("sas_token", "")
    address = sas if "://" in sas else extra.pop("account_url", None) or connection.host or ""
    url = urlsplit(address if "://" in address else f"//{address}")
    account, is_full, _ = url.netloc.partition(".")
    found: Options = {"account_host": url.netloc.replace(".dfs.", ".blob.") if is_full else None}
    tenants = [extra.pop(name) for name in ("tenant_id", "tenantId", "tenant") if name in extra]
    if tenants:  # A service principal: the login is the application's id.
        found |= {"client_id": connection.login, "client_secret": connection.password}
        return found | {"tenant_id": tenants[0], "account_name": account} | extra
    if "://" not in sas and not (account and connection.conn_type == "adls"):
        account = connection.login or account
    key = extra.pop("shared_access_key", None) or connection.password
    if token := url.query or sas.removeprefix("?"):
        return found | {"account_name": account, "sas_token": token} | extra
    return found | {"account_name": account, "account_key": key} | extra


_BY_TYPE: dict[str, Callable[[Connection], Options]] = {
    "aws": _aws,
    "google_cloud_platform": _google,
    **dict.fromkeys(["wasb", "adls", "azure", "azure_data_lake"], _azure),
}
