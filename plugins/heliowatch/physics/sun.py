"""Where the sun is, and what a clear sky would put on each array."""

from typing import Any

import numpy as np
import pandas as pd
import pvlib

from heliowatch.domain.site import Inverter, Site, Tracker

_SLOWEST_TO_CONVERGE = np.datetime64("2000-02-08")
_UPRIGHT, _BIFACIALITY = 80, 0.85
_COLUMNS = pd.Index(
    ["elevation", "azimuth", "clear_ghi", "clear_dni", "clear_dhi", "extra_ghi"], dtype=object
)


class _Times(pd.DatetimeIndex):
    """pvlib's `ephemeris` asks for `dayofyear`, a name that pandas 3.1 deprecates."""

    dayofyear = pd.DatetimeIndex.day_of_year


def sun_position(times: pd.DatetimeIndex, latitude: float, longitude: float) -> pd.DataFrame:
    """`elevation`, `apparent_elevation` and `azimuth` in degrees, and `solar_time` in hours."""
    # pvlib iterates until all the times given have converged. With the slowest always among them,
    # none depends on the others, so a night and a replay train and score alike.
    padded = _Times(np.append(times.to_numpy("datetime64[us]"), _SLOWEST_TO_CONVERGE))
    return pvlib.solarposition.ephemeris(padded, latitude, longitude).iloc[:-1]


def sun_and_sky(plant: Site, times: pd.DatetimeIndex) -> pd.DataFrame:
    """Sun `elevation` and `azimuth` in degrees; `clear_ghi` and `extra_ghi` in W/m².

    Clear sky is the simplified Solis model (Ineichen 2008), which needs no turbidity table;
    `extra_ghi` is the irradiance on a level plane above the atmosphere.
    """
    position = sun_position(times, plant.latitude, plant.longitude)
    elevation, azimuth = position["apparent_elevation"].to_numpy(), position["azimuth"].to_numpy()
    extra = pvlib.irradiance.get_extra_radiation(np.arange(367))[times.day_of_year]
    sky = pvlib.clearsky.simplified_solis(elevation, aod700=0.07, dni_extra=extra)
    above = extra * np.sin(np.radians(elevation.clip(0)))
    table = np.array([elevation, azimuth, sky["ghi"], sky["dni"], sky["dhi"], above])
    return pd.DataFrame(table.T, times, _COLUMNS, copy=False)


def orientation(plant: Site, inverter: Inverter) -> tuple[Any, ...]:
    """Equal for inverters whose modules face the same way."""
    if inverter.tracker:
        return (inverter.tracker,)
    tilt = min(abs(plant.latitude), 30) if inverter.tilt is None else inverter.tilt
    facing_equator = 180 if plant.latitude >= 0 else 0
    return tilt, facing_equator if inverter.azimuth is None else inverter.azimuth


def is_fence(plane: tuple[Any, ...]) -> bool:
    """Upright modules that face east or west are bifacial, and produce on both sides."""
    return len(plane) == 2 and plane[0] >= _UPRIGHT and abs(plane[1] % 180 - 90) < 45


def orientation_groups(plant: Site) -> list[list[int]]:
    """The inverters' positions in the plant, grouped by the way their modules face."""
    groups: dict[tuple[object, ...], list[int]] = {}
    for position, inverter in enumerate(plant.inverters):
        groups.setdefault(orientation(plant, inverter), []).append(position)
    return list(groups.values())


def on_arrays(plant: Site, sun: pd.DataFrame, ghi: np.ndarray | None = None) -> np.ndarray:
    """Irradiance in each inverter's plane (intervals by inverters, W/m²), under an isotropic sky.

    It comes from the measured `ghi`, split by the Erbs model, or else from the clear sky.
    """
    zenith, azimuth = 90 - sun["elevation"].to_numpy(), sun["azimuth"].to_numpy()
    if ghi is None:
        ghi, dni, dhi = (sun[f"clear_{part}"].to_numpy() for part in ("ghi", "dni", "dhi"))
    else:
        split = pvlib.irradiance.erbs(ghi, zenith, sun.index.day_of_year.to_numpy())
        dni, dhi = split["dni"], split["dhi"]
    # Half of all intervals are dark, and transposing is what takes the time.
    lit = np.flatnonzero((ghi != 0) | (dni != 0) | (dhi != 0))
    zenith, azimuth, ghi, dni, dhi = (one[lit] for one in (zenith, azimuth, ghi, dni, dhi))
    facing = [orientation(plant, inverter) for inverter in plant.inverters]
    fixed = list(dict.fromkeys(plane for plane in facing if len(plane) == 2))
    trackers = list(dict.fromkeys(plane for plane in facing if len(plane) == 1))
    # All fixed planes in one call, which then works out the sun's angles once.
    surfaces: list[Any] = [np.array(fixed, float).T[..., None]] if fixed else []
    surfaces += [tracker_surface(tracker, zenith, azimuth) for (tracker,) in trackers]
    totals = [
        pvlib.irradiance.get_total_irradiance(*surface, zenith, azimuth, dni, ghi, dhi)
        for surface in surfaces
    ]
    for place, (tilt, facing_to) in enumerate(fixed):
        if is_fence((tilt, facing_to)):
            rear = pvlib.irradiance.get_total_irradiance(
                tilt, facing_to + 180, zenith, azimuth, dni, ghi, dhi
            )
            totals[0]["poa_global"][place] += _BIFACIALITY * rear["poa_global"]
    planes, found = fixed + trackers, np.zeros((len(sun), len(facing)))
    poa = np.vstack([total["poa_global"] for total in totals])
    found[lit] = poa[[planes.index(plane) for plane in facing]].T
    return found


def tracker_angles(tracker: Tracker, sun: pd.DataFrame) -> np.ndarray:
    """Where its rows should stand, in degrees that are negative towards the east; 0 at night."""
    zenith, azimuth = 90 - sun["elevation"].to_numpy(), sun["azimuth"].to_numpy()
    turned = pvlib.tracking.singleaxis(zenith, azimuth, **tracker.model_dump())
    return np.nan_to_num(turned["tracker_theta"])


def on_rows(tracker: Tracker, sun: pd.DataFrame, angles: np.ndarray) -> np.ndarray:
    """The clear sky in W/m² on rows at `angles`, which are intervals by rows."""
    sky = {name: values.to_numpy()[:, None] for name, values in sun.items()}
    facing = (tracker.axis_azimuth + np.where(angles < 0, -90, 90)) % 360
    parts = sky["clear_dni"], sky["clear_ghi"], sky["clear_dhi"]
    return pvlib.irradiance.get_total_irradiance(
        np.abs(angles), facing, 90 - sky["elevation"], sky["azimuth"], *parts
    )["poa_global"]


def tracker_surface(
    tracker: Tracker, zenith: np.ndarray, azimuth: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Its modules' tilt and azimuth in degrees; flat at night."""
    turned = pvlib.tracking.singleaxis(zenith, azimuth, **tracker.model_dump())
    return np.nan_to_num(turned["surface_tilt"]), np.nan_to_num(turned["surface_azimuth"])
