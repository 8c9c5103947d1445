"""A plant's logbook, as the other stages get it."""

import logging
from datetime import date
from pathlib import Path

import fsspec

from heliowatch.entries import Entry
from heliowatch.errors import HeliowatchError
from heliowatch.fleet import Fleet, Plant
from heliowatch.logbook import Logbook, Taxonomy, load_taxonomy, read_logbook
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import findings

log = logging.getLogger(__name__)

STAGE = "logbook"
_MOST_PROBLEMS = 20


def entries(workspace: Workspace, plant: Plant) -> list[Entry]:
    """What can be read of it. Its problems are stored as findings, and never stop a scan."""
    try:
        book = read(workspace, plant)
    except HeliowatchError as error:
        book = Logbook([], [f"{error} The scan goes on without the logbook."])
    problems = book.problems[:_MOST_PROBLEMS]
    if more := len(book.problems) - len(problems):
        problems.append(f"{plant.logbook}: {more} more lines have problems.")
    with workspace.db.read() as connection:
        known = findings.read(connection, plant.id, last=date.min)
    if problems != [finding.message for finding in known if finding.kind == STAGE]:
        found = [findings.Finding(STAGE, problem) for problem in problems]
        with workspace.db.write() as connection:
            findings.replace(connection, plant.id, STAGE, [None], found)
        for problem in problems:
            log.info("%s: %s", plant.id, problem)
    return book.entries


def read(workspace: Workspace, plant: Plant) -> Logbook:
    """Raises HeliowatchError if the logbook or the taxonomy cannot be read at all."""
    if not plant.logbook:
        return Logbook([], [])
    path = workspace.fleet.locate(plant.logbook)
    options = workspace.storage_options if _same_store(workspace.fleet, path) else {}
    try:
        filesystem, inside = fsspec.core.url_to_fs(path, **options)
        data = filesystem.cat_file(inside)
    except Exception as error:  # Each object store has exceptions of its own.
        reason = "there is no such file" if isinstance(error, FileNotFoundError) else error
        raise HeliowatchError(
            f"cannot read {plant.logbook}: {reason}. Check `logbook` of the plant {plant.id!r}."
        ) from None
    return read_logbook(data, plant.logbook, plant, _taxonomy(workspace.fleet))


def _same_store(fleet: Fleet, path: str) -> bool:
    return "://" in path and path.partition("://")[0] == fleet.storage.partition("://")[0]


def _taxonomy(fleet: Fleet) -> Taxonomy:
    """The team's file lies beside fleet.yaml, or in include/ there."""
    for name in ("taxonomy.yaml", "include/taxonomy.yaml"):
        if (path := Path(fleet.locate(name))).is_file():
            try:
                return load_taxonomy(path.read_bytes(), name)
            except OSError as error:
                raise HeliowatchError(f"cannot read {name}: {error}.") from None
    return load_taxonomy()
