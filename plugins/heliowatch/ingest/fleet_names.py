"""The devices of an export as the fleet names them."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.domain.signals import LIMIT_PERCENT, STATUS, describe, is_auxiliary
from heliowatch.fleet import Plant
from heliowatch.ingest.headers.words import fold
from heliowatch.ingest.partition import TEXT, coded, has_values, local_days
from heliowatch.ingest.split import UNNAMED, UNNAMED_SENSOR
from heliowatch.physics.power import ratings_by_day

_PLANT_WIDE = (STATUS, LIMIT_PERCENT, "power_limit", "frequency")


def with_fleet_names(samples: pa.Table, plant: Plant, path: str) -> pa.Table:
    """The samples with each `device` as fleet.yaml names it.

    Letter case and the zeros that a spreadsheet drops from `007` make no other device. A previous
    id stays as it is, like those in the stored rows: validation translates both.
    """
    sensors = {inverter.sensor for inverter in plant.inverters if inverter.sensor}
    current = plant.current_ids
    known = {*plant.inverter_ids, *current, *sensors, *plant.component_ids}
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
    codes, names = coded(samples["device"])
    devices = pa.array([renamed.get(name, name) for name in names], TEXT).take(codes)
    samples = samples.set_column(samples.column_names.index("device"), "device", devices)
    if UNNAMED in known or UNNAMED in renamed or UNNAMED not in names:
        return samples
    return pa.concat_tables(
        [*_for_each_inverter(samples, plant), samples], promote_options="default"
    )


def _for_each_inverter(samples: pa.Table, plant: Plant) -> Iterator[pa.Table]:
    """States that come without a device or a measurement are the whole plant's.

    A limit in kW is one on the sum, so the inverters in service share it by their ratings.
    """
    rows = samples.filter(pc.field("device") == UNNAMED)
    measured = [name for name in rows.column_names if describe(name) and not is_auxiliary(name)]
    if has_values(rows.select(measured)).any():
        return
    rows = rows.select(["timestamp", *(name for name in _PLANT_WIDE if name in rows.column_names)])
    rows = rows.filter(has_values(rows))
    if not len(rows):
        return
    days, day = np.unique(local_days(rows["timestamp"], plant.timezone), return_inverse=True)
    serving = [[one.in_service(date) for one in plant.inverters] for date in days.tolist()]
    dc, ac = np.where(serving, ratings_by_day(plant, days), 0)
    sizes = np.where(np.isfinite(ac).all(axis=1, keepdims=True), ac, dc)[day]
    totals = sizes.sum(axis=1)
    for inverter, size in zip(plant.inverter_ids, sizes.T, strict=True):
        own = dict(zip(rows.column_names, rows.filter(size > 0).columns, strict=True))
        if "power_limit" in own:
            own["power_limit"] = pc.multiply(own["power_limit"], size[size > 0] / totals[size > 0])
        yield pa.table(
            own | {"device": pa.repeat(pa.scalar(inverter, TEXT), len(own["timestamp"]))}
        )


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
