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
    altitude = _altitude(_middle_of_cell(site.latitude), _middle_of_cell(site.longitude))
    return 27 - 0.48 * polewards + season - _LAPSE_RATE * altitude


def _middle_of_cell(degrees: float) -> float:
    """pvlib's map has twelve cells to a degree. Neighbours share one, and so one look-up."""
    return (math.floor(12 * degrees) + math.ceil(12 * degrees)) / 24


@cache
def _altitude(latitude: float, longitude: float) -> float:
    return pvlib.location.lookup_altitude(latitude, longitude)
