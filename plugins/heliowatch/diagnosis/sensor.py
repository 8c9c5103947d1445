"""A plant's irradiance sensors, and the inverters that each one serves."""

from dataclasses import dataclass

import numpy as np

from heliowatch.diagnosis.day import Day


@dataclass(frozen=True)
class Sensor:
    name: str
    signal: str
    serves: np.ndarray
    """True for the inverters whose light it gives."""


def sensors_of(day: Day, known: list[str]) -> list[Sensor]:
    """The irradiance sensors that reported today or are `known` from earlier days."""
    readings, found = day.readings, []
    named = np.array([inverter.sensor or "" for inverter in day.plant.inverters])
    for name in sorted({*readings.devices, *known}):
        signals = [s for s in ("poa_global", "ghi") if not np.isnan(reading(day, name, s)).all()]
        if signals or name in known:
            serves = (named == name) | (np.array(day.ids) == name)
            found.append(
                Sensor(name, [*signals, "poa_global"][0], serves if serves.any() else named == "")
            )
    return found


def reading(day: Day, name: str, signal: str) -> np.ndarray:
    readings = day.readings
    if name not in readings.devices or signal not in readings.signals:
        return np.full(len(readings.day), np.nan)
    return readings.signals[signal][:, readings.devices.index(name)]
