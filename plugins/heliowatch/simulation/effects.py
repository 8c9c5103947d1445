"""What each kind of fault does to the weather, the equipment and the logger."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heliowatch.simulation.faults import Fault
from heliowatch.simulation.nuisance import HOT, Nuisance
from heliowatch.simulation.pv import Condition
from heliowatch.simulation.timeline import Timeline
from heliowatch.simulation.weather import Weather

_HEAT_THROTTLE, _STORM = 0.7, 16


def on_weather(fault: Fault, line: Timeline, weather: Weather) -> None:
    """Snow, damp, heat and cloud that are placed by hand come with the weather for them."""
    steps, size = fault.course(line)
    if fault.kind == "cloud":
        weather.sunshine[steps] = np.minimum(weather.sunshine[steps], 1 - size)
    elif fault.kind == "wind_stow":
        weather.wind_speed[steps] = weather.wind_speed[steps].clip(_STORM)
    elif fault.kind == "humidity":
        weather.relative_humidity[steps] = weather.relative_humidity[steps].clip(96)
    elif fault.kind in ("snow", "heat"):
        whole_days = replace(fault, hours=(0, 24)).course(line)[0]
        for day in np.unique(line.day[steps]):
            air = weather.temp_air[steps[line.day[steps] == day]]
            shift = min(-1 - air.max(), 0) if fault.kind == "snow" else max(HOT + 2 - air.min(), 0)
            weather.temp_air[whole_days[line.day[whole_days] == day]] += shift


def of_nuisance(nuisance: Nuisance, condition: Condition) -> None:
    condition.transmission[:] *= ((1 - nuisance.snow) * (1 - nuisance.dust))[:, None]
    condition.throttle[nuisance.heat] *= _HEAT_THROTTLE
    condition.throttle[nuisance.humidity] = 0


def on_equipment(fault: Fault, line: Timeline, ids: Sequence[str], condition: Condition) -> None:
    steps, size = fault.course(line)
    cells, size = np.ix_(steps, columns(fault, ids)), size[:, None]
    match fault.kind:
        case "outage" | "trip" | "grid_outage" | "humidity" | "heat":
            condition.throttle[cells] *= 1 - size
        case "string_loss":
            condition.strings[cells] *= 1 - size
        case "voltage_loss":
            condition.modules[cells] *= 1 - size
        case "underperformance":
            condition.transmission[cells] *= np.sqrt(1 - size)
            condition.modules[cells] *= np.sqrt(1 - size)
        case "conversion_loss":
            condition.conversion[cells] *= 1 - size
        case "hunting":
            # Seeded by the fault itself, so that a longer period begins with the same swings.
            chance = np.random.default_rng(fault.first.toordinal())
            condition.swing[cells] += size * chance.uniform(-1.7, 1.7, size.shape)
        case "soiling" | "snow" | "shading":
            condition.transmission[cells] *= 1 - size
        case "derating" | "curtailment":
            condition.cap[cells] = np.minimum(condition.cap[cells], size)
        case "overheating":
            condition.overheat[cells] += size


def on_logger(
    fault: Fault, line: Timeline, devices: Sequence[str], signals: dict[str, np.ndarray]
) -> None:
    """`signals` are steps by devices. A step without any value is left out of the exports."""
    steps, size = fault.course(line)
    hit = columns(fault, devices)
    cells = np.ix_(steps, hit)
    for name, values in signals.items():
        if fault.kind == "data_gap":
            values[cells] = np.nan
        elif fault.kind == "frozen" and len(steps):
            # It sticks at its first reading with the sun well up: stuck zeros would be an outage.
            first_day = line.day[steps] == line.day[steps[0]]
            elevation = line.sun["elevation"].to_numpy()[steps] * first_day
            stuck = steps[np.argmax(elevation >= 0.6 * elevation.max()) :]
            values[np.ix_(stuck, hit)] = values[stuck[0], hit]
        elif fault.kind.startswith("sensor") and name in ("poa_global", "ghi"):
            values[cells] *= 1 + size[:, None]


def columns(fault: Fault, devices: Sequence[str]) -> np.ndarray:
    return np.flatnonzero([fault.device in ("", device) for device in devices])
