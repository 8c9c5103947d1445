"""Estimate tilt, azimuth and tracking from the shape of cloudless days.

Each day's level is left free, so that soiling and a wrong rating do not bend the estimate.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pvlib

from heliowatch.domain.readings import Readings
from heliowatch.domain.site import Inverter, Site, Tracker
from heliowatch.physics.sun import is_fence, orientation, tracker_surface
from heliowatch.util.robust import log, median, quantile

Plane = tuple[Any, ...]
"""As `physics.sun.orientation` gives it: tilt and azimuth, or a tracker."""

_TILTS = (5, 10, 15, 20, 25, 30, 35, 45, 60)
_TURNS = (0, -15, 15, -30, 30, -45, 45, -60, 60, -90, 90, -135, 135, 180)
_TRACKERS = (Tracker(), Tracker(backtrack=False), Tracker(max_angle=45, gcr=0.45))
_LEAST_ELEVATION = 12
_LEAST_HOURS = 12
_HOUR = np.arange(4)[:, None]
_WORST_MISFIT = 0.06
"""The mean log error above which the days were not cloudless, or no single plane fits."""
_AS_GOOD, _WORSE, _CLEARLY_WORSE = (1.15, 0.003), (1.5, 0.012), (2.5, 0.025)
"""A misfit as a multiple of the best one, plus a margin."""
_CLEARLY_APART = 25
"""Degrees between two planes' normals."""


@dataclass(frozen=True)
class Geometry:
    planes: dict[str, list[Any]] = field(default_factory=dict)
    """By inverter, where it differs from fleet.yaml: `[tilt, azimuth]` or `[tracker's keys]`."""
    sensors: dict[str, str] = field(default_factory=dict)
    """By irradiance sensor: an inverter that faces as it does."""
    sensor_planes: dict[str, list[Any]] = field(default_factory=dict)
    """By irradiance sensor, where its readings fit another plane than that of any inverter."""
    misplaced: list[str] = field(default_factory=list)
    """The sensors that face another way than all of their inverters."""
    notes: dict[str, str] = field(default_factory=dict)
    """By inverter: what in fleet.yaml is clearly wrong."""
    guessed: list[str] = field(default_factory=list)
    """The inverters whose plane neither fleet.yaml nor their cloudless days tell."""


def estimate(readings: Readings, usable: np.ndarray) -> Geometry:
    """`usable` marks the intervals by inverters whose production follows the sun."""
    plant, found = readings.plant, Geometry()
    given = [orientation(plant, inverter) for inverter in plant.inverters]
    planes = list(dict.fromkeys([*given, *_candidates(plant)]))
    power = np.where(usable, readings.values("pv_power"), np.nan)
    poa = readings.signals.get("poa_global", np.empty((len(power), 0)))
    series = [*power.T, *poa.T]
    hours = [_clear_hours(readings, values) for values in series]
    # The same hours are clear for most of them, and their irradiance is worked out once.
    starts = np.unique(np.concatenate(hours))
    sky = _clear_sky(readings, starts, planes) if len(starts) else np.empty((0, len(planes)))
    misfits = [
        _misfits(readings, values, own, sky[np.searchsorted(starts, own)], at < len(given))
        for at, (values, own) in enumerate(zip(series, hours, strict=True))
    ]
    of_sensors = zip(readings.devices, misfits[len(given) :], strict=False)
    sensors = {device: misfit for device, misfit in of_sensors if misfit is not None}
    del misfits[len(given) :]
    taken = _place_arrays(plant, planes, misfits, sensors, found)
    _place_sensors(readings, planes, misfits, sensors, taken, found)
    return found


def plane_beside(readings: Readings, power: np.ndarray, plane: Plane) -> list[Any]:
    """Of a neighbour with that `power`: the plant's own `plane`, unless its days rule that out.

    A difference between two rough estimates would move their ratio with the season, like soiling.
    """
    planes, hours = [plane, *_candidates(readings.plant)], _clear_hours(readings, power)
    sky = _clear_sky(readings, hours, planes) if len(hours) else np.empty((0, len(planes)))
    misfit = _misfits(readings, power, hours, sky, is_power=True)
    if misfit is None or _within(misfit, 0, _WORSE):
        return _stored(plane)
    return _stored(planes[int(misfit.argmin())])


