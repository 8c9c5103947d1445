"""A plant's irradiance sensors, and the inverters that each one serves."""

from dataclasses import dataclass, replace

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
    found = []
    for name in sorted({*day.readings.devices, *known}):
        signals = [s for s in ("poa_global", "ghi") if not np.isnan(reading(day, name, s)).all()]
        if signals or name in known:
            found.append(Sensor(name, [*signals, "poa_global"][0], day.readings.owners(name)))
    # Inverters with none of their own use the sensors that belong to nobody; failing those, all.
    names = [sensor.name for sensor in found]
    without = np.array([not one.sensor and one.id not in names for one in day.plant.inverters])
    free = [sensor for sensor in found if not sensor.serves.any()]
    plants = [s.name for s in free] if any(s.signal == "poa_global" for s in free) else names
    return [replace(s, serves=s.serves | without) if s.name in plants else s for s in found]


def reading(day: Day, name: str, signal: str) -> np.ndarray:
    readings = day.readings
    if name not in readings.devices or signal not in readings.signals:
        return np.full(len(readings.day), np.nan)
    return readings.signals[signal][:, readings.devices.index(name)]
