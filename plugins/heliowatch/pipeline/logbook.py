"""A plant's logbook, as the other stages get it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import fsspec

from heliowatch.diagnosis.causes import CAUSES
from heliowatch.domain.entries import Entry
from heliowatch.domain.findings import DataFinding
from heliowatch.fleet import Fleet, Plant
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import findings
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.secrets import masked, masked_url, secrets_in_url, split_login
from heliowatch.util.slug import slug

if TYPE_CHECKING:  # It brings all the readers of exports, and most plants have no logbook.
    from heliowatch.ingest.logbook import Logbook

STAGE = "logbook"
_MOST_PROBLEMS = 20


def entries(workspace: Workspace, plant: Plant) -> list[Entry]:
    """What can be read of it. Its problems are stored as findings, and never stop a scan."""
    return entries_of(workspace, [plant])[plant.id]


def entries_of(workspace: Workspace, plants: Sequence[Plant]) -> dict[str, list[Entry]]:
    with workspace.db.read() as connection:
        stored = findings.undated(connection, [plant.id for plant in plants], STAGE)
    return {plant.id: _entries(workspace, plant, stored[plant.id]) for plant in plants}


def _entries(workspace: Workspace, plant: Plant, stored: list[DataFinding]) -> list[Entry]:
    entries, everything = _read_or_recall(workspace, plant) if plant.logbook else ([], [])
    problems = everything[:_MOST_PROBLEMS]
    if more := len(everything) - len(problems):
        problems.append(f"{_name(plant)}: {more} more lines have problems.")
    if (found := [DataFinding(STAGE, problem) for problem in problems]) != stored:
        with workspace.db.write() as connection:
            findings.replace(connection, plant.id, STAGE, [None], found)
    return list(entries)


def read(fleet: Fleet, plant: Plant, storage_options: Mapping[str, Any] | None = None) -> Logbook:
    """Raises HeliowatchError if the logbook or the taxonomy cannot be read at all."""
    return _parse(plant, *_fetch(fleet, plant, storage_options or {}))


def _read_or_recall(workspace: Workspace, plant: Plant) -> tuple[list[Entry], list[str]]:
    """Entries and problems. A file that is away must not turn past planned work into outages."""
    fleet, options = workspace.fleet, workspace.storage_options
    paths = [f"logbooks/{slug(plant.id)}/{name}" for name in ("logbook", "taxonomy")]
    kept = workspace.folder.get(paths)
    try:
        files = _fetch(fleet, plant, options)
        book = _parse(plant, *files)
    except HeliowatchError as error:
        with suppress(HeliowatchError, KeyError):
            recalled = _parse(plant, *(kept[path] for path in paths))
            return recalled.entries, [f"{error} Its last readable version is used."]
        return [], [f"{error} The scan goes on without the logbook."]
    if kept != (copies := dict(zip(paths, files, strict=True))):
        workspace.folder.put(copies)
    return book.entries, book.problems


def _name(plant: Plant) -> str:
    return masked_url(str(plant.logbook))


def _parse(plant: Plant, data: bytes, taxonomy: bytes) -> Logbook:
    from heliowatch.ingest.logbook import read_logbook
    from heliowatch.logbook import load_taxonomy

    return read_logbook(data, _name(plant), plant, load_taxonomy(taxonomy, tuple(CAUSES)))


def _fetch(fleet: Fleet, plant: Plant, options: Mapping[str, Any]) -> tuple[bytes, bytes]:
    """The logbook, and the team's taxonomy from beside fleet.yaml or from include/ there."""
    path = fleet.locate(str(plant.logbook))
    same_store = "://" in path and path.partition("://")[0] == fleet.storage.partition("://")[0]
    places = (Path(fleet.locate(name)) for name in ("taxonomy.yaml", "include/taxonomy.yaml"))
    try:
        url, user, password = (
            split_login(path) if path.startswith(("ftp", "sftp")) else (path, None, None)
        )
        login = {"username": user, "password": password} if password else {}
        filesystem, inside = fsspec.core.url_to_fs(
            url, **{**(options if same_store else {}), **login}
        )
        taxonomy = next((place.read_bytes() for place in places if place.is_file()), b"")
        return filesystem.cat_file(inside), taxonomy
    except Exception as error:  # Each object store has exceptions of its own.
        reason = "there is no such file" if isinstance(error, FileNotFoundError) else error
        reason = masked(str(reason), secrets_in_url(path))
        raise HeliowatchError(
            f"cannot read {_name(plant)}: {reason}. Check `logbook` of the plant {plant.id!r}."
        ) from None
