"""Plants that change, and data that is wrong: one event makes one incident, or none."""

from datetime import UTC, date, datetime, time

import numpy as np
import pandas as pd
import pytest
from tests.diagnosis import scenes
from tests.diagnosis.scenes import Scene, day, fault, told

from heliowatch.domain.entries import Entry
from heliowatch.domain.findings import DataFinding
from heliowatch.domain.site import Rating
from heliowatch.physics.grid import to_readings
from heliowatch.simulation import AC_ONLY, NO_SENSOR, Site, make_plant

SENSED = "power_ac", "poa_global"


def test_an_inverter_is_watched_only_between_its_dates():
    faults = [fault("outage", "inv01", -25, 28), fault("outage", "inv02", 2, 9)]
    scene = (
        Scene(faults, days=7)
        .describe("inv01", commissioned=day(3))
        .describe("inv02", removed=day(4))
    )
    [incident] = scene.scan()
    assert (incident.device, incident.closed_on) == ("inv02", day(3))
    assert list(scene.assessments.loc[day(2)].index) == ["inv02", "inv03", "inv04"]
    assert list(scene.assessments.loc[day(5)].index) == ["inv01", "inv03", "inv04"]


@pytest.mark.parametrize("logged", [True, False])
def test_a_successor_closes_the_incident_of_the_inverter_that_it_replaced(logged):
    scene = Scene([fault("data_gap", "inv03", 2, 30), fault("data_gap", "inv04", -25, 30)], days=9)
    entry = Entry(
        "repair", "inv03", datetime.combine(day(5), time(8), UTC), code="Inverter replaced"
    )
    scene.describe("inv03", successor=None if logged else "inv04")
    [incident] = scene.scan(entries=[entry] * logged)
    assert (incident.device, incident.closed_on) == ("inv03", day(4))


def test_a_rating_that_changes_on_a_date_is_no_loss_and_hides_none():
    faults = [
        fault("string_loss", "inv02", 2, 30, size=0.3),
        fault("string_loss", "inv02", 17, 9, size=0.2),
    ]
    scene = Scene(faults).describe("inv02", ratings=[Rating(since=day(2), dc_kw=70)])
    [incident] = scene.scan()
    assert (incident.started_on, incident.summary) == (day(17), "20% below expected")


def hybrid(signals):
    """A battery takes 30 kW from 10:00 to 13:00, and gives it back over the night."""
    scene = Scene(
        [fault("string_loss", "inv01", 5, 9, size=0.4)], make_plant(1), days=9, signals=signals
    )
    hour = scene.hours()
    scene.readings.signals["power_ac"][:, 0] += np.select(
        [(hour >= 10) & (hour < 13), hour >= 21], [-30, 30]
    )
    return scene


@pytest.mark.parametrize("signals", [(*SENSED, "power_dc"), SENSED])
def test_a_loss_behind_a_battery_is_found(signals):
    scene = hybrid(signals)
    [incident] = scene.scan()
    assert (incident.cause, incident.started_on) == ("underperformance", day(5))
    assert ("battery" in scene.assessments.loc[(day(2), "inv01"), "reason"]) == (signals == SENSED)


def test_a_battery_with_no_reference_cannot_be_assessed_and_says_so():
    scene = hybrid(AC_ONLY)
    assert scene.scan() == []
    assert scene.assessments["reason"].str.endswith("so it cannot be assessed").all()


@pytest.mark.parametrize(("devices", "hours"), [(None, 4), (None, -2), (["inv01"], 1)])
def test_a_wrong_clock_opens_nothing_and_hides_no_loss(devices, hours):
    scene = Scene(
        [fault("string_loss", "inv02", 5, 3)], days=10, signals=SENSED, weather="generated"
    )
    samples = scene.sim.samples.copy()
    wrong = samples["timestamp"].dt.date >= day(1)
    wrong &= samples["device"].isin(devices) if devices else True
    samples.loc[wrong, "timestamp"] += pd.Timedelta(hours=hours)
    scene.readings = to_readings(scene.plant, samples, scene.sim.days)
    assert told(scene.scan()) == [("inv02", "underperformance")]


def test_power_rejected_for_its_unit_is_no_data_gap():
    scene = Scene([fault("data_gap", "inv02", 2)], days=4)
    assert scene.scan(findings=[DataFinding("scale", "", day(2), "inv02", "power_ac")]) == []
    assert "wrong unit or sign" in scene.assessments.loc[(day(2), "inv02"), "reason"]


