"""The plants and inverters that were scanned once, and that the fleet no longer lists."""

from dataclasses import dataclass, field

from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import watched
from heliowatch.storage.records.watched import Device


@dataclass
class Departures:
    """Inverters, under the ids that the store has for them."""

    gone: list[Device] = field(default_factory=list)
    unnotified: list[Device] = field(default_factory=list)
    """Those of `gone` whose routes do not know it yet."""
    returned: list[Device] = field(default_factory=list)
    renamed: list[Device] = field(default_factory=list)


def departures(workspace: Workspace) -> Departures:
    """The inverters that have left, returned or been renamed. It needs the whole fleet."""
    listed, former = set[tuple[str, str]](), set[tuple[str, str]]()
    for plant in workspace.fleet.plants:
        listed.update((plant.id, device) for device in plant.inverter_ids)
        devices = [*plant.inverter_ids, *plant.current_ids]
        former.update((name, one) for name in [plant.id, *plant.previous_ids] for one in devices)
    with workspace.db.read() as connection:
        stored = watched.read(connection)
    found = Departures()
    for device, has_left in stored.items():
        if device in listed:
            found.returned += [device] * has_left
        elif device in former:
            found.renamed.append(device)
        else:
            found.gone.append(device)
            found.unnotified += [device] * (not has_left)
    return found


def by_plant(workspace: Workspace, devices: list[Device]) -> dict[str, list[str]]:
    """Under each plant's present id. A plant that has left as a whole has an empty list."""
    present = {old: one.id for one in workspace.fleet.plants for old in [one.id, *one.previous_ids]}
    found: dict[str, list[str]] = {}
    for plant, device in devices:
        found.setdefault(present.get(plant, plant), []).extend([device] * (plant in present))
    return found
