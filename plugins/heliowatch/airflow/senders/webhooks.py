"""Post a message to Slack's incoming webhook, or signed to a team's own."""

from __future__ import annotations

import base64
import hmac
import json
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from heliowatch.airflow.connections import LOOKUP
from heliowatch.airflow.hooks import reading
from heliowatch.airflow.senders.http import excerpt, post, timeout
from heliowatch.util.deadline import Deadline
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from airflow.sdk import Connection

_JSON = {"Content-Type": "application/json; charset=utf-8"}


def send_slack(connection: Connection, payload: dict[str, Any], deadline: Deadline) -> None:
    """The provider's hook reads the connection. Its own sending takes any page for a delivery."""
    with LOOKUP:
        from airflow.providers.slack.hooks.slack_webhook import SlackWebhookHook

        client = reading(connection, SlackWebhookHook)(
            slack_webhook_conn_id=connection.conn_id
        ).client
    body, seconds = json.dumps(payload).encode(), timeout(client.timeout, deadline)
    answer = post(client.url, body, _JSON, seconds, connection.extra_dejson.get("proxy"))
    if answer.strip() != "ok":
        raise HeliowatchError(
            f"the answer was not Slack's 'ok' but {excerpt(answer)}. Check the webhook's address."
        )


def send_webhook(connection: Connection, payload: dict[str, Any], deadline: Deadline) -> None:
    """Signed as the Standard Webhooks specification says, with the time of this try."""
    body, now = json.dumps(payload).encode(), str(int(time.time()))
    signed = f"{payload['id']}.{now}.".encode() + body
    digests = [base64.b64encode(hmac.digest(key, signed, "sha256")) for key in _keys(connection)]
    headers = {
        "webhook-id": payload["id"],
        "webhook-timestamp": now,
        "webhook-signature": " ".join(f"v1,{digest.decode()}" for digest in digests),
    }
    seconds = timeout(connection.extra_dejson.get("timeout"), deadline)
    post(_address(connection), body, _JSON | headers, seconds)


def _keys(connection: Connection) -> list[bytes]:
    """Without the prefix a secret may be plain text, or Base64 as the libraries take it."""
    secret = (connection.password or "").strip()
    if not secret:
        raise HeliowatchError("give the secret that signs the messages as its password.")
    if secret.startswith("whsec_"):
        return [base64.b64decode(secret.removeprefix("whsec_") + "==")]
    keys = [secret.encode()]
    with suppress(ValueError):
        keys.append(base64.b64decode(secret + "=="))
    return [key for key in keys if key]


def _address(connection: Connection) -> str:
    host = connection.host or ""
    parts = urlsplit(host if "://" in host else f"{connection.schema or 'https'}://{host}")
    if not parts.hostname or parts.scheme not in ("http", "https"):
        raise HeliowatchError("give the address as its host, such as https://example.org/hook.")
    if connection.port and not parts.port:
        parts = parts._replace(netloc=f"{parts.netloc}:{connection.port}")
    if endpoint := connection.extra_dejson.get("endpoint"):
        return f"{parts.geturl().rstrip('/')}/{endpoint.lstrip('/')}"
    return parts.geturl()
