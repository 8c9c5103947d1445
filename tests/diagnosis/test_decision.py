"""How sure an incident is: it waits, opens, recurs or is withdrawn."""

import numpy as np
import pandas as pd
import pytest
from tests.diagnosis.scenes import Scene, day, fault, told

from heliowatch import expectation
from heliowatch.diagnosis.calibration import calibrate
from heliowatch.diagnosis.decide import classifier
from heliowatch.diagnosis.diagnose import diagnose
from heliowatch.diagnosis.incidents.state import Memory
from heliowatch.domain.learning import History
from heliowatch.simulation import AC_ONLY, make_plant

SENSED = "power_ac", "poa_global", "temp_air"


def test_an_unsure_loss_is_suspected_without_an_incident_until_it_is_sure():
    def unsure_at_first(candidate):
        return {"step": 0.4 if candidate.day < day(6) else 0.8}.get(candidate.kind, 0)

    scene = Scene([fault("string_loss", "inv02", 3, 9, size=0.08)], days=8)
    [incident] = scene.scan(classifier=unsure_at_first)
    assert (incident.started_on, incident.opened_on) == (day(3), day(6))
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv02"), rel=0.1)
    assert 0.7 < incident.confidence <= 0.8
    waiting = scene.assessments.loc[(day(4), "inv02")]
    assert (waiting["status"], waiting["lost_kwh"]) == ("not_assessed", 0)
    assert waiting["reason"].startswith("suspected string loss")


def test_an_outage_needs_no_classifier():
    scene = Scene([fault("outage", "inv02", 1)], days=2)
    assert told(scene.scan(classifier=lambda _: 0)) == [("inv02", "outage")]


def test_a_loss_that_the_sensor_later_explains_is_withdrawn_with_its_loss():
    def blames_the_array_at_first(candidate):
        return float(candidate.kind == ("step" if candidate.day < day(6) else "sensor"))

    scene = Scene([fault("sensor_fault", "", 2, 9)], make_plant(3), days=9, signals=SENSED)
    loss, sensor = scene.scan(classifier=blames_the_array_at_first)
    assert (loss.cause, loss.withdrawn, loss.lost_kwh) == ("underperformance", True, 0)
    assert (sensor.cause, sensor.withdrawn, sensor.started_on) == ("sensor_fault", False, day(2))


def test_the_shipped_classifier_has_a_score_for_all_that_it_is_asked():
    asked = {}

    def noting(candidate):
        asked[candidate.kind] = candidate
        return 0

    faults = [fault("soiling", "inv01", 0, 20), fault("shading", "inv02", 2, 9)]
    Scene([*faults, fault("sensor_fault", "", 15, 3)], days=18).scan(classifier=noting)
    assert asked.keys() == classifier.shipped().scorecards.keys()
    assert all(0 < classifier.probability(one) < 1 for one in asked.values())


def test_a_late_start_on_most_mornings_is_one_open_incident_that_says_so():
    mornings = [number for number in range(1, 14) if number % 3]
    faults = [fault("outage", "inv02", number, hours=(0, 11.5)) for number in mornings]
    [incident] = Scene(faults, days=16).scan()
    assert (incident.opened_on, incident.closed_on) == (day(1), None)
    assert incident.summary.endswith("late on most mornings")


def test_a_gap_that_half_of_a_plant_shares_is_one_incident():
    faults = [fault("data_gap", f"inv0{number}", 1) for number in (1, 2, 3)]
    assert told(Scene(faults, make_plant(5), days=3).scan()) == [("", "data_gap")]


def test_two_that_have_always_been_a_little_under_twenty_equal_peers_are_reported_once():
    scene = Scene([], make_plant(22), history=10, days=9, signals=SENSED)
    scene.lose("inv03", -10, 8, 0.93).lose("inv17", -10, 8, 0.91)
    assert told(scene.scan()) == [("inv03", "underperformance"), ("inv17", "underperformance")]


def swapped(first, last, days):
    plant = make_plant(3)
    larger = plant.inverters[0].model_copy(update={"dc_kw": 140})
    plant = plant.model_copy(update={"inverters": [larger, *plant.inverters[1:]]})
    scene = Scene([], plant, days=days, signals=SENSED)
    power, rows = scene.readings.signals["power_ac"], scene.rows(first, last)
    power[rows, :2] = power[rows, 1::-1]
    return scene


def test_swapped_names_are_a_data_incident_that_names_both():
    scene = swapped(2, 5, days=9)
    [incident] = scene.scan()
    assert (incident.cause, incident.lost_kwh, incident.closed_on) == ("sensor_fault", 0, day(5))
    assert "inv01 and inv02 are swapped" in incident.summary


