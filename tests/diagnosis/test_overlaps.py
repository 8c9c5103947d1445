"""Two things at once: neither hides the other, and no energy is counted twice."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from tests.diagnosis import scenes
from tests.diagnosis.scenes import Scene, day, fault, told

from heliowatch.simulation import Site, make_plant


@pytest.fixture
def frosty(monkeypatch):
    monkeypatch.setattr(scenes, "FIRST", date(2024, 1, 10))
    return make_plant(4, site=Site(45, -83, "America/Toronto"))


def lost(incidents):
    return sum(incident.lost_kwh for incident in incidents)


@pytest.mark.parametrize("device", ["inv02", ""])
def test_dead_and_silent_since_before_the_first_scan(device):
    scene = Scene([fault("outage", device, -6, 40), fault("data_gap", device, -3, 40)], days=3)
    [incident] = scene.scan()
    assert (incident.device, incident.cause) == (device, "outage")
    assert (incident.started_on, incident.opened_on) == (day(-6), day(0))


def test_gap_after_a_trip_is_no_outage():
    scene = Scene([fault("trip", "inv02", 5), fault("data_gap", "inv02", 6, 8)])
    incidents = scene.scan()
    assert told(incidents) == [("inv02", "outage"), ("inv02", "data_gap")]
    assert lost(incidents) == pytest.approx(scene.true_loss("inv02"), rel=0.1)


def test_silence_after_an_overheating_failure_is_part_of_it():
    faults = [("overheating", 0, 10), ("outage", 10, 10), ("data_gap", 11, 9)]
    scene = Scene([fault(kind, "inv02", start, days) for kind, start, days in faults])
    [incident] = scene.scan()
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv02"), rel=0.1)


def test_snow_ends_though_one_inverter_is_weak(frosty):
    faults = [fault("string_loss", "inv02", 0, 40), fault("snow", "", 5, 2)]
    incidents = Scene([*faults, fault("outage", "inv03", 12, 10)], frosty).scan()
    assert told(incidents) == [("inv02", "string_loss"), ("", "snow"), ("inv03", "outage")]


def test_outage_in_a_clear_frost_is_no_snow(frosty):
    assert told(Scene([fault("outage", "", 3, 5)], frosty, days=10).scan()) == [("", "outage")]


def test_mended_string_leaves_the_voltage_loss_open():
    faults = [fault("voltage_loss", "inv02", 2, 30), fault("string_loss", "inv02", 8, 6)]
    ends = {incident.cause: incident.closed_on for incident in Scene(faults).scan()}
    assert ends == {"voltage_loss": None, "string_loss": day(13)}


def test_derating_shows_under_curtailment():
    curtailment = fault("curtailment", "", 2, 20, size=0.55, hours=(12, 16))
    incidents = Scene([curtailment, fault("derating", "inv02", 6, 16, size=0.3)]).scan()
    assert told(incidents) == [("", "curtailment"), ("inv02", "derating")]


def test_two_faulty_of_three_are_not_the_plants_loss():
    scene = Scene([fault("string_loss", name, 4, 10) for name in ("inv01", "inv02")], make_plant(3))
    assert told(scene.scan()) == [("inv01", "string_loss"), ("inv02", "string_loss")]


def test_plants_loss_is_not_told_again_as_an_inverters():
    faults = [fault("underperformance", "", 2, 10), fault("string_loss", "inv02", 7, 40)]
    plant_wide, own = Scene(faults, make_plant(2)).scan()
    assert (plant_wide.device, plant_wide.closed_on, own.device) == ("", day(11), "inv02")


def test_plants_loss_is_not_priced_on_once_no_sensor_can_see_it():
    faults = [fault("underperformance", "", 2, 10), fault("sensor_fault", "", 8, 40, size=-1)]
    assert Scene(faults).scan()[0].closed_on == day(7)


def test_voltage_loss_closes_though_the_voltage_is_no_longer_exported():
    scene = Scene([fault("voltage_loss", "inv02", 2, 6, size=0.12)])
    [incident] = scene.change("voltage_dc", "inv02", 7, 21, np.nan).scan()
    assert incident.closed_on == day(7)


def test_sensor_is_still_checked_by_its_only_inverter_while_that_one_is_faulty():
    plant = make_plant(2)
    named = [plant.inverters[0].model_copy(update={"sensor": "inv01"}), plant.inverters[1]]
    scene = Scene([fault("string_loss", "inv01", 1, 21, size=0.1)], plant)
    light = scene.readings.signals["poa_global"]
    light[:, 0] = light[:, scene.readings.devices.index("station")]
    scene.plant = plant.model_copy(update={"inverters": named})
    scene.readings = replace(scene.readings, plant=scene.plant)
    incidents = scene.change("poa_global", "inv01", 12, 18, 1.25).scan()
    assert told(incidents) == [("inv01", "string_loss"), ("inv01", "sensor_fault")]


def test_plants_loss_is_shared_among_the_inverters_that_took_part():
    faults = [fault("outage", "inv01", 2, 9), fault("data_gap", "inv02", 4, 4)]
    scene = Scene([*faults, fault("curtailment", "", 5, 1)], make_plant(6))
    [curtailment] = [incident for incident in scene.scan() if incident.device == ""]
    shares = scene.assessments.loc[day(5)]
    assert shares.loc["inv02", ["status", "lost_kwh"]].tolist() == ["not_assessed", 0]
    assert shares.loc["inv03":, "lost_kwh"].sum() == pytest.approx(curtailment.lost_kwh)


def test_training_just_after_a_peers_repair_does_not_raise_the_others_normal():
    faults = [fault("string_loss", "inv01", 0, 40, size=0.1), fault("string_loss", "inv02", 3, 9)]
    incidents = Scene(faults, make_plant(3)).scan(every=14)
    assert told(incidents) == [("inv01", "string_loss"), ("inv02", "string_loss")]
    assert incidents[0].lost_kwh == pytest.approx(Scene(faults[:1]).true_loss("inv01"), rel=0.2)


def test_curtailment_to_a_share_of_each_arrays_output_is_no_derating_of_the_flattest(frosty):
    plant = make_plant(
        3, site=Site(35, -83, "America/New_York"), planes=[(45, 180), (45, 180), (0, 180)]
    )
    scene = Scene([], plant, days=8)
    power = scene.readings.signals["power_ac"]
    today = scene.readings.day == np.datetime64(day(5))
    power[today, :3] = np.minimum(power[today, :3], 0.5 * np.nanmax(power[today, :3], axis=0))
    assert told(scene.scan()) == [("", "curtailment")]


def test_loss_closes_at_the_models_level_though_the_days_before_were_above_it():
    scene = Scene([fault("string_loss", "inv02", 20, 6, size=0.06)], days=32, noise=0.3)
    scene.lose("inv02", 0, 19, 1.015).lose("inv02", 26, 31, 0.991)
    [incident] = scene.scan(every=32)
    assert incident.closed_on == day(25)


@pytest.mark.parametrize(("hours", "expected"), [((0, 24), [("", "soiling")]), ((0, 12.5), [])])
def test_in_a_first_autumn_only_an_even_slide_is_soiling(monkeypatch, hours, expected):
    monkeypatch.setattr(scenes, "FIRST", date(2024, 10, 1))
    scene = Scene([], make_plant(3), history=40, days=28)
    during = (scene.hours() >= hours[0]) & (scene.hours() < hours[1])
    for number in range(28):
        for signal in ("power_ac", "power_dc", "current_dc"):
            scene.readings.signals[signal][scene.rows(number, number) & during] *= 1 - number / 250
    assert told(scene.scan(every=35)) == expected


def test_short_stops_go_on_through_a_quiet_day():
    scene = Scene([], days=12)
    stops = {2: (10, 12, 14), 3: (10, 12, 14), 5: (11, 15), 6: (11, 15)}
    for number, hours in stops.items():
        scene.readings.signals["power_ac"][
            scene.rows(number, number) & np.isin(scene.hours(), hours), 1
        ] *= 0.5
    [incident] = scene.scan()
    assert (incident.cause, incident.started_on, incident.last_seen_on) == (
        "outage",
        day(2),
        day(6),
    )
