"""Stored rows go to their new local days when a plant's time zone changes."""

from datetime import date

import numpy as np
import pyarrow as pa

from heliowatch.fleet import Plant
from heliowatch.ingest.partition import local_days, row_hashes
from heliowatch.pipeline.nightly.ingest.arrivals import by_precedence
from heliowatch.pipeline.nightly.ingest.raw import RawDays
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.lake import concatenate
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import manifest


def regroup(workspace: Workspace, plant: Plant, lease: Lease) -> None:
    """A row is written to its new day before it leaves the old one, so a crash loses nothing."""
    with workspace.db.read() as connection:
        entries = manifest.entries(connection, plant.id)
    raw = RawDays(workspace, plant, lease)

    def change(days: dict[date, pa.Table]) -> None:
        digests = raw.write(days)
        with lease.write() as connection:
            manifest.mark_ingested(connection, plant.id, digests)

    for day in [day for day, entry in entries.items() if entry.has_raw_rows]:
        rows = next(raw.read([day]))[day]
        days = local_days(rows["timestamp"], plant.timezone)
        staying = days == np.datetime64(day)
        for other in np.unique(days[~staying]).tolist():
            there = next(raw.read([other]))[other]
            moving = rows.filter(days == np.datetime64(other))
            moving = moving.filter(~np.isin(row_hashes(moving), row_hashes(there)))
            change({other: by_precedence(concatenate([there, moving]))})
        if not staying.all():
            change({day: rows.filter(staying)})
