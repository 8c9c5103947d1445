"""What is missing or damaged among a plant's files, or differs from the database."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import pyarrow as pa
from sqlalchemy import Connection

from heliowatch.ingest.partition import rows_digest
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import curves, registry
from heliowatch.storage.lake import Lake
from heliowatch.storage.records import checkpoints, manifest
from heliowatch.storage.records.manifest import Entry
from heliowatch.util.errors import NeedsRepair

Kind = Literal["missing", "damaged", "different", "unlisted"]
MODELS, CHECKPOINTS = "models", "checkpoints"
EXPECTED = curves.area(registry.EXPECTATION)


@dataclass(frozen=True)
class Flaw:
    area: str
    kind: Kind
    day: date
    whole_month: bool = False
    """True for a compacted month's file; `day` is then its first."""
    path: str = ""
    """Of a model's file."""


def survey(workspace: Workspace, plant: str) -> list[Flaw]:
    """Reads every file of the plant."""
    with workspace.db.read() as connection:
        entries = manifest.entries(connection, plant)
        scanned = set(manifest.scanned_with(connection, plant, date.min, date.max))
        to_scan = manifest.changed_days(connection, [plant])[plant]
        versions = registry.versions(connection, plant)
        flaws = list(_damaged_checkpoints(connection, plant))
    scanned.difference_update(to_scan)
    live = {day: entry for day, entry in entries.items() if not entry.has_expired}
    # Samples that are about to be validated again may be ahead of the database, after a crash.
    wanted: dict[str, Mapping[date, str | None]] = {
        "raw": {day: _raw_digest(entry) for day, entry in live.items() if entry.has_raw_rows},
        "samples": {day: _samples_digest(entry) for day, entry in live.items() if entry.rows},
        "rejected": {
            day: None for day, entry in live.items() if entry.rejected and entry.has_raw_rows
        },
        **{curves.area(version.name): {} for version in versions},
        EXPECTED: {day: None for day, entry in live.items() if entry.rows and day in scanned},
    }
    expired = entries.keys() - live.keys()
    flaws += [
        flaw
        for area, digests in wanted.items()
        for flaw in _flaws(workspace.lake, area, plant, digests)
        if flaw.kind != "unlisted" or _is_news(flaw, entries.get(flaw.day, Entry()), expired)
    ]
    return [*flaws, *_lost_models(workspace, versions)]


def _lost_models(workspace: Workspace, versions: Sequence[registry.Version]) -> Iterator[Flaw]:
    for one in versions:
        if one.file and workspace.registry.load(one.file) is None:
            kind: Kind = "damaged" if workspace.folder.get([one.file]) else "missing"
            yield Flaw(MODELS, kind, one.due_on, path=one.file)


def _damaged_checkpoints(connection: Connection, plant: str) -> Iterator[Flaw]:
    for day in checkpoints.days(connection, plant):
        try:
            checkpoints.read(connection, plant, day)
        except checkpoints.Damaged:
            yield Flaw(CHECKPOINTS, "damaged", day)


def _raw_digest(entry: Entry) -> str | None:
    return None if entry.ingested == manifest.BEING_WRITTEN else entry.ingested


def _samples_digest(entry: Entry) -> str | None:
    return entry.samples if entry.validated == entry.ingested else None


def _is_news(flaw: Flaw, entry: Entry, expired: set[date]) -> bool:
    """Whether a file that the database does not list holds samples that it should."""
    if flaw.day in expired:
        return False
    return flaw.area == "raw" or (flaw.area == "samples" and entry.validated == entry.ingested)


def _flaws(lake: Lake, area: str, plant: str, wanted: Mapping[date, str | None]) -> Iterator[Flaw]:
    """`wanted` has each day that should be stored, with its digest where that is known."""
    found = set()
    for month in lake.months(area, plant):
        for day, rows in lake.survey(area, plant, month):
            found.add(day)
            if day is None:
                yield Flaw(area, "damaged", month, whole_month=True)
            elif isinstance(rows, NeedsRepair):
                yield Flaw(area, "damaged", day)
            elif kind := _compare(rows, day, wanted):
                yield Flaw(area, kind, day)
    yield from (Flaw(area, "missing", day) for day in wanted if day not in found)


def _compare(rows: pa.Table, day: date, wanted: Mapping[date, str | None]) -> Kind | None:
    if day not in wanted:
        return "unlisted" if len(rows) else None
    return "different" if wanted[day] and wanted[day] != rows_digest(rows) else None
