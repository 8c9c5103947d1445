"""The ingest stage: what is new or changed in each source into raw partitions."""

import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from operator import attrgetter

from heliowatch.domain.findings import DataFinding
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY, days_between
from heliowatch.pipeline.nightly.ingest.intake import Intake, record
from heliowatch.pipeline.nightly.ingest.scope import Scope
from heliowatch.pipeline.nightly.ingest.source import Found, SourceReader
from heliowatch.pipeline.stage import (
    Held,
    alone,
    in_batches,
    nightly_batch,
    one_by_one,
    write_together,
)
from heliowatch.pipeline.workspace import Workspace
from heliowatch.sources import list_pieces
from heliowatch.sources.access import Access
from heliowatch.sources.contract import Period, Unavailable
from heliowatch.storage.ids import renaming
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import files, findings, manifest
from heliowatch.storage.records.files import SeenFile
from heliowatch.storage.records.outcomes import Outcome

_MOST_LOSSES = 20


def ingest(
    workspace: Workspace, plants: Sequence[Plant], scope: Scope | None = None
) -> list[Outcome]:
    """A plant fails if a source cannot be reached, after its other sources have been read."""
    access = Access(
        workspace.fleet, workspace.connections, workspace.replies, workspace.storage_options
    )
    scope = scope or Scope()
    size = nightly_batch(plants) if scope.first is None else 1
    with closing(access):
        work = partial(_ingest_batch, workspace, access, scope)
        return in_batches(workspace, plants, "ingest", work, size)


@dataclass
class _Reading:
    """How it went with a plant's sources."""

    intake: Intake
    parsed: int = 0
    troubles: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def _ingest_batch(workspace: Workspace, access: Access, scope: Scope, held: Held) -> list[Outcome]:
    renamed = renaming.pending(workspace.db, [plant for plant, _ in held])
    with workspace.db.read() as connection:
        stamps = files.stamps(connection, [plant.id for plant, _ in held])
    intakes: dict[str, Intake] = {}  # Also of the plants that fail half-way.
    readings: dict[str, _Reading] = {}

    def read(plant: Plant, lease: Lease) -> Outcome:
        if plant.id in renamed:
            renaming.before_storing(workspace.fleet, workspace.folder, workspace.db, plant, lease)
            with workspace.db.read() as connection:
                stamps.update(files.stamps(connection, [plant.id]))
        intakes[plant.id] = Intake(workspace, plant, lease, stamps[plant.id])
        reading = _Reading(intakes[plant.id])
        _read_sources(workspace, access, plant, scope.period(plant), reading)
        readings[plant.id] = reading
        return Outcome(plant.id, "ingest")

    done = one_by_one("ingest", [(plant, partial(read, plant, lease)) for plant, lease in held])
    if any(intake.unrecorded[1] for intake in intakes.values()):
        with write_together(held) as connection:
            record(connection, intakes)
    reached = [(plant, lease) for plant, lease in held if plant.id in readings]
    concluded = _conclude(workspace, scope, reached, readings)
    return [concluded.get(outcome.plant, outcome) for outcome in done]


def _read_sources(
    workspace: Workspace, access: Access, plant: Plant, period: Period, reading: _Reading
) -> None:
    intake, present = reading.intake, reading.intake.present
    listed: list[tuple[SourceReader, list[Found]]] = []
    read_with: dict[str, list[str]] = defaultdict(list)
    for number, source in enumerate(workspace.fleet.sources_of(plant), 1):
        reader, again = SourceReader(plant, source, intake.past), f" (source {number})"
        versions = reader.versions(intake.stamps)
        known = {key.removesuffix(again): own for key, own in versions.items()}
        listing = list_pieces(source, plant, period, known, access)
        # Two sources may read one file, each for its own columns.
        found = []
        for one in listing.pieces:
            read_with[one.name].append(reader.given)
            found.append(Found(*one, one.name + again * (one.name in present), read_with[one.name]))
        present.update(file.key for file in found)
        listed.append((reader, found))
        reading.troubles += listing.warnings
        reading.failures += [listing.failure] * bool(listing.failure)
    intake.prepare([reader for reader, _ in listed])
    ranks = _times_of_precedence([file for one in listed for file in intake.changed(*one)])
    for reader, found in listed:
        try:
            reading.parsed += intake.read(reader, found, ranks)
        except Unavailable as error:
            reading.failures.append(str(error))


def _conclude(
    workspace: Workspace, scope: Scope, held: Held, readings: dict[str, _Reading]
) -> dict[str, Outcome]:
    """By plant, once all that was read is in the database."""
    periods = {plant.id: _recent_days(workspace, scope.period(plant)) for plant, _ in held}
    with workspace.db.read() as connection:
        entries = manifest.entries_in(connection, periods)
        troubled = files.troubled(connection, [*periods])
        stored = findings.undated(connection, [*periods], "ingest")

    def one(name: str, lease: Lease) -> Outcome:
        reading = readings[name]
        reading.intake.take_up_stored_days(days_between(*periods[name]), entries[name])
        if reading.failures:
            return Outcome(name, "ingest", "failed", " ".join(reading.failures))
        return _report(name, lease, reading, troubled[name], stored[name])

    return {
        plant.id: alone("ingest", plant, partial(one, plant.id, lease)) for plant, lease in held
    }


def _recent_days(workspace: Workspace, period: Period) -> tuple[date, date]:
    return min(period.first, period.last - workspace.fleet.catch_up_days * DAY), period.last


def _report(
    plant: str, lease: Lease, reading: _Reading, troubled: list[SeenFile], stored: list[DataFinding]
) -> Outcome:
    """Keep the findings in step with the files that have trouble now."""
    present = reading.intake.present
    gone = [entry.path for entry in troubled if entry.path not in present and entry.problem]
    entries = [entry for entry in troubled if entry.path in present]
    troubles = reading.troubles + [entry.problem for entry in entries if entry.problem]
    lost = [f"{e.path}: {loss}" for e in entries for loss in e.details.get("losses", [])]
    found_wrong = [DataFinding("export", text) for text in troubles]
    found_wrong += [DataFinding("unreadable", text) for text in lost[-_MOST_LOSSES:]]
    if gone or found_wrong != stored:
        with lease.write() as connection:
            files.forget(connection, plant, gone)
            findings.replace(connection, plant, "ingest", [None], found_wrong)
    if troubles:
        more = f" {len(troubles) - 3} more files have trouble." * (len(troubles) > 3)
        return Outcome(plant, "ingest", "warning", " ".join(troubles[:3]) + more)
    message = f"{reading.parsed} of {len(present)} files were new or changed."
    return Outcome(plant, "ingest", "ok", message)


def _times_of_precedence(found: list[Found]) -> dict[str, float]:
    """By key. Files copied together have times that mean nothing, and share the last of them."""
    times: dict[str, float] = {}
    shared, previous, now = 0.0, float("inf"), time.time()
    for file in sorted(found, key=attrgetter("modified"), reverse=True):
        if previous - file.modified >= 1:
            shared = min(file.modified, now)  # A wrong clock must not outrank all corrections.
        times[file.key], previous = shared, file.modified
    return times
