"""Track the recipients that a server refused, and report those that will not get the message."""

import logging
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from sqlalchemy import Connection, Row

from heliowatch.alerts.message import Item, Message, Part
from heliowatch.alerts.refusals import RecipientsRefused
from heliowatch.alerts.webhook import Event, event_id
from heliowatch.fleet import Route
from heliowatch.pipeline.delivery.channels import (
    platform_team,
    queue_once,
    sees_whole_fleet,
    without_secrets,
)
from heliowatch.storage import outbox

log = logging.getLogger(__name__)

# As long as mail servers keep trying (RFC 5321, section 4.5.4.1).
_GIVE_UP_AFTER = timedelta(days=5)


def record(
    connection: Connection,
    routes: Sequence[Route],
    route: Route,
    message: Row,
    refusal: RecipientsRefused,
) -> bool:
    """Returns whether the message is finished.

    One that nobody has received waits, unless it was only for addresses that have been removed.
    """
    now, settled = datetime.now(UTC), outbox.settled(message)
    final = dict(refusal.permanent)
    # The age counts only after a first refusal: the server may have been down until now.
    if settled and now - message.queued_at > _GIVE_UP_AFTER:
        final |= refusal.temporary
    removed = final.keys() - {address for one in routes for address in one.to}
    if route.channel == "email" and removed == {*refusal.permanent, *refusal.temporary}:
        log.warning("%r is dropped for recipients that were removed: %s", message.subject, refusal)
        return True
    for recipient, reason in final.items():
        _report(connection, routes, route, message.subject, recipient, without_secrets(reason))
    if not settled and not refusal.accepted:
        return False
    outbox.settle(connection, message.id, {*settled, *refusal.accepted, *final})
    return refusal.temporary.keys() <= final.keys()


def _report(
    connection: Connection,
    routes: Sequence[Route],
    route: Route,
    subject: str,
    recipient: str,
    reason: str,
) -> None:
    """Once a week for each recipient, which also keeps a refused report from causing another."""
    log.warning("%s did not get %r: %s", recipient, subject, reason)
    occasion = f"refused {outbox.key(route)} {recipient} {datetime.now(UTC):%G-W%V}"
    item = Item(
        recipient,
        f"The message was: {subject}.",
        reasons=f"The server answered: {reason}",
        advice="Correct or remove this recipient in fleet.yaml or in the route's connection.",
    )
    report = Message(
        subject=f"heliowatch: messages do not reach {recipient}",
        title="A recipient was refused",
        lead=f"The route is {route.label}. Each recipient is reported at most once a week.",
        parts=[Part("Refused", [item])],
    )
    event = Event(id=event_id(occasion), type="recipient.refused", detail=f"{recipient}: {reason}")
    team = [
        one
        for one in platform_team(routes)
        if sees_whole_fleet(one) or outbox.key(one) == outbox.key(route)
    ]
    queue_once(connection, team, occasion, report, event)
