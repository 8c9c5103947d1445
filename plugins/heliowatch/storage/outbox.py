"""Messages that wait to be sent, and what each route has been notified of."""

import hashlib
import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime

import sqlalchemy as sa

from heliowatch.fleet import Route
from heliowatch.storage.database import upsert
from heliowatch.storage.tables import incidents, outbox, routes, told, told_unassessed

SEEN = ""
"""In place of a route: the endings already considered, so that a new route gets no old ones."""


@dataclass(frozen=True)
class Told:
    """What a route believes of an incident."""

    state: str
    """open, closed, withdrawn; snoozed: open, with a reminder to come; or restored: over, as far
    as the watch can tell."""
    severity: int
    category: str
    closed_on: date | None
    repair_check: int = 0
    """The id of the review that last confirmed or rejected a repair."""


def key(route: Route) -> str:
    """Stored, so it must never change: the route would be notified of everything anew."""
    destination = "\0".join([route.channel, route.connection, *sorted(set(route.to))])
    return hashlib.sha256(destination.encode()).hexdigest()[:16]


def add(connection: sa.Connection, route: str, occasion: str, subject: str, body: bytes) -> None:
    row = {"route": route, "occasion": occasion, "subject": subject, "body": body}
    now = datetime.now(UTC)
    connection.execute(outbox.insert().values(**row, queued_at=now, attempts=0, error=""))


def has(connection: sa.Connection, route: str, occasion: str) -> bool:
    query = sa.select(outbox.c.id).where(outbox.c.route == route, outbox.c.occasion == occasion)
    return connection.execute(query.limit(1)).first() is not None


def waiting(connection: sa.Connection) -> list[sa.Row]:
    """Oldest first."""
    query = sa.select(outbox).where(outbox.c.done_at.is_(None))
    return list(connection.execute(query.order_by(outbox.c.id)))


def finish(connection: sa.Connection, message: int) -> bool:
    """Take a waiting message out. Its row stays, without the body, so it is not queued again."""
    one = outbox.update().where(outbox.c.id == message, outbox.c.done_at.is_(None))
    return bool(connection.execute(one.values(done_at=datetime.now(UTC), body=b"")).rowcount)


def note_failure(
    connection: sa.Connection, message: int, error: str, retry_at: datetime | None = None
) -> None:
    """`retry_at` is the end of a pause that the server asked for."""
    one = outbox.update().where(outbox.c.id == message)
    connection.execute(one.values(attempts=outbox.c.attempts + 1, error=error, retry_at=retry_at))


def settled(message: sa.Row) -> set[str]:
    """The recipients who have a waiting message already, or were given up on."""
    return set(json.loads(message.settled or "[]"))


def settle(connection: sa.Connection, message: int, recipients: Collection[str]) -> None:
    one = outbox.update().where(outbox.c.id == message)
    connection.execute(one.values(settled=json.dumps(sorted(recipients))))


def fresh_ending() -> sa.ColumnElement[bool]:
    """Incidents that a nightly scan has closed or withdrawn since messages were last queued."""
    seen = told.alias()
    considered = sa.exists().where(
        seen.c.route == SEEN,
        seen.c.incident == incidents.c.id,
        seen.c.closed_on.is_not_distinct_from(incidents.c.closed_on),
        (seen.c.state == "withdrawn") == incidents.c.withdrawn,
    )
    ended = incidents.c.withdrawn | incidents.c.closed_on.is_not(None)
    return ended & incidents.c.changed_live & ~considered


def may_be_news(routes: Collection[str]) -> sa.ColumnElement[bool]:
    """Incidents that are open, have just ended, or that one of the routes believes open."""
    believed = told.alias()
    believed_open = sa.select(believed.c.incident).where(
        believed.c.route.in_(routes), believed.c.state.in_(["open", "snoozed", "restored"])
    )
    is_open = incidents.c.closed_on.is_(None) & ~incidents.c.withdrawn
    return is_open | incidents.c.id.in_(believed_open) | fresh_ending()


def beliefs(
    connection: sa.Connection, route: str, condition: sa.ColumnElement[bool]
) -> dict[str, Told]:
    """What the route was last notified of the incidents that meet the condition."""
    query = sa.select(told).join(incidents, incidents.c.id == told.c.incident)
    rows = connection.execute(query.where(told.c.route == route, condition))
    return {row.incident: Told(*row[2:]) for row in rows}


def remember(connection: sa.Connection, route: str, changed: Mapping[str, Told]) -> None:
    rows = [{"route": route, "incident": name, **asdict(one)} for name, one in changed.items()]
    upsert(connection, told, rows)


def believed_unassessed(connection: sa.Connection, route: str) -> set[str]:
    query = sa.select(told_unassessed.c.plant).where(told_unassessed.c.route == route)
    return set(connection.scalars(query))


def remember_unassessed(connection: sa.Connection, route: str, plants: Collection[str]) -> None:
    connection.execute(told_unassessed.delete().where(told_unassessed.c.route == route))
    upsert(connection, told_unassessed, [{"route": route, "plant": plant} for plant in plants])


def last_routes(connection: sa.Connection) -> dict[str, list[Route]]:
    """By key, as they were when messages were last queued."""
    rows = connection.execute(sa.select(routes))
    return {row.route: [Route.model_validate(one) for one in row.settings] for row in rows}


def remember_routes(connection: sa.Connection, present: Mapping[str, Sequence[Route]]) -> None:
    connection.execute(routes.delete())
    rows = [
        {"route": route, "settings": [one.model_dump(exclude_defaults=True) for one in same]}
        for route, same in present.items()
    ]
    upsert(connection, routes, rows)


def inherit(connection: sa.Connection, route: str, predecessor: str) -> None:
    """Have a route believe of each incident what its predecessor did."""
    connection.execute(told.delete().where(told.c.route == route))
    copies = sa.select(sa.literal(route), *list(told.c)[1:]).where(told.c.route == predecessor)
    connection.execute(told.insert().from_select(list(told.c), copies))
