"""The day's weather, as far as it bears on a cause."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import only
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.physics.climate import usual_air
from heliowatch.util.robust import divide, median, quantile

_SNOWS_BELOW, _COLDER_HOURS = 3.0, 0.3
_USUALLY_BELOW = 5.0
"""Without a thermometer: the usual temperature of a season in which a dull day may bring snow."""
DULL = 0.55
_KELVIN_PER_WATT = 0.02


@dataclass(frozen=True)
class Weather:
    air: float | None = None
    """The measured daytime temperature in °C."""
    usual_air: float = 20.0
    """What place and season suggest."""
    days_since_snowfall: float = float("inf")
    """Since a day that was dull and cold enough for it."""
    tree: Mapping[str, float] = field(default_factory=dict)
    """The share of the day that the nuisance tree puts down to snow, humidity, heat and dust."""


def weather_of(day: Day, plant: Past) -> Weather:
    daylight, values = day.elevation > 2, day.readings.values
    air, usual = values("air"), usual_air(day.plant, day.date)
    if np.isnan(air).all():
        modules = values("temp_cell") - _KELVIN_PER_WATT * day.irradiance
        air = only(~np.isnan(values("temp_module")), modules)
    air = median(air[daylight], axis=1)
    measured = not np.isnan(air).all()
    irradiance = np.where(day.unreferenced, 1000 * day.power / day.ratings, day.irradiance)
    dull = not median(divide(irradiance, values("clear_irradiance"))[daylight].ravel()) > DULL
    if measured:
        cold = bool(quantile(air, _COLDER_HOURS) < _SNOWS_BELOW and median(air) < 2 * _SNOWS_BELOW)
    else:
        cold = usual < _USUALLY_BELOW and bool((day.producing | ~day.unreferenced)[daylight].any())
    fell = (dull and cold) or np.nansum(day.readings.signals.get("snowfall", 0)) > 0
    last = plant["day"][plant["snowfall"] == 1].max(initial=-np.inf)
    classes = ("snow", "humidity", "heat", "dust")
    tree = {name: float(median(day.score("nuisance_tree", f"{name}_share"))) for name in classes}
    since = 0 if fell else day.date.toordinal() - last
    return Weather(float(median(air)) if measured else None, usual, since, tree)
