"""Keeping the store small: old models are pruned, old months compacted or expired."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby

from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.stage import each_plant
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import curves, registry
from heliowatch.storage.ids.plant_files import remove_handovers
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import checkpoints, manifest, progress
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.storage.records.progress import Progress


def upkeep(workspace: Workspace, plants: Sequence[Plant]) -> list[Outcome]:
    """Ages count from a plant's next day to scan, so nothing expires before it has been scanned."""

    def work(plant: Plant, lease: Lease) -> Outcome:
        with workspace.db.read() as connection:
            state = progress.read(connection, plant.id)
        if state:
            prune_models(workspace, state, lease)
            _tidy_lake(workspace, state, lease)
        return Outcome(plant.id, "upkeep")

    remove_handovers(workspace.folder)  # Left by nights that did not finish.
    return each_plant(workspace, plants, "upkeep", work)


def prune_models(workspace: Workspace, state: Progress, lease: Lease) -> None:
    """A pruned version keeps its row: that is its history, and the recipe to make it again."""
    old = []
    with lease.write() as connection:
        versions = registry.versions(connection, state.plant)
        for name, group in groupby(versions, lambda version: version.name):
            needed = [
                registry.in_force(connection, state.plant, name, state.next_day),
                registry.newest(connection, state.plant, name, state.next_day, promoted=True),
            ]
            stored = [version for version in group if version.file]
            old += [one for one in stored[: -workspace.fleet.keep_models] if one not in needed]
        registry.record(connection, *(replace(version, file="") for version in old))
    workspace.registry.remove([version.file for version in old])


def _tidy_lake(workspace: Workspace, state: Progress, lease: Lease) -> None:
    fleet, lake, plant = workspace.fleet, workspace.lake, state.plant
    compact_before = _first_month_kept(state, fleet.compact_after_days)
    expire_before = _first_month_kept(state, fleet.expire_after_days)
    with lease.write() as connection:
        names = {version.name for version in registry.versions(connection, plant)}
        if fleet.expire_after_days:
            manifest.mark_expired(connection, plant, expire_before)
            checkpoints.forget(connection, plant, last=expire_before - DAY)
    for area in ["raw", "samples", "rejected", *map(curves.area, sorted(names))]:
        for month in lake.months(area, plant):
            if month < expire_before:
                lake.expire(area, plant, month)
            elif month < compact_before:
                lake.compact(area, plant, month)


def _first_month_kept(state: Progress, age: int | None) -> date:
    return (state.next_day - age * DAY).replace(day=1) if age else date.min
