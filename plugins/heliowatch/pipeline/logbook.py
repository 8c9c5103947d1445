"""Read a plant's logbook for a stage, and store its problems, exclusions and last good copy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from heliowatch.diagnosis.causes import CAUSES
from heliowatch.domain.contract import Exclusion
from heliowatch.domain.entries import Entry
from heliowatch.domain.findings import DataFinding
from heliowatch.fleet import Fleet, Plant
from heliowatch.logbook.files import fetch, shown_name
from heliowatch.pipeline.workspace import Workspace
from heliowatch.sources.access import FileAccess
from heliowatch.sources.contract import Connections, NoConnections
from heliowatch.storage.contract import exclusions
from heliowatch.storage.records import findings
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.slug import slug

if TYPE_CHECKING:  # It brings all the readers of exports, and most plants have no logbook.
    from heliowatch.logbook.parse import Logbook

STAGE = "logbook"
_MOST_PROBLEMS = 20


def entries(workspace: Workspace, plant: Plant) -> list[Entry]:
    """What can be read of it. Its problems are stored as findings, and never stop a scan."""
    return entries_of(workspace, [plant])[plant.id]


def entries_of(workspace: Workspace, plants: Sequence[Plant]) -> dict[str, list[Entry]]:
    """`entries` by plant. Exclusions are stored too, so that no page has to read a logbook."""
    ids = [plant.id for plant in plants]
    with workspace.db.read() as connection:
        stored = findings.undated(connection, ids, STAGE)
        logged = exclusions.read(connection, ids, exclusions.LOGGED)
    with closing(
        FileAccess(workspace.fleet, workspace.connections, workspace.storage_options)
    ) as access:
        return {
            plant.id: _entries(workspace, access, plant, stored[plant.id], logged[plant.id])
            for plant in plants
        }


def _entries(
    workspace: Workspace,
    access: FileAccess,
    plant: Plant,
    stored: list[DataFinding],
    logged: list[Exclusion],
) -> list[Entry]:
    book, everything = _read_or_recall(workspace, access, plant) if plant.logbook else (None, [])
    problems = everything[:_MOST_PROBLEMS]
    if more := len(everything) - len(problems):
        problems.append(f"{shown_name(plant)}: {more} more lines have problems.")
    found = [DataFinding(STAGE, problem) for problem in problems]
    excluded = sorted(book.exclusions if book else [], key=lambda one: one.starts_at.timestamp())
    if found != stored or excluded != [replace(one, id=None) for one in logged]:
        with workspace.db.write() as connection:
            findings.replace(connection, plant.id, STAGE, [None], found)
            exclusions.replace_logged(connection, plant.id, excluded)
    return list(book.entries) if book else []


def read(
    fleet: Fleet,
    plant: Plant,
    storage_options: Mapping[str, Any] | None = None,
    connections: Connections | None = None,
) -> Logbook:
    """Raises HeliowatchError if the logbook or the taxonomy cannot be read at all."""
    with closing(
        FileAccess(fleet, connections or NoConnections(), storage_options or {})
    ) as access:
        return _parse(plant, *fetch(access, plant))


def _read_or_recall(
    workspace: Workspace, access: FileAccess, plant: Plant
) -> tuple[Logbook | None, list[str]]:
    """With its problems. A file that is away must not turn past planned work into outages."""
    paths = [f"logbooks/{slug(plant.id)}/{name}" for name in ("logbook", "taxonomy")]
    kept = workspace.folder.get(paths)
    try:
        files = fetch(access, plant)
        book = _parse(plant, *files)
    except HeliowatchError as error:
        with suppress(HeliowatchError, KeyError):
            recalled = _parse(plant, *(kept[path] for path in paths))
            return recalled, [f"{error} Its last readable version is used."]
        return None, [f"{error} The scan goes on without the logbook."]
    if kept != (copies := dict(zip(paths, files, strict=True))):
        workspace.folder.put(copies)
    return book, book.problems


def _parse(plant: Plant, data: bytes, taxonomy: bytes) -> Logbook:
    from heliowatch.logbook.parse import read_logbook
    from heliowatch.logbook.taxonomy import load_taxonomy

    return read_logbook(data, shown_name(plant), plant, load_taxonomy(taxonomy, tuple(CAUSES)))
