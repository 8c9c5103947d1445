"""The weather generator of Barker et al. (2021), carried to any latitude; or a typical year."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
from scipy.special import ndtr, ndtri

from heliowatch.physics.sun import sun_position
from heliowatch.simulation.plants import GREENSBORO, WINDSOR
from heliowatch.simulation.timeline import Chance, Timeline

YEAR_HOURS = 8766
_REACH_KM = {"fronts": 300.0, "banks": 20.0, "showers": 10.0, "puffs": 2.0}
"""The distance over which each kind of cloud loses its likeness: an assumption, by its lifetime."""


@dataclass(frozen=True)
class Weather:
    """One value per step."""

    sunshine: np.ndarray
    """Irradiance as a share of the clear sky's."""
    temp_air: np.ndarray
    relative_humidity: np.ndarray
    wind_speed: np.ndarray
    rainfall: np.ndarray
    """Millimetres of water in the step; snow below freezing."""


def cloud_factor(code: np.ndarray) -> np.ndarray:
    """The share of sunlight under cloud types 1 to 10 (equation 8), which the print lets pass 1."""
    return np.polyval([0.4655, -7.8953, 26.596, 78.139], code).clip(0, 100) / 100


def normal_temperature(latitude: float, year_hour: np.ndarray) -> np.ndarray:
    """The day's mean in °C (equation 1), scaled from Windsor by latitude."""
    from_equator = abs(latitude) / WINDSOR.latitude
    mean = max(27 - 17.9 * from_equator**2, 3)
    return mean - 13.5 * min(from_equator, 1.1) * np.cos(_season(latitude, year_hour))


def _season(latitude: float, year_hour: np.ndarray) -> np.ndarray:
    """An angle that is zero in midwinter."""
    return 2 * np.pi * year_hour / YEAR_HOURS + (np.pi if latitude < 0 else 0)


def generated(line: Timeline, latitude: float, chance: Chance) -> Weather:
    """Equations 1 to 4, 7 and 8, with seeded fronts, showers, heat waves and cold snaps.

    The real sun replaces equations 5 and 6: as printed, with 4π, it would also shine at midnight.
    """
    season = _season(latitude, line.year_hour)

    def drift(purpose: str, every: float, memory: float) -> np.ndarray:
        """Knots `every` so many hours, so that the weather does not depend on the step."""
        knots = np.arange(0, line.hours[-1] + 2 * every, every)
        values = chance.wander(purpose, len(knots), memory / every, _REACH_KM.get(purpose, np.inf))
        return np.interp(line.hours, knots, values)

    cover = 0.2 * np.cos(season - 2 * np.pi * 35 / 365) + 0.5
    fronts = ndtri(cover) + drift("fronts", 12, 30) + 0.3 * drift("banks", 1, 2)
    cloud = ndtr(fronts + 0.15 * drift("puffs", 1 / 6, 1 / 6))
    sunshine = cloud_factor(1 + 9 * cloud)
    rain_rate = 2.5 * (fronts - 1.0).clip(0) * drift("showers", 1, 3).clip(0)

    yearly = normal_temperature(latitude, line.year_hour)
    # Coldest at three in the morning; cloud flattens the day.
    daily = -np.cos(2 * np.pi * (line.year_hour - 3) / 24) * (1 - 0.7 * ndtr(fronts))
    spells = _spells(line, season, chance)
    temp_air = yearly + 8.92 * daily + spells + 2.5 * drift("air", 24, 72)

    humidity = 81.16 - 4.16 * np.sin(season) - 20 * daily + 9 * (fronts - 0.5).clip(-2, 1.2)
    return Weather(
        sunshine=sunshine,
        temp_air=temp_air,
        relative_humidity=(humidity + 3 * drift("damp", 6, 24)).clip(10, 100),
        wind_speed=2.5 * np.exp(0.4 * drift("wind", 1, 8)),
        rainfall=rain_rate * line.step_hours,
    )


def _spells(line: Timeline, season: np.ndarray, chance: Chance) -> np.ndarray:
    """Heat waves in summer and cold snaps in winter, in K: two or three a year, of 2 to 3 days."""
    draws = chance.of("spells").random((line.days, 2))
    change = np.zeros(len(line.hours))
    for day in np.flatnonzero(draws[:, 0] < 2.5 / 120):
        start, end = np.searchsorted(line.day, [day, day + 4])
        warmth = -np.cos(season[start])
        if abs(warmth) > 0.5:
            progress = (line.hours[start:end] - line.hours[start]) / (48 + 24 * draws[day, 1])
            change[start:end] += 8 * np.sign(warmth) * np.sin(np.pi * progress.clip(0, 1))
    return change


def clear(line: Timeline, latitude: float, chance: Chance) -> Weather:
    """Generated weather without a cloud."""
    weather = generated(line, latitude, chance)
    return replace(weather, sunshine=np.ones(len(line.hours)), rainfall=np.zeros(len(line.hours)))


def typical(line: Timeline, latitude: float, chance: Chance) -> Weather:
    """pvlib's typical year for Greensboro, by solar time; half a year on in the south."""
    year = _typical_year()
    hour = (line.year_hour + (182 * 24 if latitude < 0 else 0)) % len(year)

    def at(column: str) -> np.ndarray:
        known = year[column].dropna()
        return np.interp(hour, known.index, known, period=len(year))

    return Weather(
        sunshine=at("sunshine"),
        temp_air=at("temp_air"),
        relative_humidity=at("relative_humidity"),
        wind_speed=at("wind_speed"),
        rainfall=at("Lprecip depth (mm)").clip(0, 20) * line.step_hours,
    )


@cache
def _typical_year() -> pd.DataFrame:
    """Indexed by the middle of each hour, in solar hours since New Year."""
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    year, header = pvlib.iotools.read_tmy3(path, coerce_year=1990)
    middles = year.index - pd.Timedelta(minutes=30)
    position = sun_position(middles, GREENSBORO.latitude, GREENSBORO.longitude)
    elevation = position["apparent_elevation"].to_numpy()
    extra = pvlib.irradiance.get_extra_radiation(middles.tz_convert("UTC").day_of_year.to_numpy())
    sky = pvlib.clearsky.simplified_solis(elevation, aod700=0.07, dni_extra=extra)
    year["sunshine"] = (year["ghi"] / np.where(sky["ghi"] > 50, sky["ghi"], np.nan)).clip(upper=1.1)
    return year.set_axis(np.arange(len(year)) + 0.5 + GREENSBORO.longitude / 15 - header["TZ"])


SOURCES = {"generated": generated, "clear": clear, "tmy": typical}
