from datetime import date

import numpy as np
import pandas as pd
import pytest

from heliowatch.fleet import Plant
from heliowatch.physics.grid import to_readings


def plant(zone="UTC"):
    inverters = [{"id": "a", "dc_kw": 5, "sensor": "east"}, {"id": "b", "dc_kw": 5}]
    return Plant(id="p", latitude=40, longitude=0, timezone=zone, inverters=inverters)


def samples(device, step, count, **signals):
    times = pd.date_range("2024-06-01 10:00", periods=count, freq=step, tz="UTC")
    return pd.DataFrame({"timestamp": times, "device": device, **signals})


@pytest.mark.parametrize(
    ("zone", "day", "intervals"),
    [
        ("Europe/Madrid", date(2024, 3, 31), 92),
        ("Europe/Madrid", date(2024, 10, 27), 100),
        ("America/Santiago", date(2024, 9, 8), 92),
        ("Asia/Kathmandu", date(2024, 6, 1), 96),
    ],
)
def test_a_day_has_as_many_intervals_as_its_clock(zone, day, intervals):
    assert len(to_readings(plant(zone), pd.DataFrame(), [day]).sun) == intervals


@pytest.mark.parametrize("year", [2005, 2024, 2060])
def test_a_days_sun_is_the_same_to_the_last_digit_alone_and_within_its_year(year):
    days = list(pd.date_range(f"{year}-01-01", f"{year}-12-31").date)
    whole = to_readings(plant(), pd.DataFrame(), days)
    for day in days[::9]:
        alone = to_readings(plant(), pd.DataFrame(), [day])
        pd.testing.assert_frame_equal(alone.sun, whole.between(day, day).sun, check_exact=True)


def test_samples_are_averaged_into_quarter_hours():
    rows = samples("a", "5min", 6, power_ac=[1, 2, 6, 4, np.nan, 5])
    power = to_readings(plant(), rows, [date(2024, 6, 1)]).frame("power_ac")["a"].dropna()
    assert {f"{at:%H:%M}": kw for at, kw in power.items()} == {"10:00": 3, "10:15": 4.5}


def test_hourly_inverter_is_compared_with_hourly_light():
    rows = pd.concat(
        [
            samples("a", "1h", 7, power_ac=range(7)),
            samples("east", "15min", 28, poa_global=[100, 200, 300, 400] * 7),
        ]
    )
    readings = to_readings(plant(), rows, [date(2024, 6, 1)])
    assert list(readings.values("power_ac")[44:49, 0]) == [1, 1, 1, 1, 2]
    assert set(readings.values("poa_global")[40:68, 0]) == {250}


def test_weather_comes_from_the_named_sensor_or_else_the_plant():
    rows = pd.concat(
        [samples(name, "5min", 1, temp_air=air) for name, air in [("east", 10), ("west", 20)]]
    )
    assert list(to_readings(plant(), rows, [date(2024, 6, 1)]).values("temp_air")[40]) == [10, 15]
