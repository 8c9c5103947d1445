"""Guess a plant's place and time zone from the hours in which it produces."""

import os
import re
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pvlib import solarposition

_MOST_DAYS = 90
_WIDEST_ZONE = 35
"""Degrees of longitude from a zone's city, beyond which its clock cannot be the zone's."""
# Local times cannot tell zones of one habit apart, so those with the most plants are favoured.
_COMMON = re.compile(
    "Berlin|Madrid|Rome|London|New_York|Chicago|Denver|Los_Angeles|Sao_Paulo|Kolkata|Shanghai|Tokyo"
    "|Sydney|Johannesburg"
)


@dataclass(frozen=True)
class Site:
    latitude: float
    longitude: float
    timezone: str


def guess_site(samples: pd.DataFrame, given: Mapping[str, Any]) -> Site | None:
    """Good to a few degrees at best, but true to the clock, so that a first scan finds the sun.

    The length of the days gives the latitude, and noon the longitude within a zone. The zone is
    one whose clock changes fit, and whose city lies nearest to the place that it implies.
    """
    if {"latitude", "longitude", "timezone"} <= set(given):
        return Site(**given)
    days, timezone = _daylight(samples), given.get("timezone")
    if days.empty:
        return None
    day_of_year = pd.DatetimeIndex(days.index).day_of_year.to_numpy()
    declination = solarposition.declination_spencer71(day_of_year)[:, None]
    latitudes = np.arange(-66, 67.0)
    tangents = -np.tan(np.radians(latitudes)) * np.tan(declination)
    excess = days["length"].to_numpy()[:, None] - np.arccos(tangents.clip(-1, 1)) * 24 / np.pi
    # An inverter starts a little after sunrise, and a long step at either end counts in full.
    whole = ~days["cut"].to_numpy() | days["cut"].all()
    lag = np.median(excess[whole], axis=0).clip(-0.6, 0.1 + days["step"].median())
    # Where the rows end before the day does, it was at least as long.
    error = np.where(whole[:, None], np.abs(excess - lag), excess - lag)
    misfit = error.clip(0, 1).mean(axis=0)
    plausible = latitudes[misfit <= misfit.min() + 0.03]
    noon = days["middle"].to_numpy() + solarposition.equation_of_time_spencer71(day_of_year) / 60
    cities = _cities()
    here = os.environ.get("TZ") or str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2]
    written = days["offset"].to_numpy() / 3600
    scored = []
    for zone in [timezone] if timezone else cities:
        east = _hours_east(days.index, zone)
        longitudes = (12 - noon + np.where(np.isnan(written), east, written)) * 15
        longitude = float((np.median(longitudes) + 180) % 360 - 180)
        city = cities.get(zone, (np.median(plausible), longitude))
        latitude = float(plausible[np.abs(plausible - city[0]).argmin()])
        if_utc = float(np.median(12 - noon) * 15)
        if timezone and _apart(longitude, city[1]) > _WIDEST_ZONE > _apart(if_utc, city[1]):
            longitude = if_utc
        # The clock may be wrong, so a place that is given counts for more than the sun.
        against_sun = min(_apart(longitude, given.get("longitude", longitude)), 15) / 3
        latitude, longitude = given.get("latitude", latitude), given.get("longitude", longitude)
        unsteady = np.abs(longitudes - np.median(longitudes)).clip(0, 15).mean()
        # Times in UTC say nothing of the plant's zone.
        against_file = np.nan_to_num(np.abs(written - east) * (written != 0)).mean()
        distance = np.hypot(latitude - city[0], _apart(longitude, city[1]))
        favour = 15 if zone == here else 10 if _COMMON.search(zone) else 0
        if "longitude" in given:
            score = 100 * against_file + unsteady + distance + against_sun - favour / 2
        else:
            score = 100 * against_file + 5 * unsteady + distance - favour
            longitude = round(longitude, 1)
        scored.append((score, zone, Site(latitude, longitude, zone)))
    return min(scored)[2] if scored else None


def _apart(longitude: float, other: float) -> float:
    return abs((longitude - other + 180) % 360 - 180)


def _daylight(samples: pd.DataFrame) -> pd.DataFrame:
    """Per day: the `length` and `middle` of its production in hours, and the file's `offset`.

    `cut` says that production was well under way in its first or last row.
    """
    daytime = samples[samples["power_ac"] > 0.002 * samples["power_ac"].quantile(0.99)]
    day = daytime["timestamp"].dt.normalize()
    hours = ((daytime["timestamp"] - day) / pd.Timedelta(hours=1)).groupby(day)
    first, last, count = hours.min(), hours.max(), hours.nunique()
    step = (last - first) / (count - 1)
    days = pd.DataFrame({"length": last - first + step, "middle": (first + last + step) / 2})
    edge = daytime["power_ac"].groupby([day, daytime["device"]]).agg(["first", "last", "max"])
    steep = edge[["first", "last"]].max(axis=1) > np.fmax(0.1, 0.3 * step.median()) * edge["max"]
    days["cut"], days["step"] = steep.groupby(level=0).mean() >= 0.5, step
    days["offset"] = daytime["utc_offset"].groupby(day).median()
    days = days[(count >= 4) & (days["length"] < 22)]
    # The longest of the days around are those that cloud has not cut short.
    days = days[days["length"] >= days["length"].rolling(7, 1, center=True).median()]
    return days.iloc[:: len(days) // _MOST_DAYS + 1]


def _hours_east(days: pd.Index, zone: str) -> np.ndarray:
    noons = (
        day.replace(hour=12, tzinfo=zoneinfo.ZoneInfo(zone))
        for day in pd.DatetimeIndex(days).to_pydatetime()
    )
    return np.array([noon.utcoffset().total_seconds() / 3600 for noon in noons])


def _cities() -> dict[str, tuple[float, float]]:
    """Each zone's principal place, from the time zone database."""
    tables = [Path(folder, "zone.tab") for folder in zoneinfo.TZPATH]
    try:
        text = (
            next(filter(Path.exists, tables), None) or files("tzdata.zoneinfo") / "zone.tab"
        ).read_text("utf-8")
    except (ImportError, OSError):
        return {}
    found = re.findall(r"(?m)^\w\w\t([+-]\d\d)\d+([+-]\d{3})\d+\t(\S+)", text)
    known = zoneinfo.available_timezones()
    return {zone: (float(north), float(east)) for north, east, zone in found if zone in known}
