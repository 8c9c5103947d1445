"""Faults of strings, combiner boxes, tracker rows and the meter name their place."""

import numpy as np
import pytest
from tests.diagnosis.scenes import Scene, day, fault, told

from heliowatch.simulation import AC_ONLY, ALL_SIGNALS, lay_out, make_plant

FARM = make_plant(3, tracker=True, ac_kw=85)
PARTS = lay_out(FARM, rows=4, boxes=3, strings=5)


def farm(*faults, plant=PARTS, **options):
    return Scene(faults, plant, **{"history": 12, "days": 8} | options)


def places(incidents):
    return [(one.device, one.component, one.cause) for one in incidents]


@pytest.mark.parametrize("plant", [PARTS, FARM, lay_out(FARM, rows=1, boxes=2, strings=None)])
def test_spare_inputs_slopes_backtracking_and_night_stow_are_healthy(plant):
    assert farm(plant=plant, weather="generated", noise=2).scan() == []


@pytest.mark.parametrize(
    ("kind", "place", "cause", "summary"),
    [
        ("open_string", "inv02-cb1/4", "string_loss", "no current"),
        ("open_string", "inv02-cb3", "string_loss", "no current"),
        ("tracker_stall", "inv02-row2", "tracker_fault", "stalled at 35° east"),
        ("tracker_offset", "inv02-row2", "tracker_fault", "15° off"),
    ],
)
def test_a_fault_is_one_incident_on_its_component_with_its_cost(kind, place, cause, summary):
    scene = farm(fault(kind, place, 1, 4))
    [incident] = scene.scan()
    assert places([incident]) == [("inv02", place, cause)]
    assert (incident.opened_on, incident.closed_on, incident.summary) == (day(1), day(4), summary)
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv02"), rel=0.25, abs=8)


def test_a_string_that_has_always_been_dead_is_found():
    incidents = farm(fault("open_string", "inv01-cb2/5", -12, 30)).scan()
    assert places(incidents) == [("inv01", "inv01-cb2/5", "string_loss")]


def test_an_input_that_reads_zero_while_the_inverter_gets_its_current_is_a_sensor_fault():
    [incident] = farm(fault("dead_input", "inv01-cb2/1", 3, 4)).scan()
    assert places([incident]) == [("inv01", "inv01-cb2/1", "sensor_fault")]
    assert incident.lost_kwh == 0


def test_a_box_that_logs_only_its_sum_is_compared_with_the_others():
    plant = lay_out(FARM, rows=0, boxes=4, strings=None)
    incidents = farm(fault("open_string", "inv03-cb4", 2, 3), plant=plant).scan()
    assert places(incidents) == [("inv03", "inv03-cb4", "string_loss")]


@pytest.mark.parametrize("plant", [PARTS, FARM])
@pytest.mark.parametrize(("degrees", "words"), [(-35, "at 35° east"), (50, "at 50° west")])
def test_a_stalled_block_is_one_incident_with_or_without_angles(plant, degrees, words):
    scene = farm(fault("tracker_stall", "inv02", 1, 4, size=degrees), plant=plant)
    [incident] = scene.scan()
    assert places([incident]) == [("inv02", "", "tracker_fault")]
    assert (incident.summary, incident.closed_on) == (f"stalled {words}", day(4))
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv02"), rel=0.15)


def test_against_the_clear_sky_alone_haze_is_no_stall_and_a_stalled_block_still_is():
    alone = {"plant": make_plant(1, tracker=True), "signals": AC_ONLY, "history": 25}
    hazy = farm(**alone)
    air_mass = 1 / np.sin(np.radians(hazy.readings.elevation.clip(5)))
    rows = hazy.rows(1, 5)
    hazy.readings.signals["power_ac"][rows, 0] *= np.exp(-0.08 * (air_mass[rows] - 1))
    assert "tracker_fault" not in [one.cause for one in hazy.scan()]
    for degrees in -35, 0:
        stalled = farm(fault("tracker_stall", "inv01", 1, 5, size=degrees), **alone)
        assert told(stalled.scan()) == [("inv01", "tracker_fault")]


@pytest.mark.parametrize("plant", [PARTS, FARM])
def test_stowing_in_high_wind_is_a_loss_that_needs_no_visit(plant):
    signals = set(ALL_SIGNALS) - {"poa_global"}
    scene = farm(fault("wind_stow", "", 2), plant=plant, signals=sorted(signals))
    [incident] = scene.scan()
    assert (incident.device, incident.cause, incident.severity) == ("", "wind_stow", 1)
    assert incident.lost_kwh == pytest.approx(scene.sim.truth["lost_kwh"].sum(), rel=0.25)


def test_rows_that_stay_stowed_after_the_wind_has_dropped_have_not_stalled():
    scene = farm(fault("wind_stow", "", 2, hours=(8, 18)))
    wind = scene.readings.signals["wind_speed"]
    wind[scene.rows(2, 2)] *= 0
    wind[scene.rows(2, 2) & (scene.hours() == 13)] += 12
    assert [one.cause for one in scene.scan()] == ["wind_stow"]


def test_a_meter_that_moves_against_the_inverters_is_a_mismatch():
    [incident] = farm(fault("meter_error", "meter", 1, 4)).scan()
    assert places([incident]) == [("", "meter", "meter_mismatch")]
    assert (incident.started_on, incident.closed_on) == (day(1), day(4))
    assert incident.summary == "reads 4.0% low"


@pytest.mark.parametrize(("stopped", "cause"), [(True, "outage"), (False, "data_gap")])
def test_the_meter_shows_whether_an_inverter_without_data_produced(stopped, cause):
    scene = farm(fault("data_gap", "inv02", 2, 2), *[fault("outage", "inv02", 2, 2)] * stopped)
    [incident] = scene.scan()
    assert told([incident]) == [("inv02", cause)]
    assert incident.summary == ("no production and no data" if stopped else "communication loss")
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv02"), rel=0.1)
