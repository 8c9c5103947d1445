"""Correct a column's unit and sign where other columns of its device show them to be wrong."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from heliowatch.domain.units import Unit, unit_name
from heliowatch.fleet.sources import Source
from heliowatch.ingest.tables.rows import Rows
from heliowatch.ingest.tables.values import Column
from heliowatch.ingest.timestamps.steps import HOUR

_THOUSANDFOLD = (250, 4000)
"""Wide enough for losses, for one phase of three, and for inputs that are not logged."""
_OVERRULES_HEADER = (800, 3300)


def in_agreeing_units(columns: list[Column], rows: Rows, source: Source) -> list[Column]:
    """A unit that the source gives always stands."""
    once = ~rows.repeat
    hours = np.diff(rows.wall[once], append=rows.wall[once][-1:]) / HOUR
    hours[(hours <= 0) | (hours > 1) | (np.diff(rows.device[once], append=-1) != 0)] = np.nan
    by_device: dict[str, list[Column]] = defaultdict(list)
    for column in columns:
        by_device[column.meaning.device].append(column)
    checked = []
    for own in by_device.values():
        product = _volts_times_amperes(own)
        reference = _first_usable([*(_kilowatts(c, hours) for c in own if not c.assumed), product])
        for column in own:
            if column.assumed in ("kW", "kWh"):
                column = _checked(column, _kilowatts(column, hours), reference, _THOUSANDFOLD)
            elif column.meaning.signal == "power_ac" and column.meaning.unit and not source.units:
                column = _checked(column, column.values.clip(0), product, _OVERRULES_HEADER)
            checked.append(column)
    return checked


def _kilowatts(column: Column, hours: np.ndarray) -> np.ndarray | None:
    if not column.meaning.is_energy:
        return column.values if column.meaning.signal.startswith(("power_ac", "power_dc")) else None
    rise = np.diff(column.values, append=np.nan)
    counts = (rise < 0).sum() <= (rise > 0).sum() / 3 and column.meaning.signal != "energy_interval"
    return (rise if counts else column.values) / hours


def _volts_times_amperes(columns: list[Column]) -> np.ndarray | None:
    """In kW: of the DC side, or else of one phase."""
    values = {c.meaning.signal: c.values for c in columns[::-1]}
    pairs = {name: name.replace("voltage", "current") for name in values if "voltage" in name}
    power = {v: np.abs(values[v] * values[a]) / 1000 for v, a in pairs.items() if a in values}
    inputs = [own for name, own in power.items() if name.startswith("voltage_dc_")]
    summed = np.sum(inputs, axis=0) if inputs else None
    return _first_usable([power.get("voltage_dc"), summed, power.get("voltage_ac")])


def _first_usable(powers: list[np.ndarray | None]) -> np.ndarray | None:
    return next((power for power in powers if power is not None and (power > 0).sum() >= 3), None)


def _checked(
    column: Column, own: np.ndarray | None, reference: np.ndarray | None, times: tuple[int, int]
) -> Column:
    if own is None or reference is None or (both := (abs(own) > 0) & (reference > 0)).sum() < 3:
        return column
    ratios = own[both] / reference[both]
    # A meter may count production as negative. A night's draw is small; a battery has both signs.
    negative = np.median(ratios) < -0.2 and -np.nanmin(own) > 20 * np.nanmax(own)
    sign = -1 if negative and not column.meaning.is_energy else 1
    factor = sign * (1e-3 if times[0] < sign * np.median(ratios) < times[1] else 1)
    if factor == 1:
        return column
    unit = Unit(column.unit.quantity, column.unit.factor * factor)
    name = "-1 " * (sign < 0) + unit_name(unit.quantity, abs(unit.factor))
    assumed = f"{name}, going by the other columns"
    return replace(column, values=column.values * factor, unit=unit, assumed=assumed)
