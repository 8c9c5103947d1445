"""One watch: look at each plant's day so far, and keep its provisional incidents up to date."""

from collections.abc import Callable, Sequence
from contextlib import closing
from datetime import date, datetime, timedelta
from functools import cache, partial

import pandas as pd
import sqlalchemy as sa

from heliowatch import expectation
from heliowatch.diagnosis import early
from heliowatch.diagnosis.features.day import Context, Day
from heliowatch.diagnosis.incidents.state import Memory, Symptom
from heliowatch.domain.incidents import Incident
from heliowatch.domain.learning import Model
from heliowatch.domain.readings import INTERVAL, Readings
from heliowatch.expectation.reference import neighbours
from heliowatch.fleet import Plant
from heliowatch.physics.sun import sun_position
from heliowatch.pipeline import logbook
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.queries.plant import Period
from heliowatch.pipeline.stage import each_plant
from heliowatch.pipeline.threads import one_thread
from heliowatch.pipeline.watch import today
from heliowatch.pipeline.workspace import Workspace
from heliowatch.sources.access import Access
from heliowatch.sources.contract import Unavailable
from heliowatch.storage import tables
from heliowatch.storage.database import upsert
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import checkpoints, incidents, progress, provisional
from heliowatch.storage.records.incidents import StoredIncident
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.storage.registry import EXPECTATION
from heliowatch.util import wording

STAGE = "watch"
_DATA_DELAY = timedelta(hours=1)


def watch(workspace: Workspace, plants: Sequence[Plant], now: datetime) -> list[Outcome]:
    """Plants where it is dark get no outcome."""
    now = pd.Timestamp(now).tz_convert("UTC").floor(INTERVAL).to_pydatetime()
    plants = [plant for plant in plants if _has_daylight(plant, now)]
    fetched = today.fetch(workspace, plants, now)
    access = Access(
        workspace.fleet, workspace.connections, workspace.replies, workspace.storage_options
    )

    days = today.Today(workspace, access, now, fetched)

    def work(plant: Plant, lease: Lease) -> Outcome:
        with workspace.db.read() as connection:
            state = progress.read(connection, plant.id)
        if state is None or state.last_day is None:
            return Outcome(plant.id, STAGE, "ok", "It is watched once it has been scanned.")
        if state.last_day >= today.local_day(plant, now):
            return Outcome(plant.id, STAGE, "ok", "That day has been scanned already.")
        try:
            readings = days.readings(plant)
        except Unavailable as error:
            return Outcome(plant.id, STAGE, "warning", f"Not watched: {error}")
        return Outcome(plant.id, STAGE, "ok", _look(days, plant, lease, readings))

    with closing(access), one_thread([]):
        return each_plant(workspace, plants, STAGE, work, patience=timedelta(minutes=2))


def _has_daylight(plant: Plant, now: datetime) -> bool:
    times = pd.DatetimeIndex([now - _DATA_DELAY, now])
    sun = sun_position(times, plant.latitude, plant.longitude)
    return bool((sun["apparent_elevation"] > 0).any())


def _look(days: today.Today, plant: Plant, lease: Lease, readings: Readings) -> str:
    workspace, now = days.workspace, days.now
    day, table = readings.days[0], tables.contacts
    with workspace.db.read() as connection:
        row = connection.execute(sa.select(table).where(table.c.plant == plant.id)).first()
        ongoing = _ongoing(connection, plant.id, day)
    before = early.Contact(*row[1:]) if row else None

    @cache
    def memory() -> Memory:
        with workspace.db.read() as connection:
            return checkpoints.read(connection, plant.id, day)

    stops, gaps = _stops_and_gaps(ongoing, memory)
    context = partial(_context, days, plant, readings, memory)
    seen = early.look(readings, now, before, {one.device for one in stops}, context)
    back = [one for one in stops if (one.device, Symptom.STOP) in seen.restored]
    back += [one for one in gaps if (one.device, Symptom.GAP) in seen.restored]
    new = _not_yet_known(seen.incidents, gaps)
    if seen.contact and (seen.contact != before or back or new):
        with lease.write() as connection:
            upsert(connection, table, [{"plant": plant.id, **seen.contact._asdict()}])
            _mark_restored(connection, back, day)
            _open(connection, plant.id, new, gaps)
    if seen.contact is None or seen.contact.newest < readings.sun.index[0] - DAY:
        return "Skipped: its data does not arrive during the day."
    return _summary(new, back)


def _stops_and_gaps(
    ongoing: Sequence[StoredIncident], memory: Callable[[], Memory]
) -> tuple[list[StoredIncident], list[StoredIncident]]:
    # An incident stays open for a while after a stop that ended before the evening.
    stops = [one for one in ongoing if one.diagnosed_cause != "data_gap"]
    stops = [one for one in stops if one.provisional or one.device in memory().down()]
    return stops, [one for one in ongoing if one.diagnosed_cause == "data_gap"]


def _not_yet_known(found: Sequence[Incident], gaps: Sequence[StoredIncident]) -> list[Incident]:
    lasting = {one.key[:2] for one in gaps if not one.withdrawn}
    return [one for one in found if one.key[:2] not in lasting]


def _mark_restored(connection: sa.Connection, back: Sequence[StoredIncident], day: date) -> None:
    for one in back:
        ending = {"closed_on": day, "last_seen_on": day} if one.provisional else {}
        provisional.change(connection, one.id, restored_on=day, **ending)


def _open(
    connection: sa.Connection, plant: str, new: Sequence[Incident], gaps: Sequence[StoredIncident]
) -> None:
    """A gap that the night withdrew as too short carries on as the new one."""
    for incident in new:
        name = provisional.add(connection, plant, incident)
        for gap in gaps:
            if gap.withdrawn and gap.key[:2] == incident.key[:2]:
                provisional.hand_over(connection, gap, [name])


def _summary(new: Sequence[Incident], back: Sequence[StoredIncident]) -> str:
    notes = [f"{one.device or 'whole plant'}: {wording.words(one.cause)}" for one in new]
    notes += [f"{one.device or 'whole plant'}: back" for one in back]
    return f"{wording.some(notes, 10) or 'Nothing new'}."


def _ongoing(connection: sa.Connection, plant: str, day: date) -> list[StoredIncident]:
    """Its stops and gaps that are not known to be over, even one too short for the last night."""
    column = tables.incidents.c
    late_gap = column.provisional & (column.cause == "data_gap") & (column.opened_on == day - DAY)
    chosen = column.closed_on.is_(None), column.continued_as.is_(None), ~column.withdrawn | late_gap
    found = incidents.read(connection, column.plant == plant, *chosen, withdrawn=True)
    causes = "outage", "grid_outage", "data_gap"
    return [
        one
        for one in found
        if (one.diagnosed_cause in causes or one.has_failed) and not one.is_restored
    ]


def _context(
    days: today.Today, plant: Plant, readings: Readings, memory: Callable[[], Memory]
) -> tuple[Day, Memory]:
    workspace, day = days.workspace, readings.days[0]
    model = Period(workspace, plant, day, day).model(EXPECTATION)[0] or Model()
    readings = days.with_neighbours(readings, plant, neighbours.names(model))
    known = Context(logbook.entries(workspace, plant), sensitivity=workspace.fleet.sensitivity)
    return early.so_far(expectation.expect(model, readings), known, memory()), memory()
