"""What each channel stores in the outbox, and how that is handed to its sender."""

import email
import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple
from urllib.parse import quote

from sqlalchemy import Connection

from heliowatch.alerts import apprise, mail, slack, webhook
from heliowatch.alerts.message import Message
from heliowatch.alerts.webhook import Event
from heliowatch.fleet import Fleet, Route
from heliowatch.storage import outbox
from heliowatch.util.errors import HeliowatchError

Sender = Callable[..., None]
"""Takes a connection's id and a message, tries once, and raises if it fails.

After it has raised `RecipientsRefused`, it also gets `skip`: the recipients to leave out.
"""


class Senders(NamedTuple):
    email: Sender | None = None
    slack: Sender | None = None
    webhook: Sender | None = None
    apprise: Sender | None = None


def destinations(routes: Iterable[Route]) -> dict[str, list[Route]]:
    """Routes by their key in the outbox; those that lead to the same people share one."""
    found: dict[str, list[Route]] = {}
    for route in routes:
        found.setdefault(outbox.key(route), []).append(route)
    return found


def platform_team(routes: Sequence[Route]) -> list[Route]:
    chosen = [route for route in routes if route.failures]
    return chosen or [route for route in routes if route.failures is None]


def sees_whole_fleet(route: Route) -> bool:
    """A route for some plants may be their owner's, who must not learn of other plants."""
    return bool(route.failures) or not (route.plants or route.tags)


def page_address(fleet: Fleet, airflow_url: str | None = None) -> str:
    base = fleet.airflow_url or airflow_url or ""
    own = fleet._dag_id and f"/fleets/{quote(fleet._dag_id)}"
    return f"{base.rstrip('/')}/heliowatch{own}" if "://" in base else ""


def encode(
    route: Route,
    message: Message,
    charts: Mapping[str, bytes] | None = None,
    listing: str = "",
    *,
    events: Sequence[Event] = (),
) -> bytes:
    """Only an email carries `charts` and `listing`, and only a webhook carries `events`."""
    if route.channel == "email":
        return mail.build(message, route.to, charts or {}, listing).as_bytes()
    if route.channel == "webhook":
        return webhook.payload(message, events).model_dump_json().encode()
    return json.dumps((slack if route.channel == "slack" else apprise).payload(message)).encode()


def queue_once(
    connection: Connection, routes: Sequence[Route], occasion: str, message: Message, event: Event
) -> int:
    """Returns how many are new. The caller's lease keeps others from queuing for the occasion."""
    count = 0
    for key, (route, *_) in destinations(routes).items():
        if not outbox.has(connection, key, occasion):
            body = encode(route, message, events=[event])
            outbox.add(connection, key, occasion, message.subject, body)
            count += 1
    return count


def hand_over(route: Route, senders: Senders, body: bytes, skip: Collection[str] = ()) -> None:
    is_email = route.channel == "email"
    message = email.message_from_bytes(body, policy=mail.POLICY) if is_email else json.loads(body)
    getattr(senders, route.channel)(route.connection, message, **({"skip": skip} if skip else {}))


def describe(error: BaseException) -> str:
    text = str(error) if isinstance(error, HeliowatchError) else f"{type(error).__name__}: {error}"
    return without_secrets(" ".join(text.replace("\0", "").split()))[:500]


def without_secrets(text: str) -> str:
    """A webhook's path is its secret, and a database's address may hold a password."""
    text = re.sub(r"(?<=://)[^\s/]*@", "***@", text)
    return re.sub(r"(https?://[^\s/]+)/[^\s'\"]+", r"\1/***", text)
