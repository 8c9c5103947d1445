"""A plant's samples of a day that has not ended, read and checked in memory."""

import logging
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import partial
from operator import attrgetter

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.domain.readings import Readings
from heliowatch.expectation.reference import neighbours
from heliowatch.fleet import Plant, Source
from heliowatch.ingest.partition import TIME
from heliowatch.physics.grid import to_readings
from heliowatch.pipeline.calendar import DAY, last_complete_day
from heliowatch.pipeline.nightly.ingest.arrivals import join, with_current_ids
from heliowatch.pipeline.nightly.ingest.scope import Scope
from heliowatch.pipeline.nightly.ingest.source import Found, Past, SourceReader
from heliowatch.pipeline.nightly.validate import inspect, units_read
from heliowatch.pipeline.workspace import Workspace
from heliowatch.quality.batch import Batch
from heliowatch.quality.scale import Scales
from heliowatch.quality.suite import check_expectations
from heliowatch.sources import list_pieces, sql
from heliowatch.sources.access import Access
from heliowatch.sources.contract import Period, Piece, Unavailable, midnight
from heliowatch.sources.fetching.schedule import Want
from heliowatch.sources.fetching.today import fetch_today
from heliowatch.sources.services import service
from heliowatch.storage.lake import concatenate, to_frame
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import checks, files
from heliowatch.util.errors import HeliowatchError

log = logging.getLogger(__name__)

Fetched = Mapping[tuple[str, str], bytes | None]
"""By plant and source's name: a web service's rows of today, or None if it has none."""
_NEIGHBOURS = 30
_NO_PAST = Past(lambda digest: None, lambda days: concatenate([]))


def local_day(plant: Plant, now: datetime) -> date:
    return last_complete_day(plant, now) + DAY


def fetch(workspace: Workspace, plants: Sequence[Plant], now: datetime) -> Fetched:
    """An account that is busy, or has no calls to spare, is left out."""
    fleet, found = workspace.fleet, dict[tuple[str, str], bytes | None]()
    for account in {s.account for plant in plants for s in plant.sources if not s.is_weather} - {
        ""
    }:
        # The night needs calls for all of the account's plants, whichever are watched here.
        wants = {
            (plant.id, source.name): Want.of(
                service(account), source, plant, Scope(now=now).period(plant), fleet.catch_up_days
            )
            for plant in fleet.plants
            for source in plant.sources
            if source.account == account
        }
        watched = {plant.id: plant for plant in plants}
        asked = {key: watched[key[0]] for key in wants if key[0] in watched}
        try:
            if lease := Lease.take(workspace.db, f"account:{account}"):
                with lease:
                    access = workspace.replies, workspace.connections
                    found |= fetch_today(account, wants, asked, now, *access)
        except (HeliowatchError, OSError) as error:
            log.warning("%s: %s", account, error)
    return found


@dataclass
class Today:
    """Remembers each plant's production, since it may be a neighbour of the next."""

    workspace: Workspace
    access: Access
    now: datetime
    fetched: Fetched
    _production: dict[str, pd.Series] = field(default_factory=dict)

    def readings(self, plant: Plant) -> Readings:
        readings = _read(self.workspace, self.access, plant, self.now, self.fetched)
        production = neighbours.production_of(plant, readings.day, readings.values("power_ac"))
        self._production[plant.id] = pd.Series(production, readings.seconds)
        return readings

    def with_neighbours(self, readings: Readings, plant: Plant, ids: Collection[str]) -> Readings:
        series = {}
        for other in (one for one in self.workspace.index.near(plant) if one.id in ids):
            if other.id not in self._production:
                self._production[other.id] = pd.Series(dtype=float)
                with suppress(HeliowatchError, OSError):  # That plant's own watch reports it.
                    self.readings(other)
            series[other.id] = self._production[other.id].reindex(readings.seconds).to_numpy()
        return neighbours.with_neighbours(readings, series)


def _read(
    workspace: Workspace, access: Access, plant: Plant, now: datetime, fetched: Fetched
) -> Readings:
    """The samples before `now`. Raises `Unavailable` if a source's data is not known."""
    day = local_day(plant, now)
    with workspace.db.read() as connection:
        stamps = files.stamps(connection, [plant.id])[plant.id]
        checked = checks.last_before(connection, [plant.id], day).get(plant.id)
    # It holds what was pushed, and what the night took from files that have not changed since.
    rows = concatenate(workspace.lake.tables("raw", plant.id, [day]).values())
    rows = with_current_ids(rows, plant.current_ids)
    start = pa.scalar(midnight(day, plant.timezone), TIME)
    today = (pc.field("timestamp") >= start) & (pc.field("timestamp") < pa.scalar(now, TIME))
    for source in (one for one in plant.sources if not one.is_weather):
        reader = SourceReader(plant, source, _NO_PAST)
        pieces = sorted(_pieces(source, plant, day, access, fetched), key=attrgetter("modified"))
        found = [Found(*piece, piece.name) for piece in pieces]
        # Only a file that was written today can hold today, but a server's clock may be off.
        recent = min([now.timestamp(), *(file.modified for file in found[-1:])])
        changed = [
            file
            for file in found
            if stamps.get(file.key) != reader.stamp(file)
            and file.modified >= recent - DAY.total_seconds()
        ]
        if not changed:
            continue
        with workspace.db.read() as connection:
            keys = {file.key for file in changed + found[-_NEIGHBOURS:]}
            seen = files.seen(connection, plant.id, [*keys])
        for entry, arrival in reader.changes(changed, seen):
            if arrival:
                own = with_current_ids(arrival.rows.filter(today), plant.current_ids)
                rows = join(rows, replace(arrival, rows=own, misread=None), lambda file: False)
            elif entry.problem and entry.path == found[-1].key:
                raise Unavailable(entry.problem)
    if len(rows := rows.filter(today)):
        batch = Batch(plant, rows)
        scales = Scales.load(checked.scales if checked else {})
        inspect(batch, scales, [day], units_read(workspace, plant))
        check_expectations([batch], team=[])  # The team's own take too long for every hour.
        rows = batch.samples()
    return to_readings(plant, to_frame([rows]), [day])


def _pieces(
    source: Source, plant: Plant, day: date, access: Access, fetched: Fetched
) -> list[Piece]:
    name, zone = f"{source.name}, today", plant.timezone
    if source.sql:
        # A query may filter a column of local times, which reaches up to 14 hours further.
        times = midnight(day - DAY, zone), midnight(day + 2 * DAY, zone)
        return [Piece(name, "", 0, partial(sql.read, source, access, plant.id, *times))]
    if source.api:
        if (plant.id, source.name) not in fetched:
            raise Unavailable(f"{source.name} was not asked, or did not answer.")
        return [Piece(name, "", 0, lambda: fetched[plant.id, source.name])]
    listing = list_pieces(source, plant, Period(day, day), {}, access)
    if listing.failure:
        raise Unavailable(listing.failure)
    return listing.pieces
