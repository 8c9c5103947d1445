"""The devices of an export as the fleet names them."""

import re

import pyarrow as pa

from heliowatch.fleet import Plant
from heliowatch.ingest.headers.words import fold
from heliowatch.ingest.partition import TEXT, coded
from heliowatch.ingest.split import UNNAMED, UNNAMED_SENSOR


def with_fleet_names(samples: pa.Table, plant: Plant, path: str) -> pa.Table:
    """Letter case and the zeros that a spreadsheet drops from `007` make no other device.

    A previous id stays as it is, like those in the stored rows: validation translates both.
    """
    sensors = {inverter.sensor for inverter in plant.inverters if inverter.sensor}
    current = plant.current_ids
    known = {*plant.inverter_ids, *current, *sensors}
    renamed = {}
    for name in set(samples["device"].unique().to_pylist()) - known:
        if name == UNNAMED:
            ids = plant.inverter_ids
            alike = _in_path(ids, path) or _in_path([*current], path) or ids
        elif name == UNNAMED_SENSOR:
            alike = _in_path(sorted(sensors), path) or sorted(sensors)
        else:
            alike = [other for other in known if _loosely(other) == _loosely(name)]
        if len({current.get(other, other) for other in alike}) == 1:
            renamed[name] = min(alike)
    if not renamed:
        return samples
    codes, names = coded(samples["device"])
    devices = pa.array([renamed.get(name, name) for name in names], TEXT).take(codes)
    return samples.set_column(samples.column_names.index("device"), "device", devices)


def _loosely(name: str) -> str:
    return re.sub(r"^0*(\d+)(\.0+)?$", r"\1", fold(name))


def _in_path(names: list[str], path: str) -> list[str]:
    """A bare number would be found in any date, so it counts only as a whole file or folder."""
    return [
        name
        for name in names
        if re.search(
            rf"(^|/){name}[/.]" if name.isdigit() else rf"(?<![^\W_]){re.escape(name)}(?![^\W_])",
            path,
            re.IGNORECASE,
        )
    ]