def _place_arrays(
    plant: Site,
    planes: list[Plane],
    misfits: Sequence[np.ndarray | None],
    sensors: Mapping[str, np.ndarray],
    found: Geometry,
) -> list[int]:
    """Returns each inverter's place in `planes`, and notes in `found` those that are new."""
    # Arrays that share a plane share their errors, so a sensor's or an earlier one is preferred.
    preferred = [int(misfit.argmin()) for misfit in sensors.values()]
    taken: list[int] = []
    for inverter, misfit in zip(plant.inverters, misfits, strict=True):
        plane = orientation(plant, inverter)
        own = chosen = planes.index(plane)
        if not _is_configured(inverter) and misfit is None:
            chosen = [*preferred, *taken, own][0]
            found.guessed.append(inverter.id)
        elif misfit is not None and not _is_configured(inverter):
            alike = (at for at in [*taken, *preferred, own] if _within(misfit, at, _AS_GOOD))
            chosen = next(alike, int(misfit.argmin()))
        elif misfit is not None and not is_fence(plane) and _is_wrong(misfit, planes, own):
            chosen = int(misfit.argmin())
            found.notes[inverter.id] = (
                f"fleet.yaml describes {inverter.id} as {describe(plane)}, but its cloudless days "
                f"fit {describe(planes[chosen])}. Check that entry, and the logger's clock."
            )
        taken.append(chosen)
        if chosen != own:
            found.planes[inverter.id] = _stored(planes[chosen])
    return taken


def _place_sensors(
    readings: Readings,
    planes: list[Plane],
    misfits: Sequence[np.ndarray | None],
    sensors: Mapping[str, np.ndarray],
    taken: Sequence[int],
    found: Geometry,
) -> None:
    plant = readings.plant
    for device, misfit in sensors.items():
        owners = np.flatnonzero(readings.owners(device)).tolist() or range(len(taken))
        nearest = min(owners, key=lambda owner: misfit[taken[owner]])
        found.sensors[device], arrays = plant.inverter_ids[nearest], misfits[nearest]
        if not _within(misfit, taken[nearest], _WORSE):
            level = planes.index(_candidates(plant)[0])  # The usual other way to mount one.
            best = level if _within(misfit, level, _WORSE) else int(misfit.argmin())
            found.sensor_planes[device] = _stored(planes[best])
        # Each must rule out the other's plane, and east-west roofs may share one sensor.
        if len({taken[owner] for owner in owners}) == 1 and arrays is not None:
            apart = _is_wrong(arrays, planes, int(misfit.argmin()))
            found.misplaced.extend([device] * (apart and _is_wrong(misfit, planes, taken[nearest])))


def applied(plant: Site, planes: Mapping[str, Sequence[Any]]) -> Site:
    """The plant with the estimated planes in place of the configured ones."""

    def turned(inverter: Inverter) -> Inverter:
        match planes.get(inverter.id):
            case [tilt, azimuth]:
                return inverter.model_copy(
                    update={"tilt": tilt, "azimuth": azimuth, "tracker": None}
                )
            case [tracker]:
                return inverter.model_copy(update={"tracker": Tracker(**tracker)})
        return inverter

    return plant.model_copy(update={"inverters": [turned(one) for one in plant.inverters]})


def describe(plane: Plane) -> str:
    if len(plane) == 1:
        return "a single-axis tracker"
    return f"a tilt of {plane[0]:.0f}° and an azimuth of {plane[1]:.0f}°"


def one_array(plant: Site, plane: Sequence[Any] | None) -> Site:
    """The plant's place with a single array in that plane; by default in the usual one."""
    blank = plant.inverters[0].model_copy(update={"tilt": None, "azimuth": None, "tracker": None})
    return applied(plant.model_copy(update={"inverters": [blank]}), {blank.id: plane or ()})


def _stored(plane: Plane) -> list[Any]:
    return [*plane] if len(plane) == 2 else [plane[0].model_dump()]


def _is_configured(inverter: Inverter) -> bool:
    return inverter.tracker is not None or inverter.tilt is not None


def _within(misfit: np.ndarray, plane: int, limit: tuple[float, float]) -> bool:
    return bool(misfit[plane] <= limit[0] * misfit.min() + limit[1])


def _is_wrong(misfit: np.ndarray, planes: Sequence[Plane], given: int) -> bool:
    ours, best = planes[given], planes[int(misfit.argmin())]
    if len(ours) == len(best) == 2:
        apart = pvlib.irradiance.aoi(*ours, *best) > _CLEARLY_APART
    else:
        apart = len(ours) != len(best)
    return bool(apart) and not _within(misfit, given, _CLEARLY_WORSE)


def _candidates(plant: Site) -> list[Plane]:
    equator = 180 if plant.latitude >= 0 else 0
    fixed = [(tilt, (equator + turn) % 360) for turn in _TURNS for tilt in _TILTS]
    return [(0, equator), *fixed, *((tracker,) for tracker in _TRACKERS)]


