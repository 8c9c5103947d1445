"""The SOM KPI warns before a failure, and the dual baseline says when to clean."""

import numpy as np
import pytest
from tests.diagnosis.scenes import Scene, day, fault, told

from heliowatch.physics.grid import to_readings
from heliowatch.simulation import make_plant

HUNTING = [fault("hunting", "inv02", 2, 7), fault("outage", "inv02", 9, 2)]


def test_hunting_is_foretold_by_the_map_alone_and_its_failure_is_the_same_incident():
    scene = Scene(HUNTING, days=13, step_minutes=5)
    [incident] = scene.scan(detectors=["som_kpi"])
    assert (incident.cause, incident.severity, incident.closed_on) == ("anomaly", 4, day(10))
    assert (incident.started_on, incident.opened_on) == (day(2), day(3))
    assert "The warning came first: DC " in incident.reasons[-1]
    assert told(scene.scan()) == [("inv02", "outage")]


def test_a_watched_column_that_moves_is_named_with_its_direction_and_size():
    scene = Scene([], days=6)
    samples = scene.sim.samples
    fan = 1000 + 20 * samples["power_ac"] + np.random.default_rng(0).normal(0, 10, len(samples))
    fan[(samples["device"] == "inv03") & (samples["timestamp"].dt.date >= day(2))] -= 300
    scene.readings = to_readings(scene.plant, samples.assign(watch_fan=fan), scene.sim.days)
    [incident] = scene.scan(detectors=["som_kpi"])
    assert (incident.device, incident.cause, incident.lost_kwh) == ("inv03", "anomaly", 0)
    assert incident.summary.startswith("The column fan is 3")
    assert incident.summary.endswith(" low")


def test_a_change_that_every_inverter_shares_is_no_anomaly():
    scene = Scene([], days=6, weather="generated")
    for device in scene.plant.inverter_ids:
        scene.change("voltage_dc", device, 2, 5, 1.06).change("current_dc", device, 2, 5, 1 / 1.06)
    assert scene.scan(detectors=["som_kpi"]) == []


@pytest.mark.parametrize(
    ("inverters", "voltage", "current", "named"),
    [
        pytest.param(1, 1.05, 1 / 1.05, [], id="a tap change, or not: one inverter cannot tell"),
        pytest.param(1, 1, 1.05, ["AC current"], id="more current at the same power and voltage"),
        pytest.param(4, 1.05, 1 / 1.05, ["AC voltage"], id="the peers are on the same grid"),
    ],
)
def test_ac_voltage_is_judged_only_against_peers(inverters, voltage, current, named):
    scene = Scene([], make_plant(inverters), days=6)
    shape, signals = scene.readings.signals["power_ac"].shape, scene.readings.signals
    signals["voltage_ac"] = np.random.default_rng(0).normal(230, 0.5, shape)
    signals["current_ac"] = 1000 * signals["power_ac"] / signals["voltage_ac"]
    scene.change("voltage_ac", "inv01", 2, 5, voltage).change("current_ac", "inv01", 2, 5, current)
    assert [one.summary[:10] for one in scene.scan(detectors=["som_kpi"])] == named


def test_mornings_at_a_low_dc_voltage_do_not_hide_a_rise():
    scene = Scene([], days=6)
    shift = np.random.default_rng(0).normal(1, 0.012, len(scene.readings.day))
    for number in range(-28, 0, 4):
        morning = scene.rows(number, number) & (scene.readings.sun["azimuth"] < 170).to_numpy()
        shift[morning] *= 0.8
    shift[scene.rows(2, 5)] *= 1.06
    scene.readings.signals["voltage_dc"][:, 1] *= shift
    scene.readings.signals["current_dc"][:, 1] /= shift
    [incident] = scene.scan(detectors=["som_kpi"])
    assert (incident.device, incident.cause, incident.started_on) == ("inv02", "anomaly", day(2))


def test_a_departure_on_every_other_day_is_an_anomaly_since_the_first():
    scene = Scene([], days=9)
    for number in (1, 3, 5, 7):
        scene.change("voltage_dc", "inv02", number, number, 1.08)
        scene.change("current_dc", "inv02", number, number, 1 / 1.08)
    [incident] = scene.scan(detectors=["som_kpi"])
    assert (incident.cause, incident.started_on, incident.opened_on) == ("anomaly", day(1), day(7))


