"""The devices of an export as the fleet names them."""

import re

import pandas as pd

from heliowatch.fleet import Plant
from heliowatch.ingest.headers.words import fold
from heliowatch.ingest.split import UNNAMED, UNNAMED_SENSOR


def with_fleet_names(samples: pd.DataFrame, plant: Plant, path: str) -> pd.DataFrame:
    """Letter case and the zeros that a spreadsheet drops from `007` make no other device."""
    sensors = {inverter.sensor for inverter in plant.inverters if inverter.sensor}
    known = {*plant.inverter_ids, *sensors}
    renamed = {}
    for name in set(samples["device"].unique()) - known:
        if name == UNNAMED:
            alike = _in_path(plant.inverter_ids, path) or plant.inverter_ids
        elif name == UNNAMED_SENSOR:
            alike = _in_path(sorted(sensors), path) or sorted(sensors)
        else:
            alike = [other for other in known if _loosely(other) == _loosely(name)]
        if len(alike) == 1:
            renamed[name] = alike[0]
    return samples.assign(device=samples["device"].replace(renamed)) if renamed else samples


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
