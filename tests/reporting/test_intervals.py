"""Days of a 100 kWp inverter with 500 W/m² from 08:00 to 16:00 UTC: 40 kW, 320 kWh."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from heliowatch.domain.entries import Entry
from heliowatch.domain.site import Site
from heliowatch.physics.grid import to_readings
from heliowatch.reporting.intervals import interval_totals

DAY = date(2025, 3, 20)
SITE = Site(id="p", latitude=0, longitude=0, timezone="UTC", inverters=[{"id": "a", "dc_kw": 100}])
HOUR = np.arange(96)[:, None] / 4
HOURS = [f"hours_{name}" for name in ("producing", "planned", "stopped", "idle", "missing")]


def between(first, last):
    return (first <= HOUR) & (last > HOUR)


LIT = between(8, 16)


def totals(entries=(), **changes):
    signals = {"power_ac": 40.0 * LIT, "expected_power": 40.0 * LIT, "light": 500.0 * LIT}
    readings = to_readings(SITE, pd.DataFrame(), [DAY]).with_signals(**signals | changes)
    return interval_totals(readings, entries).iloc[0]


def test_each_hour_of_a_day_falls_into_one_class():
    power = np.select([between(9, 10.5), between(12, 14)], [0, np.nan], 40.0 * LIT)
    start = datetime(2025, 3, 20, 13, tzinfo=UTC)
    # The inverter is back an hour before the planned work ends.
    day = totals([Entry("planned", "", start, start + timedelta(hours=2))], power_ac=power)
    assert day[HOURS].tolist() == [4.5, 1, 1.5, 0, 1]
    energies = ["measured_kwh", "planned_kwh", "stopped_kwh", "missing_kwh"]
    assert day[energies].tolist() == [180, 40, 60, 40]


def test_an_inverter_asleep_in_twilight_or_its_usual_shade_is_not_down():
    dim = np.where(between(7, 8), 30, 500.0 * between(7, 17))
    assert totals(light=dim)[HOURS].tolist() == [8, 0, 0, 0, 0]


def test_without_irradiance_the_sun_decides_and_a_zero_is_no_proof():
    unknown = np.full(HOUR.shape, np.nan)
    day = totals(light=unknown, expected_power=unknown)
    # At the equator on the equinox the sun is above 5° for 12 h less twice 20 min.
    assert day["hours_producing"] == 8
    assert day["hours_idle"] == pytest.approx(3.33, abs=0.25)
    assert day["hours_stopped"] == 0


@pytest.mark.parametrize("counter_reports", [True, False])
@pytest.mark.parametrize(("kw_in_gap", "missing"), [(40, 0), (0, 3), (10, 3)])
def test_a_counter_vouches_for_a_gap_if_it_rose_enough(kw_in_gap, missing, counter_reports):
    gap = between(10, 13)
    counter = 5000 + np.cumsum(np.where(gap, kw_in_gap, 40.0 * LIT), axis=0) / 4
    day = totals(
        power_ac=np.where(gap, np.nan, 40.0 * LIT),
        energy_counter=np.where(gap & (not counter_reports), np.nan, counter),
    )
    assert (day["hours_producing"], day["hours_missing"]) == (8 - missing, missing)


def test_insolation_and_its_temperature_factor_need_their_sensors():
    assert totals()[["insolation", "temperature_factor"]].isna().all()
    assert np.isnan(totals(poa_global=500.0 * LIT)["temperature_factor"])
    power = np.where(between(8, 10), np.nan, 40.0 * LIT)
    day = totals(poa_global=500.0 * LIT, temp_module=np.full(HOUR.shape, 50.0), power_ac=power)
    assert day[["insolation", "missing_insolation", "sensed_kwh"]].tolist() == [4, 1, 240]
    assert day["temperature_factor"] == pytest.approx(1 - 0.004 * 25)