def _clear_hours(readings: Readings, values: np.ndarray) -> np.ndarray:
    """The first intervals of the clearest days' whole hours of high sun; none if too few."""
    if not (values > 0).any() or not (top := quantile(values, 0.995)) > 0:
        return np.empty(0, int)
    intervals = _clearest_days(readings, values)
    hour = readings.seconds[intervals] // 3600
    first = np.flatnonzero(np.diff(hour, prepend=-1))
    rows = intervals[first[np.diff(first, append=len(intervals)) == 4]] + _HOUR
    measured, high = values[rows], readings.elevation[rows] > _LEAST_ELEVATION
    starts = rows[0, (high & (measured > 0.03 * top) & (measured < 0.97 * top)).all(axis=0)]
    return starts if len(starts) >= _LEAST_HOURS else starts[:0]


def _misfits(
    readings: Readings, values: np.ndarray, hours: np.ndarray, poa: np.ndarray, is_power: bool
) -> np.ndarray | None:
    """Per plane, its mean error over the clear hours; None if none fits."""
    if not len(hours):
        return None
    measured = values[hours + _HOUR].mean(axis=0)[:, None]
    # Cells run about 28 K above the air at 1000 W/m².
    error = log(measured) - np.log(poa * (1 - is_power * 0.004 * 0.028 * poa))
    _, starts, counts = np.unique(readings.day[hours], return_index=True, return_counts=True)
    # Horizons and the next row shade the low hours, so those count for less.
    weight = measured**2
    total = np.add.reduceat(weight, starts)
    level = np.add.reduceat(weight * error, starts) / total
    shape = np.add.reduceat(weight * np.abs(error - level.repeat(counts, axis=0)), starts) / total
    whole = np.flatnonzero(counts >= 4)
    clearest = whole[np.argsort(shape[whole].min(axis=1))][: max(len(whole) // 2, 2)]
    if len(clearest) < 2 or shape[clearest].mean(axis=0).min() > _WORST_MISFIT:
        return None
    seasons = np.abs(level[clearest] - median(level[clearest])).mean(axis=0)
    return shape[clearest].mean(axis=0) + 0.2 * seasons


def _clearest_days(readings: Readings, values: np.ndarray) -> np.ndarray:
    """The intervals of the day with the most energy in every five."""
    energy = readings.day_sums(values)
    padded = np.pad(energy, (0, -len(energy) % 5)).reshape(-1, 5)
    clearest = np.arange(5) == padded.argmax(axis=1)[:, None]
    return np.flatnonzero(clearest.take(readings.day_numbers))


def _clear_sky(readings: Readings, hours: np.ndarray, planes: Sequence[Plane]) -> np.ndarray:
    """Hours by planes: what reaches the cells in W/m², by the Hay-Davies sky and ASHRAE's IAM."""
    intervals = (hours + _HOUR).ravel()
    sun = {name: values.to_numpy()[intervals] for name, values in readings.sun.items()}
    zenith, azimuth = 90 - sun["elevation"], sun["azimuth"]
    around_sun = sun["clear_dni"] / 1367
    beam = sun["clear_dni"] + sun["clear_dhi"] * around_sun / np.cos(np.radians(zenith))
    from_sky, from_ground = sun["clear_dhi"] * (1 - around_sun), 0.2 * sun["clear_ghi"]
    # A plane's share of the beam and of the sky are both linear in the direction that it faces.
    normals = _direction(*np.array([one if len(one) == 2 else (0, 0) for one in planes]).T)
    towards_sun = _direction(zenith, azimuth)
    facing, upward = towards_sun.T @ normals, np.tile(normals[2], (len(intervals), 1))
    for at, plane in enumerate(planes):
        if len(plane) == 1:
            normal = _direction(*tracker_surface(plane[0], zenith, azimuth))
            facing[:, at], upward[:, at] = (towards_sun * normal).sum(axis=0), normal[2]
    reaching = (1.05 * facing - 0.05).clip(0) * beam[:, None]
    reaching += upward * ((from_sky - from_ground) / 2)[:, None]
    reaching += ((from_sky + from_ground) / 2)[:, None]
    return reaching.reshape(len(_HOUR), len(hours), len(planes)).mean(axis=0)


def _direction(zenith: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
    """Unit vectors: east, north and up along the first axis."""
    zenith, azimuth = np.radians(zenith), np.radians(azimuth)
    level = np.sin(zenith)
    return np.array([level * np.sin(azimuth), level * np.cos(azimuth), np.cos(zenith)])
