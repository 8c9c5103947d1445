"""The ingest stage: what is new or changed in each source into raw partitions."""

import heapq
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from operator import attrgetter

from heliowatch.domain.findings import DataFinding
from heliowatch.fleet import Plant
from heliowatch.pipeline.nightly.ingest.raw import Arrival, store
from heliowatch.pipeline.nightly.ingest.scope import Scope
from heliowatch.pipeline.nightly.ingest.source import Found, SourceReader
from heliowatch.pipeline.stage import each_plant
from heliowatch.pipeline.workspace import Workspace
from heliowatch.sources import list_pieces
from heliowatch.sources.access import Access
from heliowatch.sources.contract import Unavailable
from heliowatch.storage.ids import renaming
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import files, findings, manifest
from heliowatch.storage.records.files import SeenFile
from heliowatch.storage.records.outcomes import Outcome

_MOST_LOSSES = 20
_NEIGHBOURS = 30
_BATCH_ROWS = 500_000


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
    with workspace.db.read() as connection:
        stamps = files.stamps(connection, plant.id)
    present: set[str] = set()
    troubles, failures, read = [], [], 0
    for number, source in enumerate(workspace.fleet.sources_of(plant), 1):
        reader, again = SourceReader(plant, source), f" (source {number})"
        known = {key.removesuffix(again): own for key, own in reader.versions(stamps).items()}
        listing = list_pieces(source, plant, scope.period(plant), known, access)
        # Two sources may read one file, each for its own columns.
        found = [Found(*one, one.name + again * (one.name in present)) for one in listing.pieces]
        present.update(file.key for file in found)
        troubles += listing.warnings
        failures += [listing.failure] * bool(listing.failure)
        try:
            read += _ingest_source(workspace, lease, reader, found, stamps)
        except Unavailable as error:
            failures.append(str(error))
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


def _ingest_source(
    workspace: Workspace,
    lease: Lease,
    reader: SourceReader,
    found: list[Found],
    stamps: dict[str, str],
) -> int:
    """Returns how many files were parsed."""
    changed = [file for file in found if stamps.get(file.key) != reader.stamp(file)]
    if not changed:
        return 0
    # The latest files remember the source's order of day and month.
    latest = heapq.nlargest(_NEIGHBOURS + len(changed), found, key=attrgetter("modified"))
    with workspace.db.read() as connection:
        keys = {file.key for file in changed + latest}
        seen = files.seen(connection, reader.plant.id, [*keys])
    entries: list[SeenFile] = []
    arrivals: list[Arrival] = []
    read = 0
    own = {key: seen[key] for key in keys & set(seen)}
    try:
        for entry, arrival in reader.changes(_in_order_of_arrival(changed), own):
            entries.append(entry)
            arrivals += [arrival] if arrival else []
            read += arrival is not None
            if sum(len(each.rows) for each in arrivals) > _BATCH_ROWS:
                _commit(workspace, reader.plant, lease, entries, arrivals)
                entries, arrivals = [], []
    except Unavailable:
        _commit(workspace, reader.plant, lease, entries, arrivals)  # What came before is kept.
        raise
    _commit(workspace, reader.plant, lease, entries, arrivals)
    return read


def _commit(
    workspace: Workspace,
    plant: Plant,
    lease: Lease,
    entries: list[SeenFile],
    arrivals: list[Arrival],
) -> None:
    if entries:
        digests = store(workspace.lake, plant, arrivals)
        with lease.write() as connection:
            manifest.mark_ingested(connection, plant.id, digests)
            files.record(connection, plant.id, entries)


def _in_order_of_arrival(found: list[Found]) -> list[Found]:
    """Oldest first. Files copied together have times that mean nothing, and go by name."""
    ranks: dict[str, int] = {}
    rank, last = 0, float("-inf")
    for file in sorted(found, key=attrgetter("modified")):
        rank += file.modified - last >= 1
        ranks[file.name], last = rank, file.modified
    return sorted(found, key=lambda file: (ranks[file.name], file.name))
