"""Each channel's sender, on Airflow's connections. None renders text as a template.

A sender tries once: retrying is the outbox's job, since only it knows what has arrived.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from heliowatch.airflow.connections import get_connection
from heliowatch.airflow.senders.apprise import send_apprise
from heliowatch.airflow.senders.smtp import send_email
from heliowatch.airflow.senders.webhooks import send_slack, send_webhook
from heliowatch.alerts.refusals import RateLimited, RecipientsRefused
from heliowatch.util.deadline import Deadline
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from airflow.sdk import Connection

    from heliowatch.pipeline.delivery import Senders

_SECRET_EXTRAS = ("access_token", "client_secret", "refresh_token", "endpoint")
_SHORTEST_SECRET = 4  # Blanking anything shorter would make the error unreadable.


def senders(deadline: Deadline | None = None) -> "Senders":
    """Each waits for its connection's `timeout`, or until `deadline` if that comes first."""
    from heliowatch.pipeline.delivery import Senders

    channels = send_email, send_slack, send_webhook, send_apprise
    return Senders(*(partial(_send, send, deadline or Deadline(float("inf"))) for send in channels))


def _send(
    send: Callable[..., None], deadline: Deadline, conn_id: str, message: Any, **options: Any
) -> None:
    """Turn any failure into one that names the connection and holds none of its secrets."""
    connection = get_connection(conn_id)
    try:
        send(connection, message, deadline, **options)
    except (RateLimited, RecipientsRefused):
        raise
    except Exception as error:
        is_ours = isinstance(error, HeliowatchError)
        text = str(error) if is_ours else f"{type(error).__name__}: {error}"
        for secret in (one for one in _secrets(connection) if len(one) >= _SHORTEST_SECRET):
            text = text.replace(secret, "***")
        raise HeliowatchError(f"connection {conn_id!r}: {text}") from None


def _secrets(connection: "Connection") -> Iterator[str]:
    password = (connection.password or "").strip()
    yield password
    yield from (str(connection.extra_dejson.get(name) or "") for name in _SECRET_EXTRAS)
    # An error page may quote only the path of a webhook's address, or its last part.
    for address in password, connection.host or "":
        path = urlsplit(address).path.strip("/") if "://" in address else ""
        yield from (path, path.rpartition("/")[2])
