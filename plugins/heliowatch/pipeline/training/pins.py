"""Looking at a plant's models, and choosing among them by hand."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection

from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.stage import take_plant
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import registry
from heliowatch.storage.records import progress, scores
from heliowatch.storage.registry import EXPECTATION, Version
from heliowatch.util.errors import HeliowatchError, Trouble
from heliowatch.util.section import suggest

_VERSIONS_NAMED = 8


class Listed(NamedTuple):
    version: Version
    state: str


def list_models(workspace: Workspace, plant: Plant) -> list[Listed]:
    """Every version, with what it is to the next scan."""
    with workspace.db.read() as connection:
        versions = registry.versions(connection, plant.id)
        states = {}
        for name in {version.name for version in versions}:
            if used := registry.in_force(connection, plant.id, name, date.max):
                pinned = registry.pinned(connection, plant.id, name, date.max)
                states[name, used.due_on] = "pinned" if pinned else "in use"
    return [Listed(one, states.get((one.name, one.due_on)) or _idle(one)) for one in versions]


def pin(workspace: Workspace, plant: Plant, name: str, version: date) -> date:
    """Use this version until it is unpinned; returns the first day that it will score."""

    def choose(_: Connection, usable: list[Version]) -> date:
        if version not in [one.due_on for one in usable]:
            choices = ", ".join(str(one.due_on) for one in usable[-_VERSIONS_NAMED:])
            raise HeliowatchError(f"{name} has no version {version}. Its latest are {choices}.")
        return version

    return _choose(workspace, plant, name, choose)[1]


def unpin(workspace: Workspace, plant: Plant, name: str) -> date:
    """Follow the weekly training again; returns the first day on which that holds."""
    return _choose(workspace, plant, name, lambda *_: None)[1]


def roll_back(workspace: Workspace, plant: Plant, name: str) -> tuple[date | None, date]:
    """Pin the promoted version before the one in use; returns it, and its first day."""

    def choose(connection: Connection, usable: list[Version]) -> date:
        used = registry.in_force(connection, plant.id, name, date.max)
        earlier = [one for one in usable if one.promoted and used and one.due_on < used.due_on]
        if not earlier:
            raise HeliowatchError(f"{name} has no earlier version to go back to.")
        return earlier[-1].due_on

    return _choose(workspace, plant, name, choose)


def _choose(
    workspace: Workspace,
    plant: Plant,
    name: str,
    choose: Callable[[Connection, list[Version]], date | None],
) -> tuple[date | None, date]:
    names = [EXPECTATION, *workspace.fleet.detectors]
    if name not in names:
        hint = suggest(name, names) or f" Choose from {', '.join(names)}."
        raise HeliowatchError(f"the fleet has no model {name!r}.{hint}")
    lease = take_plant(workspace, plant)
    if lease is None:
        raise Trouble(f"a run is working on {plant.id}. Try again when it has ended.")
    with lease, lease.write() as connection:
        state = progress.read(connection, plant.id)
        usable = [one for one in registry.versions(connection, plant.id, name) if not one.failed]
        if state is None or state.last_day is None or not usable:
            raise HeliowatchError(f"{plant.id} has not been scanned with {name} yet.")
        version, since = choose(connection, usable), state.last_day + DAY
        registry.pin(connection, plant.id, name, since, version)
        scores.forget(connection, {plant.id: since})
    return version, since


def _idle(version: Version) -> str:
    if version.failed:
        return "failed"
    if not version.promoted:
        return "not promoted"
    return "superseded" if version.file else "pruned"
