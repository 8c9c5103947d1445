"""The ingest stage: new and changed exports into raw partitions by plant and local day."""

import heapq
from collections.abc import Sequence
from functools import partial
from operator import attrgetter

from heliowatch.domain.findings import DataFinding
from heliowatch.fleet import Plant
from heliowatch.pipeline.ingest.files import Found, find_files, in_order_of_arrival
from heliowatch.pipeline.ingest.raw import Arrival, store
from heliowatch.pipeline.ingest.source import SourceReader
from heliowatch.pipeline.stage import each_plant, explain
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import files, findings, manifest
from heliowatch.storage.files import SeenFile
from heliowatch.storage.leases import Lease
from heliowatch.storage.outcomes import Outcome

_MOST_LOSSES = 20
_NEIGHBOURS = 30
_BATCH_ROWS = 500_000


def ingest(workspace: Workspace, plants: Sequence[Plant]) -> list[Outcome]:
    return each_plant(workspace, plants, "ingest", partial(_ingest_plant, workspace))


def _ingest_plant(workspace: Workspace, plant: Plant, lease: Lease) -> Outcome:
    with workspace.db.read() as connection:
        stamps = files.stamps(connection, plant.id)
    present: set[str] = set()
    troubles, read = [], 0
    logbook = workspace.fleet.locate(plant.logbook) if plant.logbook else None
    for number, source in enumerate(plant.sources, 1):
        try:
            found = find_files(workspace.fleet, source.path, workspace.storage_options)
        except Exception as error:  # Each file system has exceptions of its own.
            troubles.append(f"{source.path}: cannot be listed: {explain(error)}")
            continue
        # Two sources may read one file, each for its own columns.
        found = [
            file._replace(key=f"{file.name} (source {number})") if file.key in present else file
            for file in found
            if file.location != logbook
        ]
        if not found:
            troubles.append(f"No export matches {source.path!r}. Check the source's `path`.")
        present.update(file.key for file in found)
        read += _ingest_source(workspace, lease, SourceReader(plant, source), found, stamps)

    with lease.write() as connection:
        troubled = files.troubled(connection, plant.id)
        gone = [key for key, entry in troubled.items() if key not in present and entry.problem]
        files.forget(connection, plant.id, gone)
        entries = [entry for key, entry in troubled.items() if key in present]
        troubles += [entry.problem for entry in entries if entry.problem]
        lost = [f"{e.path}: {loss}" for e in entries for loss in e.details.get("losses", [])]
        found_wrong = [DataFinding("export", text) for text in troubles]
        found_wrong += [DataFinding("unreadable", text) for text in lost[-_MOST_LOSSES:]]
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
    for entry, arrival in reader.changes(in_order_of_arrival(changed), own):
        entries.append(entry)
        arrivals += [arrival] if arrival else []
        read += arrival is not None
        if sum(len(each.rows) for each in arrivals) > _BATCH_ROWS:
            _commit(workspace, reader.plant, lease, entries, arrivals)
            entries, arrivals = [], []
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
