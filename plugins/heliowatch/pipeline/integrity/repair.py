"""Rebuilding a plant's flawed days from what is left of them, and from its sources."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date

import pandas as pd
import pyarrow as pa

from heliowatch.fleet import Plant
from heliowatch.ingest.partition import as_table, rows_digest
from heliowatch.pipeline.integrity.survey import CHECKPOINTS, EXPECTED, MODELS, Flaw
from heliowatch.pipeline.nightly.ingest.arrivals import RECOVERED, Arrival, join
from heliowatch.pipeline.nightly.rewind import Rewind, drop_outdated
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import registry
from heliowatch.storage.lake import concatenate
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import files, manifest, progress
from heliowatch.storage.records.files import SeenFile
from heliowatch.storage.records.manifest import Entry


def rebuild(workspace: Workspace, plant: Plant, lease: Lease, flaws: Sequence[Flaw]) -> list[date]:
    """Make the database describe the lake, and leave the rest to the next ingest and validation.

    Returns the days whose exports are to be read again.
    """
    for flaw in flaws:
        if flaw.kind == "damaged" and flaw.area not in (MODELS, CHECKPOINTS):
            day = None if flaw.whole_month else flaw.day
            workspace.lake.set_aside(flaw.area, plant.id, flaw.day.replace(day=1), day)
    with workspace.db.read() as connection:
        entries = manifest.entries(connection, plant.id)
        seen = files.seen(connection, plant.id).values()
        versions = registry.versions(connection, plant.id)
    unlisted = {flaw.day for flaw in flaws if flaw.kind == "unlisted"}
    days = sorted({*_days(flaws, "raw"), *unlisted})
    digests = {}
    read_with: dict[str, str] = {}
    for day in days:
        raw = _rebuild_raw(workspace, plant, day, entries.get(day, Entry()), _files_of(day, seen))
        digests[day] = rows_digest(raw)
        if "settings" in raw.column_names:
            pairs = raw.group_by(["settings", "source"]).aggregate([]).drop_null().to_pylist()
            read_with |= {pair["settings"]: pair["source"] for pair in pairs}
    lost_models = {flaw.path for flaw in flaws if flaw.area == MODELS}
    with lease.write() as connection:
        manifest.mark_ingested(connection, plant.id, digests)
        manifest.mark_unvalidated(
            connection, plant.id, {*days, *_days(flaws, "samples", "rejected")}
        )
        manifest.mark_changed(connection, plant.id, _days(flaws, EXPECTED))
        files.record(connection, plant.id, _unread(seen, {str(day) for day in days}, read_with))
        # As a pruned one, a model is trained again when it is needed.
        lost = [replace(one, file="") for one in versions if one.file in lost_models]
        registry.record(connection, *lost)
    workspace.registry.remove([*lost_models])
    return days


def fall_back(
    workspace: Workspace, plant: Plant, lease: Lease, flaws: Sequence[Flaw]
) -> date | None:
    """Go back before the first damaged checkpoint, if any is. Returns the next day to scan."""
    if not (damaged := _days(flaws, CHECKPOINTS)):
        return None
    with lease.write() as connection:
        rewind, state = Rewind.within_scan(connection, plant), progress.read(connection, plant.id)
        state = state and rewind.fall_back(min(damaged), state)
        stale = drop_outdated(connection, [rewind])
    workspace.registry.remove(stale)
    return state.next_day if state else None


def _days(flaws: Iterable[Flaw], *areas: str) -> set[date]:
    return {flaw.day for flaw in flaws if flaw.area in areas and not flaw.whole_month}


def _files_of(day: date, seen: Iterable[SeenFile]) -> list[SeenFile]:
    return [file for file in seen if str(day) in file.details.get("days", ())]


def _rebuild_raw(
    workspace: Workspace, plant: Plant, day: date, entry: Entry, sources: Sequence[SeenFile]
) -> pa.Table:
    """Samples are a second copy of the raw rows, and stand in for those."""
    raw, samples, rejected = (
        concatenate(workspace.lake.tables(area, plant.id, [day]).values())
        for area in ("raw", "samples", "rejected")
    )
    are_current = bool(len(samples)) and rows_digest(samples) == entry.samples
    if are_current or not len(raw):
        # They rank with the last file that went into them, or else below whatever is read again.
        modified = _latest(sources) if are_current else 0.0
        rows = concatenate([samples, _as_rows(rejected)])
        raw = join(raw, Arrival(RECOVERED, RECOVERED, rows, modified), lambda _: False)
        workspace.lake.write("raw", plant.id, {day: raw})
    return raw


def _latest(sources: Iterable[SeenFile]) -> float:
    return max((file.details.get("modified", 0.0) for file in sources), default=0.0)


def _as_rows(rejected: pa.Table) -> pa.Table:
    if not len(rejected):
        return rejected
    values = rejected.to_pandas().drop_duplicates(["timestamp", "device", "signal"])
    rows = pd.pivot(values, index=["timestamp", "device"], columns="signal", values="value")
    return as_table(rows.reset_index())


def _unread(
    seen: Iterable[SeenFile], days: Collection[str], read_with: Mapping[str, str]
) -> list[SeenFile]:
    """The files with rows of those days, as if these had changed. Rows are grouped anew too.

    `read_with` has the stored rows' settings and sources. An older lake's may be outdated.
    """
    unread = [SeenFile(files.ZONE, "")]
    for file in seen:
        known = file.details.get("days", {})
        if any(day in days for day in known):
            settings = file.details["content"].partition(" ")[2]
            details = {
                "content": f"- {settings}",
                "days": {day: "" if day in days else digest for day, digest in known.items()},
                "earlier": read_with,
            }
            unread.append(replace(file, stamp="", details=file.details | details))
    return unread
