"""Losses that used to pass as healthy, and incidents that used never to close."""

import numpy as np
import pytest
from tests.diagnosis.scenes import Scene, day, fault, told

from heliowatch.physics.grid import to_readings
from heliowatch.simulation import AC_ONLY, NO_SENSOR, make_plant


@pytest.mark.parametrize("since", [-25, 2])
def test_a_whole_plant_at_a_third_of_its_irradiance_is_one_incident(since):
    scene = Scene([fault("underperformance", "", since, 40, size=0.7)], make_plant(3), days=6)
    assert told(scene.scan()) == [("", "underperformance")]


@pytest.mark.parametrize("exported_minutes", [5, 15])
def test_repeated_stops_within_an_interval_are_one_outage(exported_minutes):
    stops = [fault("trip", "inv02", 2, 4, hours=(h, h + 0.05)) for h in (11, 12.5, 14, 15.5)]
    scene = Scene(stops, days=8, step_minutes=5)
    by_device = scene.sim.samples.set_index("timestamp").groupby("device")
    means = by_device.resample(f"{exported_minutes}min").mean(numeric_only=True).reset_index()
    scene.readings = to_readings(scene.plant, means, scene.sim.days)
    [incident] = scene.scan()
    assert (incident.cause, incident.started_on, incident.closed_on) == ("outage", day(2), day(5))
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv02"), rel=0.2)


def test_no_production_on_a_dull_day_is_an_outage_while_the_peers_produce():
    faults = [fault("cloud", "", 2, size=0.9), fault("outage", "inv02", 2)]
    assert told(Scene(faults, days=4).scan()) == [("inv02", "outage")]


def test_a_single_input_that_is_throttled_at_noon_is_derating():
    scene = Scene([], make_plant(1), days=4, strings=4, signals=NO_SENSOR)
    signals, rows = scene.readings.signals, scene.rows(2, 2)
    for name in "1234":
        signals[f"voltage_dc_{name}"] = signals["voltage_dc"].copy()
    limit = 0.55 * np.nanmax(signals["current_dc_3"][rows])
    held = rows & (signals["current_dc_3"][:, 0] > limit)
    signals["current_dc_3"][held], signals["voltage_dc_3"][held] = (
        limit,
        1.12 * signals["voltage_dc_3"][held],
    )
    [incident] = scene.scan()
    assert (incident.cause, incident.reasons[0][-8:]) == ("derating", "input 3.")


def test_new_shade_is_named_with_its_hours():
    scene = Scene([fault("shading", "inv02", 2, 8, hours=(15, 17))], days=14)
    [incident] = scene.scan()
    assert (incident.cause, incident.started_on, incident.closed_on) == ("shading", day(2), day(9))
    assert incident.summary == "40% below expected from 15:00 to 17:00"


def test_ac_that_falls_against_dc_is_a_conversion_loss():
    scene = Scene([fault("conversion_loss", "inv02", 2, 6)], days=11)
    [incident] = scene.scan()
    assert (incident.cause, incident.started_on, incident.closed_on) == (
        "conversion_loss",
        day(2),
        day(7),
    )
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv02"), rel=0.1)


def test_soiling_on_top_of_a_lasting_loss_opens_and_closes_by_itself():
    faults = [
        fault("string_loss", "inv02", 1, 90, size=0.5),
        fault("soiling", "inv02", 16, 30, size=0.16),
    ]
    step, soiling = Scene(faults, days=50, signals=AC_ONLY).scan()
    assert (step.cause, step.summary, step.closed_on) == (
        "underperformance",
        "50% below expected",
        None,
    )
    assert (soiling.cause, soiling.closed_on) == ("soiling", day(45))


def test_half_of_the_arrays_soil_and_are_washed_without_blaming_the_rest():
    soiled = ["inv01", "inv02", "inv03"]
    faults = [fault("soiling", name, 0, 35, size=0.16) for name in soiled]
    incidents = Scene(faults, make_plant(6), days=40, signals=AC_ONLY).scan()
    assert sorted((one.device, one.cause, one.closed_on) for one in incidents) == [
        (name, "soiling", day(34)) for name in soiled
    ]


def test_of_two_lost_strings_the_repaired_one_closes():
    faults = [
        fault("string_loss", "inv02", 1, 18, size=0.3),
        fault("string_loss", "inv02", 15, 20, size=0.1),
    ]
    assert [one.closed_on for one in Scene(faults, days=23).scan()] == [day(18), None]


def test_the_smallest_loss_follows_the_plants_own_noise():
    def smallest(noise):
        scene = Scene([], days=30, signals=AC_ONLY)
        for number, error in enumerate(np.random.default_rng(1).normal(1, noise, 55), start=-25):
            scene.lose("inv02", number, number, error)
        scene.scan()
        return scene.assessments.loc[(day(29), "inv02"), "smallest_loss"]

    assert smallest(0.002) == pytest.approx(0.032, abs=0.002)
    # These 55 days scatter by 2.6%, and so few days measure that to a quarter or so.
    assert smallest(0.03) == pytest.approx(3.6 * 0.026, rel=0.25)


def test_days_without_data_do_not_dilute_the_loss_per_day():
    whole = Scene([fault("string_loss", "inv02", 1, 20)], days=10).scan()[0]
    gappy = Scene(
        [fault("string_loss", "inv02", 1, 20), fault("data_gap", "inv02", 4, 4)], days=10
    ).scan()[0]
    assert gappy.daily_kwh == pytest.approx(whole.daily_kwh, rel=0.05)
    assert gappy.reasons[-1] == "The loss per day leaves out 4 days with missing data."


@pytest.mark.parametrize(
    ("signals", "voltage", "cause", "words"),
    [
        (("power_ac", "voltage_dc", "current_dc"), 1, "string_loss", "DC current is 25% low"),
        (("power_ac", "voltage_dc"), 1, "string_loss", "No measured current"),
        (("power_ac", "voltage_dc"), 0, "underperformance", "do not show the cause"),
    ],
)
def test_an_incident_states_only_what_was_measured(signals, voltage, cause, words):
    scene = Scene(
        [fault("string_loss", "inv02", 1, 3), fault("outage", "inv03", 2)], days=4, signals=signals
    )
    scene.readings.signals["voltage_dc"][:] *= voltage
    loss, outage = scene.scan()
    assert loss.cause == cause
    assert words in loss.reasons[-1]
    assert ("DC voltage" in " ".join(outage.reasons)) == bool(voltage)


def test_a_lone_inverter_that_produces_nothing_on_a_dull_day_is_an_outage_by_its_sensor():
    faults = [fault("cloud", "", 2, size=0.9), fault("outage", "inv01", 2)]
    assert told(Scene(faults, make_plant(1), days=4).scan()) == [("inv01", "outage")]


def test_a_stop_at_the_end_of_a_day_is_not_taken_for_a_wrong_clock():
    scene = Scene([fault("trip", "inv01", 2, hours=(17, 23))], make_plant(1), days=4)
    [incident] = scene.scan()
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv01"), rel=0.1)
