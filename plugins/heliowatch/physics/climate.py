"""A rough air temperature from place and season, for plants that measure none."""

import math
from datetime import date
from functools import cache

import pvlib

from heliowatch.domain.site import Site

_LAPSE_RATE = 0.0055
"""Kelvin per metre."""


def usual_air(site: Site, day: date) -> float:
    """The daily mean in °C, good to about 6 K: coasts are milder, and continents harsher."""
    polewards = max(abs(site.latitude) - 15, 0)
    winter = math.cos(2 * math.pi * (day.timetuple().tm_yday - 20) / 365.25)
    season = -math.copysign(0.33 * min(polewards, 30), site.latitude) * winter
    return 27 - 0.48 * polewards + season - _LAPSE_RATE * _altitude(site.latitude, site.longitude)


@cache
def _altitude(latitude: float, longitude: float) -> float:
    return pvlib.location.lookup_altitude(latitude, longitude)