def test_a_sensor_that_drifts_high_is_no_soiling():
    scene = Scene(
        [fault("sensor_drift", "", 0, 40, size=0.2)], make_plant(1), days=40, signals=SENSED
    )
    assert told(scene.scan()) == [("station", "sensor_fault")]


def test_a_sensor_in_another_plane_is_one_incident_and_no_loss():
    scene = Scene([], make_plant(3), signals=SENSED, days=10)
    turned = Scene([], make_plant(3, planes=[(35, 100)]), signals=SENSED, days=10)
    scene.readings.signals["poa_global"][:] = turned.readings.signals["poa_global"]
    assert told(scene.scan()) == [("station", "sensor_fault")]


def test_a_sensor_under_other_clouds_is_one_incident_and_no_loss():
    scene = Scene([], make_plant(3), signals=SENSED, days=10)
    clouds = np.random.default_rng(0).choice([0.4, 1], (2, scene.rows(1, 9).sum(), 1))
    for signal, shadow in zip(SENSED, clouds, strict=True):
        scene.readings.signals[signal][scene.rows(1, 9)] *= shadow
    assert told(scene.scan()) == [("station", "sensor_fault")]


def test_a_warm_spell_that_no_thermometer_measures_is_no_soiling():
    scene = Scene([], make_plant(3), days=30, signals=SENSED)
    for number in range(30):
        for device in scene.plant.inverter_ids:
            scene.lose(device, number, number, 1 - 0.004 * min(number / 2, 12))
    assert scene.scan() == []


@pytest.mark.parametrize(("voltage", "incidents"), [(0.4, []), (1.2, [("inv01", "outage")])])
def test_dc_voltage_tells_a_dark_storm_from_a_trip(voltage, incidents):
    scene = Scene([], make_plant(1), days=4, signals=NO_SENSOR)
    rows = scene.rows(2, 2) & (scene.hours() >= 14) & (scene.hours() < 16.5)
    scene.readings.signals["power_ac"][rows] = 0
    scene.readings.signals["voltage_dc"][rows] *= voltage
    assert told(scene.scan()) == incidents


@pytest.mark.parametrize(
    ("first", "site", "snow"),
    [
        (date(2024, 1, 10), Site(45, -83, "America/Toronto"), True),
        (date(2024, 7, 10), Site(45, -83, "America/Toronto"), False),
        (date(2024, 1, 10), Site(20, -87.5, "America/Cancun"), False),
    ],
)
@pytest.mark.parametrize("signals", [SENSED, (*SENSED, "temp_air")])
def test_snow_needs_no_thermometer_but_its_season_and_place(
    monkeypatch, first, site, snow, signals
):
    monkeypatch.setattr(scenes, "FIRST", first)
    faults = [fault("cloud", "", 2), fault("snow", "", 2, 3)]
    incidents = Scene(faults, make_plant(3, site=site), days=8, signals=signals).scan()
    assert {one.cause == "snow" for one in incidents} == {snow}


def test_row_shade_in_a_first_winter_opens_nothing(monkeypatch):
    monkeypatch.setattr(scenes, "FIRST", date(2023, 9, 20))
    scene = Scene([], make_plant(1), history=40, days=85, signals=SENSED)
    elevation, azimuth = (np.radians(scene.readings.sun[name]) for name in ("elevation", "azimuth"))
    across_rows = np.degrees(np.arctan2(np.sin(elevation), -np.cos(elevation) * np.cos(azimuth)))
    scene.readings.signals["power_ac"][:, 0] *= np.interp(across_rows, [32, 38], [0.6, 1])
    assert scene.scan(every=28) == []


def test_a_new_inverter_raises_nothing_while_its_model_is_young():
    faults = [fault("data_gap", "inv03", -25, 27)]
    assert Scene(faults, make_plant(3), days=21, signals=AC_ONLY, weather="tmy").scan(every=7) == []


def test_a_low_yield_does_not_pass_for_snow_on_cold_days(monkeypatch):
    monkeypatch.setattr(scenes, "FIRST", date(2024, 1, 10))
    faults = [fault("underperformance", "inv01", -25, 60, size=0.5), fault("cloud", "", 5, 2)]
    scene = Scene(faults, make_plant(1), days=10, signals=(*SENSED, "temp_air"))
    scene.readings.signals["temp_air"][:] = 0 * scene.readings.signals["temp_air"] - 2
    assert told(scene.scan()) == [("inv01", "underperformance")]
