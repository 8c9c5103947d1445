"""The irradiance on each array, from the best source that works."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.domain.signals import SATELLITE
from heliowatch.expectation.reference.doubt import implied_light, without_doubtful_weather
from heliowatch.expectation.reference.plateau import hidden_light
from heliowatch.physics.power import cell_temperature
from heliowatch.physics.sun import on_arrays, orientation_groups
from heliowatch.util.robust import divide, log, median, quantile

_BRIGHT = 200
_CLEAN_RANK = 0.75


class Reference(IntEnum):
    """Where an interval's irradiance comes from, the best source first."""

    OWN_SENSOR = 0
    OTHER_SENSOR = 1
    PEERS = 2
    NEIGHBOURS = 3
    SATELLITE = 4
    CLEAR_SKY = 5
    NONE = 6


def add_light(
    readings: Readings,
    usual_air: np.ndarray,
    sensors: Mapping[str, str],
    satellite_gain: float = 1.0,
) -> Readings:
    """Adds `light` and `clear_light` (W/m² in the plane), `reference`, and `air`, `temp_cell` (°C).

    `usual_air` is each month's daytime temperature, which stands in for a failed thermometer.
    `sensors` gives, where it is known, an inverter that faces as each sensor does.
    `satellite_gain` brings the satellite to the neighbours' level, where it stands in for them.
    """
    plant = readings.plant
    clear = on_arrays(plant, readings.sun)
    implied = implied_light(readings)
    sound = without_doubtful_weather(readings)
    own = _own_sensor(sound, clear, sensors)
    candidates = [
        own,
        _borrowed(readings, own, clear, 0.5) if np.isnan(own).any() else own,
        _from_peers(readings, implied, clear),
        readings.values("neighbours_light"),
        satellite_gain * from_satellite(readings),
        np.where(_cloudless_day(readings, implied, clear), clear, np.nan),
    ]
    known = [~np.isnan(candidate) for candidate in candidates]
    light = np.select(known, candidates, np.nan).clip(0)
    return readings.with_signals(
        light=light,
        clear_light=clear,
        reference=np.select(known, list(Reference)[:-1], Reference.NONE),
        air=sound.values("temp_air"),
        temp_cell=_cell_temperature(sound, light, usual_air),
    )


def is_distant(readings: Readings) -> np.ndarray:
    """Slots by inverters whose reference has other clouds, so that single intervals say little."""
    reference, far = readings.values("reference"), readings.values("neighbours_far") == 1
    return (reference == Reference.SATELLITE) | ((reference == Reference.NEIGHBOURS) & far)


def from_sensors(readings: Readings) -> np.ndarray:
    """Slots by inverters: what the plant's own sensors measured, where that is credible."""
    return _own_sensor(
        without_doubtful_weather(readings), on_arrays(readings.plant, readings.sun), {}
    )


def monthly_air(readings: Readings) -> np.ndarray:
    """The median daytime air temperature of each calendar month; NaN if none was measured."""
    air = median(readings.values("temp_air"), axis=1)
    months = np.where(readings.elevation > 10, _month(readings), -1)
    return np.array([median(air[months == month]) for month in range(12)])


def _month(readings: Readings) -> np.ndarray:
    return (readings.day[readings.day_starts].astype("datetime64[M]").astype(int) % 12)[
        readings.day_numbers
    ]


def _own_sensor(readings: Readings, clear: np.ndarray, sensors: Mapping[str, str]) -> np.ndarray:
    """Its own or named sensor. One that nobody names faces as estimated, or as most arrays do."""
    plant = readings.plant
    light = np.full(clear.shape, np.nan)
    if "poa_global" in readings.signals:
        measured = readings.signals["poa_global"]
        built_in = measured[:, : len(plant.inverters)]
        light = np.where(np.isnan(built_in), readings.of_sensor("poa_global"), built_in)
        unnamed = np.array([inverter.sensor is None for inverter in plant.inverters])
        if unnamed.any():
            faced = np.isin(plant.inverter_ids, list(sensors.values()))
            commonest = max(orientation_groups(plant), key=lambda g: (faced[g].any(), len(g)))
            plantwide = np.full(clear.shape, np.nan)
            plantwide[:, commonest] = _plants_sensor(readings, measured)[:, None]
            light = np.where(
                np.isnan(light) & unnamed, _borrowed(readings, plantwide, clear, 0.5), light
            )
    if "ghi" in readings.signals and np.isnan(light).any():
        level = median(readings.signals["ghi"], axis=1)
        light = np.where(np.isnan(light), on_arrays(plant, readings.sun, level.clip(0)), light)
    return light


