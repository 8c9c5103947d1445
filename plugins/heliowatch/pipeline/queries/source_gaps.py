"""Data that is missing at most plants of one source, which no visit to a plant would fix."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date
from pathlib import PurePosixPath
from typing import NamedTuple

from heliowatch.alerts.shown import ShownIncident
from heliowatch.fleet import Plant
from heliowatch.pipeline.workspace import Workspace


class SourceGap(NamedTuple):
    source: str
    since: date
    plants: int
    """How many plants the source serves."""
    incidents: list[ShownIncident]


def is_plants_gap(workspace: Workspace, incident: ShownIncident) -> bool:
    """Whether it is a data gap of the whole plant, or of its only inverter."""
    whole = incident.device == "" or workspace.plant(incident.plant).inverter_ids == [
        incident.device
    ]
    return incident.cause == "data_gap" and whole


def source_gaps(workspace: Workspace, incidents: Iterable[ShownIncident]) -> list[SourceGap]:
    """Among the incidents: gaps that began on one day at more than half of a source's plants."""
    together = defaultdict(list)
    for one in incidents:
        if is_plants_gap(workspace, one):
            for source in _sources(workspace.plant(one.plant)):
                together[source, one.started_on].append(one)
    if not together:
        return []
    served = Counter(source for plant in workspace.fleet.plants for source in _sources(plant))
    found, taken = [], set[str]()
    # Of folders within each other, the innermost that holds all the missing plants is named.
    for (source, day), gaps in sorted(together.items(), key=lambda g: (-len(g[1]), -len(g[0][0]))):
        gaps = [one for one in gaps if one.id not in taken]
        if len({one.plant for one in gaps}) > max(served[source] / 2, 1):
            found.append(SourceGap(source, day, served[source], gaps))
            taken.update(one.id for one in gaps)
    return found


def _sources(plant: Plant) -> set[str]:
    """What it may share with other plants: an account, a database, a server or a folder."""
    found = set()
    for source in (one for one in plant.sources if not one.is_weather):
        if source.kind != "path":
            found.add(source.account or source.name)
            continue
        scheme, separator, path = source.name.partition("?")[0].rpartition("://")
        folders = [PurePosixPath(path), *PurePosixPath(path).parents]
        found |= {f"{scheme}{separator}{one}" for one in folders if one.name}
        found |= set() if scheme else {"files"}
    return found or {"pushed samples"}
