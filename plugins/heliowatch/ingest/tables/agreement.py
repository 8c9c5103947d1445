"""Find watts and watt-hours that no header states, from another column of the same device."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from heliowatch.domain.units import Unit
from heliowatch.ingest.headers.meanings import METER
from heliowatch.ingest.tables.rows import Rows
from heliowatch.ingest.tables.values import Column
from heliowatch.ingest.timestamps.steps import HOUR

_THOUSANDFOLD = (300, 3000)
"""Wide enough for losses, for one phase of three, and for one input of two."""


def in_agreeing_units(columns: list[Column], rows: Rows) -> list[Column]:
    """A column with no unit is a thousand times smaller where the others show that it must be."""
    if not any(column.assumed in ("kW", "kWh") for column in columns):
        return columns
    once = ~rows.repeat
    hours = np.diff(rows.wall[once], append=rows.wall[once][-1:]) / HOUR
    hours[(hours <= 0) | (hours > 1) | (np.diff(rows.device[once], append=-1) != 0)] = np.nan
    by_device: dict[str, list[Column]] = defaultdict(list)
    for column in columns:
        by_device[column.meaning.device].append(column)
    references = {device: _sure_power(own, hours) for device, own in by_device.items()}
    return [_checked(column, references[column.meaning.device], hours) for column in columns]


def _kilowatts(column: Column, hours: np.ndarray) -> np.ndarray | None:
    meaning = column.meaning
    if meaning.signal.startswith(("power_ac", "power_dc")):
        return column.values
    if meaning.signal == "energy_counter" or (meaning.is_energy and meaning.rank % METER):
        return np.diff(column.values, append=np.nan) / hours
    return None


def _sure_power(columns: list[Column], hours: np.ndarray) -> np.ndarray | None:
    """In kW, from DC voltage and current, or from a column whose unit is stated."""
    values = {column.meaning.signal: column.values for column in columns}
    inputs = [name for name in values if name.startswith("voltage_dc")]
    pairs = [(name, name.replace("voltage", "current")) for name in inputs]
    stated = (_kilowatts(column, hours) for column in columns if not column.assumed)
    products = (values[volts] * values[amps] / 1000 for volts, amps in pairs if amps in values)
    usable = (power for power in (*stated, *products) if power is not None)
    return next((power for power in usable if (power > 0).sum() >= 3), None)


def _checked(column: Column, reference: np.ndarray | None, hours: np.ndarray) -> Column:
    own = _kilowatts(column, hours) if column.assumed in ("kW", "kWh") else None
    if own is None or reference is None or (both := (own > 0) & (reference > 0)).sum() < 3:
        return column
    if not _THOUSANDFOLD[0] < np.median(own[both] / reference[both]) < _THOUSANDFOLD[1]:
        return column
    unit = Unit(column.unit.quantity, 1e-3)
    assumed = f"{column.assumed[1:]}, going by the other columns"
    return replace(column, values=column.values / 1000, unit=unit, assumed=assumed)