def from_satellite(readings: Readings) -> np.ndarray:
    if SATELLITE not in readings.devices or "ghi" not in readings.signals:
        return np.full((len(readings.day), len(readings.plant.inverters)), np.nan)
    ghi = readings.signals["ghi"][:, readings.devices.index(SATELLITE)]
    return on_arrays(readings.plant, readings.sun, ghi.clip(0)) + 0 * ghi[:, None]


def _plants_sensor(readings: Readings, measured: np.ndarray) -> np.ndarray:
    """The sensors that belong to no inverter; failing those, all."""
    free = [
        name in readings.sensors and not readings.owners(name).any() for name in readings.devices
    ]
    light = median(measured[:, free], axis=1)
    return np.where(np.isnan(light), median(measured, axis=1), light)


def _borrowed(readings: Readings, seen: np.ndarray, clear: np.ndarray, rank: float) -> np.ndarray:
    """Carry the light seen in some planes over to all, taking the quantile `rank` of sources."""
    planes = np.ones(seen.shape)
    if len(orientation_groups(readings.plant)) > 1:
        # How the planes differ depends on the cloud, so estimate that first.
        clearness = np.nan_to_num(median(divide(seen, clear), axis=1)).clip(0.05, 1.2)
        ghi = clearness * readings.sun["clear_ghi"].to_numpy()
        planes = on_arrays(readings.plant, readings.sun, ghi).clip(1)
    return planes * quantile(seen / planes, rank, axis=1)[:, None]


def _from_peers(readings: Readings, implied: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """Clouds by the middle inverter, and the day's level by the better ones.

    Faults and soiling only lower production, and may do so on half of the arrays at once.
    """
    if implied.shape[1] == 1:
        return np.full(implied.shape, np.nan)
    producing = ~np.isnan(implied)
    count = producing.sum(axis=1, keepdims=True)
    implied = implied * hidden_light(readings, implied, clear)[:, None]
    light = _borrowed(readings, implied, clear, 0.5)
    if implied.shape[1] > 2:
        apart = np.where(light > _BRIGHT, log(divide(implied, light)), np.nan)
        level = readings.day_medians(apart)
        rank = _CLEAN_RANK * ((~np.isnan(level)).sum(axis=1, keepdims=True) - 1) + 0.5
        clean = np.take_along_axis(np.sort(level, axis=1), rank.astype(int), 1)
        gain = np.exp(np.nan_to_num(clean - level))[readings.day_numbers]
        light = _borrowed(readings, implied * gain, clear, 0.5)
    if (count == 2).any():
        light = np.where(count == 2, _borrowed(readings, implied, clear, 1.0), light)
    return np.where(count - producing > 0, light, np.nan)


def _cloudless_day(readings: Readings, implied: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """True on the days when a plant's only inverter kept the shape of a clear sky.

    One that has peers or neighbours has learned their light, which the clear sky's would not match.
    """
    if clear.shape[1] > 1 or "neighbours_light" in readings.signals:
        return np.zeros(clear.shape, bool)
    high = (clear > 300) & (readings.elevation > 12)[:, None]
    index = np.where(high, divide(implied, clear), np.nan)
    steady = (np.abs(readings.change(np.log(index))) < 0.04) & (index > 0.45)
    return readings.daily_mean(np.where(high, steady, np.nan)) > 0.75


def _cell_temperature(readings: Readings, light: np.ndarray, usual_air: np.ndarray) -> np.ndarray:
    """The measured module temperature, unless it is far from what air and light allow."""
    air, module = readings.values("temp_air"), readings.values("temp_module")
    modelled = cell_temperature(
        light, np.where(np.isnan(air), usual_air[_month(readings), None], air)
    )
    doubtful = np.isnan(module) | (~np.isnan(air) & (np.abs(module - modelled) > 25))
    return np.where(doubtful, modelled, module)
