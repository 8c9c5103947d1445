"""Email and Slack through the providers' hooks, which render no text as a template.

Each sender tries once: retrying is the outbox's job, since only it knows what has arrived.
"""

import logging
import smtplib
from collections.abc import Iterator
from contextlib import contextmanager
from email.message import EmailMessage
from typing import Any, cast
from urllib.parse import urlsplit

from heliowatch.airflow.connections import get_connection
from heliowatch.util.errors import HeliowatchError

log = logging.getLogger(__name__)


def send_email(conn_id: str, message: EmailMessage) -> None:
    with _using(conn_id):
        from airflow.providers.smtp.hooks.smtp import SmtpHook

        with SmtpHook(conn_id) as hook:
            if "From" not in message:
                login = hook.smtp_user if "@" in (hook.smtp_user or "") else None
                message["From"] = hook.from_email or login or "heliowatch@localhost"
            # The hook's own method has no plain-text part, and sends again after a time-out.
            refused = cast(smtplib.SMTP, hook._smtp_client).send_message(message)
    if refused:
        # Failing here would send the message again to those who have it.
        log.warning("The mail server took the message, but refused %s", refused)


def send_slack(conn_id: str, payload: dict[str, Any]) -> None:
    with _using(conn_id):
        from airflow.providers.slack.hooks.slack_webhook import SlackWebhookHook

        SlackWebhookHook(slack_webhook_conn_id=conn_id, retry_handlers=[]).send_dict(payload)


@contextmanager
def _using(conn_id: str) -> Iterator[None]:
    """Turn any failure into one that names the connection and holds none of its secret."""
    secret = (get_connection(conn_id).password or "").strip()
    try:
        yield
    except Exception as error:
        text = f"{type(error).__name__}: {error}"
        # A proxy's error page may quote only the path of a webhook's address.
        for part in (secret, urlsplit(secret).path.strip("/") if "://" in secret else ""):
            text = text.replace(part, "***") if part else text
        raise HeliowatchError(f"connection {conn_id!r}: {text}") from None
