"""Sending what waits in the outbox.

A message is marked as sent right after its server takes it. A crash between those two steps is
the one way in which it can go out twice.
"""

import email
import json
import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from email.message import EmailMessage
from typing import Any, NamedTuple, cast

from sqlalchemy import Row
from sqlalchemy.exc import SQLAlchemyError

from heliowatch.alerts import compose, mail, slack
from heliowatch.alerts.message import Message
from heliowatch.fleet import Fleet, Route
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import outbox
from heliowatch.storage.leases import LIFETIME, Lease
from heliowatch.util import wording
from heliowatch.util.errors import HeliowatchError, Trouble

# Past this many failures a message may itself be at fault, so later ones no longer wait for it.
_ATTEMPTS_IN_ORDER = 10


class Senders(NamedTuple):
    """Each takes an Airflow connection's id, tries once, and raises if it fails."""

    email: Callable[[str, EmailMessage], None]
    slack: Callable[[str, dict[str, Any]], None]


@dataclass
class Delivery:
    sent: int = 0
    failures: list[str] = field(default_factory=list)
    """A sentence for each route that did not get its messages."""


def destinations(routes: Iterable[Route]) -> dict[str, list[Route]]:
    """Routes by their key in the outbox; those that lead to the same people share one."""
    found: dict[str, list[Route]] = {}
    for route in routes:
        found.setdefault(outbox.key(route), []).append(route)
    return found


def page_address(fleet: Fleet, airflow_url: str | None = None) -> str:
    base = fleet.airflow_url or airflow_url or ""
    return f"{base.rstrip('/')}/heliowatch" if "://" in base else ""


def encode(
    route: Route, message: Message, charts: Mapping[str, bytes] | None = None, listing: str = ""
) -> bytes:
    if route.channel == "slack":
        return json.dumps(slack.payload(message)).encode()
    return mail.build(message, route.to, charts or {}, listing).as_bytes()


def deliver(workspace: Workspace, senders: Senders) -> Delivery:
    """Send each route's messages, oldest first. What fails stays for the next call."""
    delivery = Delivery()
    for key, (route, *_) in destinations(workspace.fleet.alerts).items():
        try:
            with wait_for_lease(workspace, f"route:{key}"):
                _send_waiting(workspace, route, senders, delivery)
        except (HeliowatchError, SQLAlchemyError) as error:
            delivery.failures.append(f"{route.label}: {_describe(error)}")
    return delivery


def send_now(routes: Sequence[Route], senders: Senders, message: Message) -> Delivery:
    """Past the outbox, so with no retry."""
    delivery = Delivery()
    for route, *_ in destinations(routes).values():
        if error := _send(route, senders, encode(route, message)):
            delivery.failures.append(f"{route.label}: {error}")
        else:
            delivery.sent += 1
    return delivery


def report_failure(
    routes: Sequence[Route],
    senders: Senders,
    *,
    workspace: Workspace | None,
    dag_id: str,
    run_id: str,
    task_id: str,
    error: str,
    log_url: str = "",
) -> Delivery:
    """Tell the platform team of a run's first failed task.

    The store may be the very thing that failed. Without it, every failed task is told at once.
    """
    chosen = [route for route in routes if route.failures]
    chosen = chosen or [route for route in routes if route.failures is None]
    message = compose.failure(dag_id, run_id, task_id, _without_secrets(error), log_url)
    if workspace is None:
        return send_now(chosen, senders, message)
    occasion = f"failure {dag_id} {run_id}"
    try:
        with wait_for_lease(workspace, occasion) as lease, lease.write() as connection:
            for key, (route, *_) in destinations(chosen).items():
                if not outbox.has(connection, key, occasion):
                    outbox.add(connection, key, occasion, message.subject, encode(route, message))
    except (HeliowatchError, SQLAlchemyError):
        return send_now(chosen, senders, message)
    return deliver(workspace, senders)


def waiting(workspace: Workspace) -> list[tuple[Route, Row]]:
    with workspace.db.read() as connection:
        return [
            (route, message)
            for key, (route, *_) in destinations(workspace.fleet.alerts).items()
            for message in outbox.waiting(connection, key)
        ]


def discard(workspace: Workspace, number: int) -> None:
    with workspace.db.write() as connection:
        if not outbox.finish(connection, number):
            raise HeliowatchError(f"no message {number} is waiting in the outbox")


def wait_for_lease(workspace: Workspace, name: str) -> Lease:
    """Waits long enough for a dead holder's lease to expire."""
    deadline = time.monotonic() + 1.5 * LIFETIME.total_seconds()
    while not (lease := Lease.take(workspace.db, name)):
        if time.monotonic() > deadline:
            raise Trouble("another task is still busy with these messages; try again")
        time.sleep(0.1)
    return lease


def _send_waiting(workspace: Workspace, route: Route, senders: Senders, delivery: Delivery) -> None:
    with workspace.db.read() as connection:
        messages = outbox.waiting(connection, outbox.key(route))
    left, last_error = len(messages), ""
    for message in messages:
        error = _send(route, senders, message.body)
        with workspace.db.write() as connection:
            if error:
                outbox.note_failure(connection, message.id, error)
            else:
                outbox.finish(connection, message.id)
        delivery.sent += not error
        left, last_error = left - (not error), error or last_error
        if error and message.attempts < _ATTEMPTS_IN_ORDER:
            break
    if left:
        how_many = wording.count(left, "message")
        delivery.failures.append(f"{route.label}: {how_many} still in the outbox: {last_error}")


def _send(route: Route, senders: Senders, body: bytes) -> str:
    """What went wrong, or nothing."""
    try:
        if route.channel == "slack":
            senders.slack(route.connection, json.loads(body))
        else:
            parsed = email.message_from_bytes(body, policy=mail.POLICY)
            senders.email(route.connection, cast(EmailMessage, parsed))
    except Exception as error:  # Whatever a hook raises must not hold up the other routes.
        return _describe(error)
    return ""


def _describe(error: Exception) -> str:
    text = str(error) if isinstance(error, HeliowatchError) else f"{type(error).__name__}: {error}"
    return _without_secrets(" ".join(text.replace("\0", "").split()))[:500]


def _without_secrets(text: str) -> str:
    """A webhook's path is its secret, and a database's address may hold a password."""
    text = re.sub(r"(?<=://)[^\s/]*@", "***@", text)
    return re.sub(r"(https?://[^\s/]+)/[^\s'\"]+", r"\1/***", text)