def test_a_departure_that_returns_with_each_dull_day_is_no_anomaly():
    scene = Scene([], days=9)
    for number in (1, 3, 5, 7):
        for signal in ("power_ac", "power_dc", "current_dc", "poa_global", "ghi"):
            scene.readings.signals[signal][scene.rows(number, number)] *= 0.22
        scene.change("voltage_dc", "inv02", number, number, 1.08)
        scene.change("current_dc", "inv02", number, number, 1 / 1.08)
    assert scene.scan(detectors=["som_kpi"]) == []
    assert scene.scores["som_kpi"].xs("inv02", level="device")["anomaly"].sum() == 4


@pytest.mark.parametrize(("irradiance", "causes"), [(0.22, []), (1, ["anomaly"])])
def test_a_low_dc_voltage_counts_only_once_a_bright_day_shows_it(irradiance, causes):
    scene = Scene([], days=5)
    for signal in ("power_ac", "power_dc", "current_dc", "poa_global", "ghi"):
        scene.readings.signals[signal][scene.rows(1, 4)] *= irradiance
    scene.change("voltage_dc", "inv02", 1, 4, 0.85).change("current_dc", "inv02", 1, 4, 1 / 0.85)
    assert [one.cause for one in scene.scan(detectors=["som_kpi"])] == causes
    assert scene.scores["som_kpi"].xs("inv02", level="device")["anomaly"].sum() == 4


def test_dc_voltage_is_not_judged_by_a_sensor_that_reads_wrong():
    scene = Scene([], days=8)
    scene.readings.signals["poa_global"][scene.rows(1, 7)] *= 1.3
    scene.change("voltage_dc", "inv02", 4, 7, 1.06).change("current_dc", "inv02", 4, 7, 1 / 1.06)
    assert [one.cause for one in scene.scan(detectors=["som_kpi"])] == ["sensor_fault"]
    assert scene.scores["som_kpi"].loc[(day(6), "inv02"), "anomaly"] == 1


def test_a_better_efficiency_is_no_anomaly():
    scene = Scene([], days=6)
    for signal in {"power_dc", "current_dc"} & set(scene.readings.signals):
        scene.change(signal, "inv02", -25, 0, 1.02)
    assert scene.scan(detectors=["som_kpi"]) == []
    assert scene.scores["som_kpi"].loc[(day(4), "inv02"), "efficiency_offset"] > 0.015


def test_a_specific_cause_continues_the_anomaly():
    faults = [fault("hunting", "inv02", 1, 9, size=0.05), fault("string_loss", "inv02", 6, 4)]
    [incident] = Scene(faults, days=10, step_minutes=5).scan(detectors=["som_kpi"])
    assert (incident.cause, incident.started_on) == ("string_loss", day(1))
    assert incident.reasons[-1] == f"The first signs were seen on {day(1):%-d %b}."


@pytest.mark.parametrize("prices", [{}, {"tariff": 0.1, "cleaning_cost": 300}])
def test_soiling_of_a_plant_has_its_ratio_rate_and_worth(prices):
    scene = Scene([fault("soiling", "", 0, 30, size=0.09)], make_plant(3, **prices), 45, days=34)
    [incident] = scene.scan(every=35, detectors=["dual_baseline"])
    assert (incident.device, incident.cause, incident.closed_on) == ("", "soiling", day(29))
    assert ("pay for itself" in " ".join(incident.reasons)) == bool(prices)
    [without] = scene.scan(every=35)
    assert incident.opened_on < without.opened_on

    daily = scene.scores["dual_baseline"].xs("inv01", level="device")
    soiled, lost = daily.loc[day(29)], scene.sim.truth.loc[(day(29), "inv01"), "lost_kwh"]
    assert soiled["soiling_ratio"] == pytest.approx(0.91, abs=0.015)
    assert soiled["soiling_rate"] == pytest.approx(0.003, abs=0.0006)
    assert soiled["recoverable_kwh"] == pytest.approx(lost, rel=0.2)
    assert soiled["days_to_pay"] == pytest.approx(
        100 / (0.1 * lost) if prices else np.nan, rel=0.2, nan_ok=True
    )
    assert (soiled["stage"], daily.loc[day(32), "stage"]) == (4, 2)
    assert daily.loc[day(32), "soiling_ratio"] > 0.985


def test_a_lost_string_is_not_recoverable_by_cleaning():
    scene = Scene([fault("string_loss", "inv01", 5, 9)], days=10)
    scene.scan(detectors=["dual_baseline"])
    assert scene.scores["dual_baseline"].loc[(day(9), "inv01"), "soiling_ratio"] > 0.98
