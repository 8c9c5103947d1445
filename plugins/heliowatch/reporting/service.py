"""Which capacity was in service on each day, and for how many hours of daylight."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from heliowatch.domain.site import Site
from heliowatch.reporting.intervals import MIN_ELEVATION


def daylight(latitude: np.ndarray | float, day_of_year: np.ndarray) -> np.ndarray:
    """Hours with the sun above `MIN_ELEVATION`, by Cooper's declination."""
    declination = np.radians(23.45) * np.sin(2 * np.pi * (284 + day_of_year) / 365)
    latitude = np.radians(latitude)
    height = np.sin(np.radians(MIN_ELEVATION)) - np.sin(latitude) * np.sin(declination)
    return 24 / np.pi * np.arccos((height / np.cos(latitude) / np.cos(declination)).clip(-1, 1))


def with_service(
    days: pd.DataFrame, plants: Sequence[Site], scanned: Mapping[str, Sequence[date]]
) -> pd.DataFrame:
    """Inverter-days with their `dc_kw`, `daylight`, `price`, `serving` and `service`.

    `serving` is the inverter's share of its array on that day: an inverter and its successor add
    up to one. `service` is that as a share of all the days on which its plant was `scanned`.
    """
    inverters = {(plant.id, one.id): one for plant in plants for one in plant.inverters}
    keys = list(zip(*(days[name].tolist() for name in ("plant", "day", "device")), strict=True))
    own = [inverters.get((plant, device)) for plant, _, device in keys]
    prices = {(p.id, day): p.price_on(day) for p in plants for day in scanned.get(p.id, ())}
    serving = np.ones(len(days))
    if handovers := [(row, one.successor) for row, one in enumerate(own) if one and one.successor]:
        rows, produced = (
            {key: row for row, key in enumerate(keys)},
            days["counted_kwh"].to_numpy() > 0,
        )
        for old, successor in handovers:
            if (new := rows.get((*keys[old][:2], successor))) is not None:
                taken = produced[new] / (1 + produced[old])
                serving[old], serving[new] = serving[old] * (1 - taken), serving[new] * taken
    number, dates = pd.factorize(days["day"])
    latitude = days["plant"].map({plant.id: plant.latitude for plant in plants}).to_numpy(float)
    lengths = days["plant"].map({name: len(dates) for name, dates in scanned.items()})
    return days.assign(
        dc_kw=np.array(
            [one and one.dc_kw_on(key[1]) for one, key in zip(own, keys, strict=True)], float
        ),
        daylight=daylight(latitude, _numbers(list(dates))[number]),
        price=np.array([prices.get(key[:2]) for key in keys], float),
        serving=serving,
        service=serving / lengths.to_numpy(float),
    )


def unscanned_daylight(plant: Site, days: Sequence[date]) -> Counter[tuple[str, str]]:
    """By plant and inverter, the hours of those days for which it was in service."""
    hours: Counter[tuple[str, str]] = Counter()
    for day, length in zip(days, daylight(plant.latitude, _numbers(days)).tolist(), strict=True):
        hours.update({(plant.id, one.id): length for one in plant.in_service(day)})
    return hours


def _numbers(days: Sequence[date]) -> np.ndarray:
    return np.array([day.timetuple().tm_yday for day in days], float)
