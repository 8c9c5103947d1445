"""From weather, through the equipment, to what the logger records."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Literal

import numpy as np
import pvlib

from heliowatch.fleet import Plant
from heliowatch.physics.sun import on_arrays
from heliowatch.simulation import effects, pv
from heliowatch.simulation.components import Parts
from heliowatch.simulation.faults import OF_COMPONENTS, Fault
from heliowatch.simulation.nuisance import brought_by, calm
from heliowatch.simulation.plants import KM_PER_DEGREE, Site
from heliowatch.simulation.result import Simulation
from heliowatch.simulation.timeline import Chance, Timeline
from heliowatch.simulation.weather import SOURCES, YEAR_HOURS
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.section import suggest

AC_ONLY = ("power_ac",)
NO_SENSOR = ("power_ac", "power_dc", "voltage_dc", "current_dc", "temp_inverter")
_WEATHER = ("poa_global", "ghi", "temp_air", "temp_module", "relative_humidity", "wind_speed")
ALL_SIGNALS = (*NO_SENSOR, *_WEATHER, "rainfall")


def simulate(
    plant: Plant,
    first: date,
    days: int,
    *,
    faults: Sequence[Fault] = (),
    seed: int = 0,
    step_minutes: int = 15,
    weather: Literal["generated", "clear", "tmy"] = "generated",
    nuisance: bool = False,
    signals: Collection[str] = ALL_SIGNALS,
    strings: int = 0,
    shaded: Collection[str] = (),
    ageing: float = 0.0,
    noise: float = 1.0,
    region: Site | None = None,
) -> Simulation:
    """`days` local days of a plant. A longer period begins with the very same days.

    `nuisance` lets the weather bring snow, dust, damp and heat by itself. `strings` adds so many
    string currents per inverter. The `shaded` inverters have an obstacle to their east. `ageing`
    is the share of output lost per year. `noise` scales the error of the measurements.
    Plants with the same `region`, `seed` and `first` day share their weather, but for clouds that
    differ more the further apart they lie.
    """
    sensors = _sensors(plant)
    devices = [*plant.inverter_ids, *sensors]
    named = [fault.device.partition("/")[0] for fault in faults if fault.kind in OF_COMPONENTS]
    named += [fault.device for fault in faults if fault.kind not in OF_COMPONENTS]
    _check("device", [*shaded, *filter(None, named)], [*devices, *plant.component_ids])
    _check("signal", signals, ALL_SIGNALS)
    line, chance = Timeline(plant, first, days, step_minutes), Chance(seed, plant.id)
    sky = SOURCES[weather](
        line, plant.latitude, _in_region(plant, region, seed) if region else chance
    )
    for fault in faults:
        effects.on_weather(fault, line, sky)
    trouble = brought_by(sky, line, chance) if nuisance else calm(line)

    ghi = line.sun["clear_ghi"].to_numpy() * sky.sunshine
    poa = on_arrays(plant, line.sun, ghi)
    air = sky.temp_air[:, None]
    temp_cell = pvlib.temperature.faiman(poa, air, sky.wind_speed[:, None])
    irradiance = poa * _lasting_losses(plant, line, sky.sunshine, shaded, ageing)
    irradiance *= 1 + 0.005 * noise * chance.of("light").standard_normal(poa.shape, np.float32)

    condition = pv.Condition.healthy(poa.shape)
    healthy_kw = pv.electrical(plant, irradiance, temp_cell, condition)["power_ac"]
    effects.of_nuisance(trouble, condition)
    parts = Parts(plant, line, sky.sunshine, faults)
    condition.transmission[:] *= parts.irradiance
    condition.strings[:] *= parts.strings
    for fault in faults:
        effects.on_equipment(fault, line, plant.inverter_ids, condition)
    produced = pv.electrical(plant, irradiance, temp_cell, condition)
    warmth = pv.inverter_warmth(plant, produced["power_ac"], line.step_hours)
    produced["temp_inverter"] = air + 3 + warmth + condition.overheat
    for n in range(strings):
        # The first strings are the ones that fail.
        working = (condition.strings * strings - (strings - 1 - n)).clip(0, 1)
        share = working / np.maximum(condition.strings * strings, 1e-9)
        produced[f"current_dc_{n + 1}"] = produced["current_dc"] * share

    planes = list(sensors.values())
    seen = {name: values[:, None] for name, values in vars(sky).items() if name in ALL_SIGNALS}
    seen |= {"ghi": ghi[:, None], "poa_global": poa[:, planes], "temp_module": temp_cell[:, planes]}
    logged = {}
    for name in [*signals, *(f"current_dc_{n + 1}" for n in range(strings))]:
        logged[name] = np.full((len(poa), len(devices)), np.nan, np.float32)
        part = (
            logged[name][:, : poa.shape[1]] if name in produced else logged[name][:, poa.shape[1] :]
        )
        part[:] = produced[name] if name in produced else seen[name]
        _add_error(name, part, noise, chance)
    if of_parts := parts.log(produced, noise, chance):
        logged = _with_components(logged, of_parts)
        devices += of_parts
    for fault in faults:
        effects.on_logger(fault, line, devices, logged)
    return Simulation(
        plant, list(faults), line, devices, logged, produced["power_ac"], healthy_kw, sky, trouble
    )


def _with_components(
    logged: dict[str, np.ndarray], of_parts: dict[str, dict[str, np.ndarray]]
) -> dict[str, np.ndarray]:
    steps, before = next(iter(logged.values())).shape
    names = dict.fromkeys([*logged, *(name for own in of_parts.values() for name in own)])
    wider = {name: np.full((steps, before + len(of_parts)), np.nan, np.float32) for name in names}
    for name, values in logged.items():
        wider[name][:, :before] = values
    for column, own in enumerate(of_parts.values(), before):
        for name, values in own.items():
            wider[name][:, column] = values
    return wider


def _in_region(plant: Plant, region: Site, seed: int) -> Chance:
    north = plant.latitude - region.latitude
    east = ((plant.longitude - region.longitude + 180) % 360 - 180) * np.cos(
        np.radians(region.latitude)
    )
    return Chance(
        seed,
        f"region {region.latitude} {region.longitude}",
        (KM_PER_DEGREE * north, KM_PER_DEGREE * east),
    )


def _sensors(plant: Plant) -> dict[str, int]:
    """Each sensor lies in the plane of the first inverter that uses it."""
    planes: dict[str, int] = {}
    for column, inverter in enumerate(plant.inverters):
        planes.setdefault(inverter.sensor or "station", column)
    return planes


def _check(what: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise HeliowatchError(f"the simulation has no {what} {name!r}.{suggest(name, known)}")


def _lasting_losses(
    plant: Plant,
    line: Timeline,
    sunshine: np.ndarray,
    shaded: Collection[str],
    ageing: float,
) -> np.ndarray:
    """The share of irradiance that a healthy array uses: no two are alike, whatever the seed."""
    build = Chance(0, plant.id).of("build").uniform(0.92, 0.95, len(plant.inverters))
    elevation, azimuth = (line.sun[angle].to_numpy() for angle in ("elevation", "azimuth"))
    hidden = ((25 - elevation) / 3).clip(0, 1) * ((155 - azimuth) / 3).clip(0, 1) * (azimuth > 25)
    direct = 0.7 * ((sunshine - 0.3) / 0.6).clip(0, 1)
    shade = np.outer(hidden * direct, [name in shaded for name in plant.inverter_ids])
    return build * (1 - shade) * ((1 - ageing) ** (line.hours / YEAR_HOURS))[:, None]


def _add_error(name: str, values: np.ndarray, noise: float, chance: Chance) -> None:
    """Power and rain stay exact, so that a clipped curve is flat."""
    if name.startswith("power") or name == "rainfall":
        return
    error = noise * chance.of(name).standard_normal(values.shape, np.float32)
    if name.startswith("temp"):
        values += 0.3 * error
    else:
        values *= 1 + (0.005 if name in _WEATHER else 0.002) * error
    if name == "relative_humidity":
        values.clip(max=100, out=values)