def test_an_ac_meter_that_reads_half_is_one_data_incident():
    scene = Scene([], make_plant(2), days=12, weather="generated")
    [incident] = scene.change("power_ac", "inv01", 2, 11, 0.5).scan()
    assert (incident.device, incident.cause, incident.lost_kwh) == ("inv01", "sensor_fault", 0)
    assert "current transformers" in incident.action


def test_a_string_that_comes_and_goes_is_one_string_loss():
    spells = {1: (10, 14), 2: (13, 18), 4: (9, 12), 5: (12, 15), 6: (14, 18), 8: (10, 16)}
    faults = [fault("string_loss", "inv01", n, size=0.5, hours=spells[n]) for n in spells]
    scene = Scene(faults, make_plant(1), days=10, signals=(*SENSED, "voltage_dc"))
    [incident] = scene.scan()
    assert (incident.cause, incident.opened_on, incident.closed_on) == ("string_loss", day(1), None)
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv01"), rel=0.15)


def farm(days, dc_kw=50_000):
    """It is switched off from 10:20 to 14:35 on those days."""
    faults = [fault("outage", "inv01", number, hours=(10.33, 14.58)) for number in days]
    return Scene(faults, make_plant(1, dc_kw=dc_kw), days=4, signals=AC_ONLY, step_minutes=5)


def test_a_farm_that_is_switched_off_again_and_again_is_dispatched():
    scene = farm([-9, -7, -4, 2])
    [incident] = scene.scan()
    truth = scene.sim.truth.loc[(day(2), "inv01"), "lost_kwh"]
    assert incident.cause == "curtailment"
    assert scene.assessments.loc[(day(2), "inv01"), "lost_kwh"] == pytest.approx(truth, rel=0.1)


@pytest.mark.parametrize(("days", "dc_kw"), [([2], 50_000), ([-9, -7, -4, 2], 50)])
def test_one_trip_of_a_farm_and_any_of_a_roof_are_outages(days, dc_kw):
    assert told(farm(days, dc_kw).scan()) == [("inv01", "outage")]


def test_a_limit_on_the_sum_that_one_inverter_pays_for_is_the_plants_curtailment():
    scene = Scene([], make_plant(3), days=5, signals=SENSED)
    power, rows = scene.readings.signals["power_ac"], scene.rows(2, 3)
    excess = (power[rows, :3].sum(axis=1) - 210).clip(0)
    power[rows, 0] -= excess
    [incident] = scene.scan()
    assert (incident.device, incident.cause) == ("", "curtailment")
    assert incident.summary == "limited to 210 kW"
    assert incident.lost_kwh == pytest.approx(excess.sum() / 4, rel=0.1)


def test_a_raised_frequency_is_an_order_to_curtail():
    scene = Scene([fault("derating", "inv01", 2, size=0.3)], make_plant(1), days=4, signals=SENSED)
    held = np.isclose(scene.readings.signals["power_ac"], 30, atol=0.05)
    scene.readings.signals["frequency"] = np.where(held & scene.rows(2, 2)[:, None], 51.2, 50.02)
    assert told(scene.scan()) == [("inv01", "curtailment")]


def test_a_few_hours_of_data_do_not_show_a_swap():
    scene = swapped(2, 2, days=3)
    scene.readings.signals["power_ac"][scene.rows(2, 2) & (scene.hours() >= 10)] = np.nan
    assert told(scene.scan()) == [("", "data_gap")]


@pytest.mark.parametrize("seen_by_the_nights", [True, False])
def test_a_slide_that_only_a_new_model_shows_is_no_soiling(seen_by_the_nights):
    clean = Scene(plant=make_plant(1), days=32).readings
    sliding = Scene([fault("soiling", "inv01", 4, 28, size=0.15)], make_plant(1), days=32).readings
    earlier = [one for one in clean.days if one < day(0)]
    healthy = pd.DataFrame(True, earlier, ["inv01"])
    model = expectation.fit(History(clean.on(earlier), healthy), seed=0)
    before, after = (expectation.expect(model, one) for one in (clean, sliding))
    nights = after if seen_by_the_nights else before

    memory = calibrate(Memory(), History(nights.on(earlier), healthy))
    memory = diagnose(memory, nights.between(day(0), day(29)), {}).memory
    memory = calibrate(memory, History(after.between(day(2), day(29)), healthy))
    today = after.between(day(30), day(31))
    result = diagnose(memory, today, {}, classifier=lambda one: 0.9 * (one.kind == "decline"))
    assert ("soiling" in [one.cause for one in result.incidents]) == seen_by_the_nights
