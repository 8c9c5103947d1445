"""What looks like a fault and is none."""

import numpy as np
import pytest
from tests.diagnosis.scenes import Scene, day, fault, told

from heliowatch.simulation import AC_ONLY, NO_SENSOR, make_plant


@pytest.mark.parametrize(
    ("plant", "options"),
    [
        (make_plant(4), {"shaded": ["inv01"], "ageing": 0.02}),
        (make_plant(3, ac_kw=55), {}),
        (make_plant(1), {"step_minutes": 30}),
        (make_plant(1), {"signals": AC_ONLY}),
        (make_plant(3, planes=[(10, 180), (35, 100), (35, 260)]), {"signals": NO_SENSOR}),
    ],
)
def test_healthy_plant_raises_nothing(plant, options):
    scene = Scene([], plant, days=42, weather="generated", **options)
    assert scene.scan() == []
    assert set(scene.assessments["status"]) <= {"healthy", "not_assessed"}
    assert ((scene.assessments["status"] == "healthy") == (scene.assessments["reason"] == "")).all()


def test_clipping_at_an_unstated_limit_is_no_derating():
    scene = Scene([], make_plant(3, ac_kw=62), history=0)
    unstated = [inverter.model_copy(update={"ac_kw": None}) for inverter in scene.plant.inverters]
    scene.plant = scene.plant.model_copy(update={"inverters": unstated})
    object.__setattr__(scene.readings, "plant", scene.plant)
    assert scene.scan(every=7) == []


def test_logger_gap_is_a_data_incident_not_an_outage():
    scene = Scene([fault("data_gap", "inv02", 4, 2)])
    assert told(scene.scan()) == [("inv02", "data_gap")]
    assert scene.assessments.loc[(day(4), "inv02"), "status"] == "not_assessed"


def test_dead_inverter_that_falls_silent_remains_an_outage():
    scene = Scene([fault("outage", "inv02", 4, 8), fault("data_gap", "inv02", 7, 5)])
    [incident] = scene.scan()
    assert (incident.cause, incident.closed_on) == ("outage", day(11))


@pytest.mark.parametrize("kind", ["outage", "data_gap", "curtailment", "snow"])
def test_what_hits_the_whole_plant_is_one_incident(kind):
    [incident] = Scene([fault(kind, "", 5, 2)]).scan()
    assert (incident.device, incident.cause) == ("", kind)
    assert (incident.started_on, incident.closed_on) == (day(5), day(6))


@pytest.mark.parametrize("inverters", [1, 4])
@pytest.mark.parametrize("size", [0.25, -0.25, -1])
def test_wrong_sensor_is_the_sensors_fault(inverters, size):
    scene = Scene([fault("sensor_fault", "", 5, 8, size=size)], make_plant(inverters))
    [incident] = scene.scan()
    assert (incident.device, incident.cause) == ("station", "sensor_fault")
    assert (incident.started_on, incident.closed_on) == (day(5), day(12))


@pytest.mark.parametrize("size", [0.25, -1])
def test_peers_carry_on_when_the_sensor_fails(size):
    faults = [fault("sensor_fault", "", 2, 20, size=size), fault("string_loss", "inv03", 9, 6)]
    assert told(Scene(faults).scan()) == [("station", "sensor_fault"), ("inv03", "string_loss")]


def test_broken_thermometer_raises_nothing():
    scene = Scene([], make_plant(1))
    for signal in ("temp_air", "temp_module"):
        scene.change(signal, "station", 5, 12, 0)
        scene.readings.signals[signal][scene.readings.signals[signal] == 0] = -44
    assert scene.scan() == []


def test_cleaning_most_inverters_blames_none_of_the_rest():
    scene = Scene([], make_plant(5))
    for device in ("inv01", "inv02", "inv03"):
        scene.lose(device, 6, 21, 1.05)
    assert scene.scan() == []


def test_repair_of_the_only_peer_blames_nobody():
    faults = [fault("underperformance", "inv02", -25, 33, size=0.35)]
    [incident] = Scene(faults, make_plant(2), days=30, signals=NO_SENSOR).scan(every=7)
    assert (incident.device, incident.cause) == ("inv02", "underperformance")
    assert day(7) <= incident.closed_on <= day(12)


def test_string_moved_to_another_input_is_no_loss():
    scene = Scene([], strings=12)
    scene.change("current_dc_1", "inv02", 5, 21, 0).change("current_dc_2", "inv02", 5, 21, 2)
    assert scene.scan() == []


@pytest.mark.parametrize("step_minutes", [15, 60])
@pytest.mark.parametrize("inverters", [2, 4])
def test_curtailment_is_seen_and_priced_with_no_sensor(inverters, step_minutes):
    faults = [fault("curtailment", "", 5, 2, size=0.45, hours=(11, 17))]
    scene = Scene(faults, make_plant(inverters), signals=AC_ONLY, step_minutes=step_minutes)
    [incident] = scene.scan()
    assert (incident.device, incident.cause, incident.closed_on) == ("", "curtailment", day(6))
    assert incident.lost_kwh == pytest.approx(scene.sim.truth["lost_kwh"].sum(), rel=0.25)


@pytest.mark.parametrize("plant", [make_plant(3, ac_kw=55), make_plant(3, tracker=True)])
def test_flat_noon_of_a_healthy_plant_with_no_sensor_is_no_curtailment(plant):
    assert Scene([], plant, signals=AC_ONLY).scan() == []


def test_small_loss_on_dull_days_costs_too_little_to_prove_a_fault():
    def scene(light):
        made = Scene([fault("string_loss", "inv02", 5, 1, size=0.2)])
        for device in made.plant.inverter_ids:
            made.lose(device, 5, 5, light)
        return made.change("poa_global", "station", 5, 5, light)

    assert told(scene(light=1).scan()) == [("inv02", "string_loss")]
    assert scene(light=0.27).scan() == []


def test_sensor_that_one_inverter_logs_is_checked_for_the_whole_plant():
    scene = Scene().change("poa_global", "station", 5, 12, 1.25)
    light, station = scene.readings.signals["poa_global"], scene.readings.devices.index("station")
    light[:, [0, station]] = light[:, [station, 0]]
    assert told(scene.scan()) == [("inv01", "sensor_fault")]


def test_trickle_with_no_reference_is_gloom_and_nothing_at_all_is_an_outage():
    faults = [fault("outage", "inv01", 3, hours=(0, 12)), fault("outage", "inv01", 15)]
    scene = Scene(faults, make_plant(1), signals=AC_ONLY).lose("inv01", 3, 3, 0.03)
    [incident] = scene.scan()
    assert (incident.cause, incident.started_on) == ("outage", day(15))
    assert "snow on the modules would look the same" in incident.reasons[-1]


def test_end_of_a_cool_spell_is_no_overheating():
    scene = Scene([], make_plant(3), days=48)
    days = scene.readings.day
    spell = (days >= np.datetime64(day(0))) & (days <= np.datetime64(day(41)))
    scene.readings.signals["temp_inverter"][spell, 0] -= 6
    assert scene.scan(every=48) == []


def test_erratic_loss_before_the_first_scan_is_not_confirmed_by_one_more_day():
    scene = Scene([], history=60, days=5)
    for number in (-12, -10, -8, -6, -4, -2, 0):
        scene.lose("inv02", number, number, 0.8 if number < 0 else 0.93)
    assert scene.scan() == []
