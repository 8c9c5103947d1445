"""Descriptions of plants to simulate."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from heliowatch.domain.site import Inverter, Tracker
from heliowatch.fleet.plants import Plant

KM_PER_DEGREE = 111.2


class Site(NamedTuple):
    latitude: float
    longitude: float
    timezone: str

    def moved(self, north_km: float, east_km: float) -> "Site":
        east = east_km / KM_PER_DEGREE / math.cos(math.radians(self.latitude))
        return Site(self.latitude + north_km / KM_PER_DEGREE, self.longitude + east, self.timezone)


MADRID = Site(40.41, -3.70, "Europe/Madrid")
SYDNEY = Site(-33.87, 151.21, "Australia/Sydney")
WINDSOR = Site(42.31, -83.04, "America/Toronto")
"""The climate of Barker et al. (2021)."""
GREENSBORO = Site(36.1, -79.95, "America/New_York")
"""Where pvlib's bundled typical year was measured."""


def make_plant(
    inverters: int = 4,
    *,
    id: str = "simulated",
    site: Site = MADRID,
    dc_kw: float = 100.0,
    ac_kw: float | None = None,
    planes: Sequence[tuple[float, float]] = (),
    tracker: bool = False,
    **plant_keys: Any,
) -> Plant:
    """A plant of inverters `inv01`, `inv02`…, which take the (tilt, azimuth) `planes` in turn.

    They clip at `ac_kw`. Further keywords, such as `tariff`, go to the plant.
    """
    planes = planes or [(30, 180 if site.latitude >= 0 else 0)]
    mounts: list[dict[str, Any]] = [{"tilt": tilt, "azimuth": azimuth} for tilt, azimuth in planes]
    if tracker:
        mounts = [{"tracker": Tracker()}]
    members = [
        Inverter(id=f"inv{n + 1:02}", dc_kw=dc_kw, ac_kw=ac_kw, **mounts[n % len(mounts)])
        for n in range(inverters)
    ]
    return Plant(id=id, **site._asdict(), inverters=members, **plant_keys)
