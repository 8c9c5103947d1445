"""The watch's incidents, until the night carries them on or withdraws them.

The scan never reads them, so it finds the same with or without the watch.
"""

from collections.abc import Sequence
from datetime import UTC, date, datetime

import sqlalchemy as sa

from heliowatch.domain.incidents import PLANT, Incident
from heliowatch.storage.database import upsert
from heliowatch.storage.records import incidents
from heliowatch.storage.records.incidents import StoredIncident
from heliowatch.storage.tables import incidents as table
from heliowatch.storage.tables import told, verdicts

_STOPS = ("outage", "grid_outage")


def add(connection: sa.Connection, plant: str, incident: Incident) -> str:
    """Returns its id. A fault that returns on the same day reopens its incident."""
    own = table.c.plant == plant, table.c.provisional
    key = sa.tuple_(table.c.device, table.c.symptom, table.c.opened_on) == incident.key
    if known := connection.scalar(sa.select(table.c.id).where(*own, key)):
        again = incident.model_dump(exclude={"lost_kwh"}) | {"restored_on": None}
        change(connection, known, **again, lost_kwh=table.c.lost_kwh + incident.lost_kwh)
        return known
    row = incidents.new_row(connection, plant, incident) | incident.model_dump()
    row |= {"provisional": True, "noticed": True, "found_live": True, "changed_live": False}
    upsert(connection, table, [row | {"updated_at": datetime.now(UTC)}])
    return row["id"]


def change(connection: sa.Connection, incident_id: str, **values: object) -> None:
    one = table.update().where(table.c.id == incident_id)
    connection.execute(one.values(**values, updated_at=datetime.now(UTC)))


def plants_waiting(connection: sa.Connection, plants: Sequence[str]) -> set[str]:
    """Those of the plants that have one to `settle`."""
    own = table.c.plant.in_(plants), table.c.provisional, ~table.c.withdrawn
    return set(connection.scalars(sa.select(table.c.plant).where(*own)))


def settle(connection: sa.Connection, plant: str, last: date) -> None:
    """Once the scan has published the days up to `last`: withdraw those that it did not take over.

    It may have found the same fault as the return of an earlier one, or as the whole plant's.
    """
    own = table.c.plant == plant
    waiting = incidents.read(connection, own, table.c.provisional, table.c.opened_on <= last)
    if not waiting:
        return
    since = table.c.last_seen_on >= waiting[0].opened_on
    scanned = incidents.read(connection, own, ~table.c.provisional, since)
    # Of several that become one, a route should go on believing what is still open.
    for one in sorted(waiting, key=lambda one: not one.is_restored):
        heirs = [other for other in scanned if _carries_on(other, one)]
        heirs.sort(key=lambda other: (other.device != one.device, other.cause != one.cause))
        if heirs:
            hand_over(connection, one, [heirs[0].id] if one.device else [h.id for h in heirs])
        else:
            change(connection, one.id, withdrawn=True, lost_kwh=0.0)


def hand_over(connection: sa.Connection, old: StoredIncident, heirs: Sequence[str]) -> None:
    """The routes know each heir as they knew `old`, and the first gets its reviews."""
    beliefs = connection.execute(sa.select(told).where(told.c.incident == old.id)).mappings().all()
    for heir in heirs:
        upsert(connection, told, [{**belief, "incident": heir} for belief in beliefs])
        change(connection, heir, restored_on=old.restored_on, noticed=True)
    connection.execute(told.delete().where(told.c.incident == old.id))
    reviews = verdicts.update().where(verdicts.c.incident == old.id)
    connection.execute(reviews.values(incident=heirs[0]))
    if old.cause != old.diagnosed_cause:
        incidents.correct_cause(connection, heirs[0], old.cause)
    change(connection, old.id, withdrawn=True, lost_kwh=0.0, continued_as=heirs[0])


def _carries_on(scanned: StoredIncident, early: StoredIncident) -> bool:
    """A gap may turn out to be a stop, but a stop that was measured is no gap."""
    alike = scanned.diagnosed_cause in (*_STOPS, early.diagnosed_cause) or scanned.has_failed
    same_place = scanned.device in (early.device, PLANT)
    same_place |= early.device == PLANT and early.diagnosed_cause in _STOPS
    in_time = scanned.started_on <= early.last_seen_on and early.opened_on <= scanned.last_seen_on
    return alike and same_place and in_time and not scanned.component
