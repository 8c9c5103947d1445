"""Where a plant may be, from the hours in which it produces."""

import os
import re
import zoneinfo
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from pvlib import solarposition

_MOST_DAYS = 90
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


def guess_site(samples: pd.DataFrame, timezone: str | None) -> Site | None:
    """Good to a few degrees at best, but true to the clock, so that a first scan finds the sun.

    The length of the days gives the latitude, and noon the longitude within a zone. The zone is
    one whose clock changes fit, and whose city lies nearest to the place that it implies.
    """
    days = _daylight(samples)
    if days.empty:
        return None
    day_of_year = pd.DatetimeIndex(days.index).day_of_year.to_numpy()
    declination = solarposition.declination_spencer71(day_of_year)[:, None]
    latitudes = np.arange(-66, 67.0)
    tangents = -np.tan(np.radians(latitudes)) * np.tan(declination)
    excess = days["length"].to_numpy()[:, None] - np.arccos(tangents.clip(-1, 1)) * 24 / np.pi
    # An inverter starts a little after sunrise, by an amount that is not known.
    lag = np.median(excess, axis=0).clip(-0.6, 0.1)
    misfit = np.abs(excess - lag).clip(0, 1).mean(axis=0)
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
        unsteady = np.abs(longitudes - np.median(longitudes)).clip(0, 15).mean()
        # Times in UTC say nothing of the plant's zone.
        against_file = np.nan_to_num(np.abs(written - east) * (written != 0)).mean()
        distance = np.hypot(latitude - city[0], longitude - city[1])
        score = 100 * against_file + 5 * unsteady + distance
        score -= 15 if zone == here else 10 if _COMMON.search(zone) else 0
        scored.append((score, zone, Site(latitude, round(longitude, 1), zone)))
    return min(scored)[2] if scored else None


def _daylight(samples: pd.DataFrame) -> pd.DataFrame:
    """Per day: the `length` and `middle` of its production in hours, and the file's `offset`."""
    lit = samples[samples["power_ac"] > 0.002 * samples["power_ac"].quantile(0.99)]
    day = lit["timestamp"].dt.normalize()
    hours = ((lit["timestamp"] - day) / pd.Timedelta(hours=1)).groupby(day)
    first, last, count = hours.min(), hours.max(), hours.nunique()
    step = (last - first) / (count - 1)
    days = pd.DataFrame({"length": last - first + step, "middle": (first + last + step) / 2})
    days["offset"] = lit["utc_offset"].groupby(day).median()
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
