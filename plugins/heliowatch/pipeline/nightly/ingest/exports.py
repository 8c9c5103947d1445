"""The ingest stage: what is new or changed in each source into raw partitions."""

import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from operator import attrgetter

from heliowatch.domain.findings import DataFinding
from heliowatch.fleet import Plant
from heliowatch.pipeline.nightly.ingest.intake import Intake
from heliowatch.pipeline.nightly.ingest.scope import Scope
from heliowatch.pipeline.nightly.ingest.source import Found, SourceReader
from heliowatch.pipeline.stage import each_plant
from heliowatch.pipeline.workspace import Workspace
from heliowatch.sources import list_pieces
from heliowatch.sources.access import Access
from heliowatch.sources.contract import Unavailable
from heliowatch.storage.ids import renaming
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import files, findings
from heliowatch.storage.records.outcomes import Outcome

_MOST_LOSSES = 20


def ingest(
    workspace: Workspace, plants: Sequence[Plant], scope: Scope | None = None
) -> list[Outcome]:
    """A plant fails if a source cannot be reached, after its other sources have been read."""
    access = Access(
        workspace.fleet, workspace.connections, workspace.replies, workspace.storage_options
    )
    with closing(access):
        work = partial(_ingest_plant, workspace, access, scope or Scope())
        return each_plant(workspace, plants, "ingest", work)


def _ingest_plant(
    workspace: Workspace, access: Access, scope: Scope, plant: Plant, lease: Lease
) -> Outcome:
    renaming.before_storing(workspace.fleet, workspace.folder, workspace.db, plant, lease)
    period = scope.period(plant)
    intake = Intake(workspace, plant, lease)
    present, troubles, failures, read = intake.present, [], [], 0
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
        troubles += listing.warnings
        failures += [listing.failure] * bool(listing.failure)
    intake.prepare([reader for reader, _ in listed])
    ranks = _times_of_precedence([file for one in listed for file in intake.changed(*one)])
    for reader, found in listed:
        try:
            read += intake.read(reader, found, ranks)
        except Unavailable as error:
            failures.append(str(error))
    intake.take_up_stored_days(period)
    if failures:
        return Outcome(plant.id, "ingest", "failed", " ".join(failures))

    with workspace.db.read() as connection:
        troubled = files.troubled(connection, plant.id)
        stored = findings.undated(connection, [plant.id], "ingest")[plant.id]
    gone = [key for key, entry in troubled.items() if key not in present and entry.problem]
    entries = [entry for key, entry in troubled.items() if key in present]
    troubles += [entry.problem for entry in entries if entry.problem]
    lost = [f"{e.path}: {loss}" for e in entries for loss in e.details.get("losses", [])]
    found_wrong = [DataFinding("export", text) for text in troubles]
    found_wrong += [DataFinding("unreadable", text) for text in lost[-_MOST_LOSSES:]]
    if gone or found_wrong != stored:
        with lease.write() as connection:
            files.forget(connection, plant.id, gone)
            findings.replace(connection, plant.id, "ingest", [None], found_wrong)
    if troubles:
        more = f" {len(troubles) - 3} more files have trouble." * (len(troubles) > 3)
        return Outcome(plant.id, "ingest", "warning", " ".join(troubles[:3]) + more)
    return Outcome(plant.id, "ingest", "ok", f"{read} of {len(present)} files were new or changed.")


def _times_of_precedence(found: list[Found]) -> dict[str, float]:
    """By key. Files copied together have times that mean nothing, and share the last of them."""
    times: dict[str, float] = {}
    shared, previous, now = 0.0, float("inf"), time.time()
    for file in sorted(found, key=attrgetter("modified"), reverse=True):
        if previous - file.modified >= 1:
            shared = min(file.modified, now)  # A wrong clock must not outrank all corrections.
        times[file.key], previous = shared, file.modified
    return times
