"""Send what waits in the outbox, on all routes at once and within a time limit.

A message is marked as sent right after its server takes it. A crash or a broken connection
between those two steps is the one way in which it can go out twice.
"""

import logging
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial

from sqlalchemy import Row

from heliowatch.alerts.message import Message
from heliowatch.alerts.refusals import RateLimited, RecipientsRefused
from heliowatch.alerts.webhook import Event
from heliowatch.fleet import Route
from heliowatch.pipeline.delivery import refusals
from heliowatch.pipeline.delivery.channels import (
    Senders,
    describe,
    destinations,
    encode,
    hand_over,
    platform_team,
)
from heliowatch.pipeline.delivery.recipients import waiting_by_route
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import outbox
from heliowatch.storage.leases import LIFETIME, Lease
from heliowatch.util import wording
from heliowatch.util.deadline import Deadline, in_background
from heliowatch.util.errors import HeliowatchError, Trouble

log = logging.getLogger(__name__)

TIME_LIMIT = 600
"""Seconds for one delivery, unless the caller has less."""
# Past this many failures a message may itself be at fault, so later ones no longer wait for it.
_ATTEMPTS_IN_ORDER = 10
# A longer pause is left to the task's next try, so that it holds no worker.
_LONGEST_PAUSE = 60
_PAUSES_PER_MESSAGE = 3
# No send starts with less time left: one that is cut short may arrive, and is then sent again.
_SHORTEST_SEND = 2
# After the deadline, for a sender that has timed out to record that and give back its lease.
_GRACE = 1


@dataclass
class Delivery:
    sent: int = 0
    failures: list[str] = field(default_factory=list)
    """A sentence for each route that did not get its messages."""


def deliver(workspace: Workspace, senders: Senders, deadline: Deadline | None = None) -> Delivery:
    """Send each route's messages, oldest first. What fails stays for the next call."""
    deadline = deadline or Deadline(TIME_LIMIT)
    routes = workspace.fleet.alerts

    def send(route: Route) -> Delivery:
        with wait_for_lease(workspace, f"route:{outbox.key(route)}", deadline):
            return _send_waiting(workspace, route, senders, deadline)

    results = _on_each(routes, send, deadline)
    # A refusal on one route may have queued a report on another, which had finished by then.
    team = {outbox.key(route) for route in platform_team(routes)}
    done = {key for key in team if not results[key].failures}
    late = [route for route, _ in waiting(workspace) if outbox.key(route) in done]
    return _total([*results.values(), *_on_each(late, send, deadline).values()])


def send_now(
    routes: Sequence[Route],
    senders: Senders,
    message: Message,
    events: Sequence[Event] = (),
    deadline: Deadline | None = None,
) -> Delivery:
    """Past the outbox, so with no retry."""
    return send_each(routes, senders, lambda _: (message, events), deadline)


def send_each(
    routes: Sequence[Route],
    senders: Senders,
    write: Callable[[Route], tuple[Message, Sequence[Event]]],
    deadline: Deadline | None = None,
) -> Delivery:
    """The same, with a message that is written for each route."""

    def send(route: Route) -> Delivery:
        message, events = write(route)
        hand_over(route, senders, encode(route, message, events=events))
        return Delivery(sent=1)

    return _total(_on_each(routes, send, deadline or Deadline(TIME_LIMIT)).values())


def waiting(workspace: Workspace) -> list[tuple[Route, Row]]:
    """Each unsent message's row in the outbox, with the route that carries it."""
    with workspace.db.read() as connection:
        messages = waiting_by_route(connection, workspace.fleet.alerts)
    return [
        (route, message)
        for key, (route, *_) in destinations(workspace.fleet.alerts).items()
        for message in messages[key]
    ]


def discard(workspace: Workspace, number: int) -> None:
    with workspace.db.write() as connection:
        if not outbox.finish(connection, number):
            raise HeliowatchError(f"no message {number} is waiting in the outbox")


def wait_for_lease(workspace: Workspace, name: str, deadline: Deadline | None = None) -> Lease:
    """Waits long enough for a dead holder's lease to expire, unless `deadline` comes first."""
    expiry = Deadline(1.5 * LIFETIME.total_seconds())
    while not (lease := Lease.take(workspace.db, name)):
        if not expiry.left or (deadline and not deadline.left):
            raise Trouble("another task is still busy with these messages; try again")
        time.sleep(0.1)
    return lease


def _on_each(
    routes: Sequence[Route], send: Callable[[Route], Delivery], deadline: Deadline
) -> dict[str, Delivery]:
    """Each destination has a thread of its own, so that none waits for another's server."""
    firsts = {key: route for key, (route, *_) in destinations(routes).items()}
    jobs = {key: in_background(partial(send, route)) for key, route in firsts.items()}
    wait(jobs.values(), deadline.left + _GRACE)
    results = {}
    for key, job in jobs.items():
        error = job.exception() if job.done() else Trouble("the server did not answer in time")
        label = firsts[key].label
        results[key] = Delivery(0, [f"{label}: {describe(error)}"]) if error else job.result()
    return results


def _total(results: Iterable[Delivery]) -> Delivery:
    total = Delivery()
    for result in results:
        total.sent += result.sent
        total.failures += result.failures
    return total


def _send_waiting(
    workspace: Workspace, route: Route, senders: Senders, deadline: Deadline
) -> Delivery:
    with workspace.db.read() as connection:
        messages = waiting_by_route(connection, workspace.fleet.alerts)[outbox.key(route)]
    sent, last_error = 0, ""
    for message in messages:
        error = _send(workspace, route, senders, message, deadline)
        if error is None:
            sent += 1
            log.info("Sent %r by %s.", message.subject, route.label)
            continue
        last_error = describe(error)
        # One recipient's full mailbox must not keep later messages from the others.
        in_order = message.attempts < _ATTEMPTS_IN_ORDER and not isinstance(
            error, RecipientsRefused
        )
        if in_order or isinstance(error, RateLimited):
            break
    if sent == len(messages):
        return Delivery(sent)
    how_many = wording.count(len(messages) - sent, "message")
    return Delivery(sent, [f"{route.label}: {how_many} still in the outbox: {last_error}"])


def _send(
    workspace: Workspace, route: Route, senders: Senders, message: Row, deadline: Deadline
) -> Exception | None:
    """Send one message and record how that went. Returns why it still waits, if it does."""
    retry_at = message.retry_at
    for _ in range(_PAUSES_PER_MESSAGE):
        pause = max(0.0, (retry_at - datetime.now(UTC)).total_seconds()) if retry_at else 0.0
        if pause > min(_LONGEST_PAUSE, deadline.left - _SHORTEST_SEND):
            return RateLimited("not tried", pause) if pause else Trouble("no time was left")
        time.sleep(pause)
        error = None
        try:
            hand_over(route, senders, message.body, outbox.settled(message))
        except Exception as raised:  # Each service's library has exceptions of its own.
            error = raised
        retry_at = None
        if isinstance(error, RateLimited):
            retry_at = datetime.now(UTC) + timedelta(seconds=error.seconds)
        with workspace.db.write() as connection:
            if error is None or (
                isinstance(error, RecipientsRefused)
                and refusals.record(connection, workspace.fleet.alerts, route, message, error)
            ):
                outbox.finish(connection, message.id)
                return None
            outbox.note_failure(connection, message.id, describe(error), retry_at)
        if retry_at is None:
            break
    return error
