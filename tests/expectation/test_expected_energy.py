"""The expected energy of a day and its interval, as the scan gives them."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pvlib
import pytest
from tests.diagnosis import scenes
from tests.diagnosis.scenes import Scene, day, fault, told
from tests.diagnosis.test_neighbours import Street

from heliowatch import expectation
from heliowatch.diagnosis.training_days import training_days
from heliowatch.domain.incidents import Incident
from heliowatch.domain.learning import History
from heliowatch.simulation import AC_ONLY, make_plant

BOUNDS = ["expected_kwh", "expected_low_kwh", "expected_high_kwh"]
PLANTS = {
    "peers and a sensor": lambda: Scene(days=8, weather="generated"),
    "peers": lambda: Scene(days=8, weather="generated", signals=AC_ONLY),
    "one peer": lambda: Scene(plant=make_plant(2), days=8, signals=AC_ONLY),
    "a sensor": lambda: Scene(plant=make_plant(1), days=8, weather="generated"),
    "the clear sky": lambda: Scene(plant=make_plant(1), days=8, signals=AC_ONLY),
    "neighbours": Street,
}


def days_of(scene, device="inv01", **options):
    scene.scan(**options)
    return scene.assessments.xs(device, level="device")


def width(days):
    return ((days.expected_high_kwh - days.expected_low_kwh) / days.expected_kwh).median()


@pytest.mark.parametrize("plant", PLANTS)
def test_scaling_a_days_output_does_not_move_its_expected_energy(plant):
    healthy = days_of(PLANTS[plant](), last=6).loc[day(6)]
    assert healthy.status == "healthy"
    for factor in 0.6, 0.9, 1.1:
        scaled = days_of(PLANTS[plant]().lose("inv01", 6, 6, factor), last=6).loc[day(6)]
        assert scaled.energy_kwh == pytest.approx(factor * healthy.energy_kwh)
        assert list(scaled[BOUNDS]) == pytest.approx(list(healthy[BOUNDS]), rel=0.002)


def test_a_lasting_loss_does_not_pull_the_expected_energy_down():
    scene = Scene([fault("string_loss", "inv01", 3, 40, size=0.2)], days=40, weather="generated")
    days = days_of(scene).loc[day(10) :]
    assert days.energy_kwh.sum() / days.expected_kwh.sum() == pytest.approx(0.8, abs=0.015)


@pytest.mark.parametrize("noise", [0.01, 0.04])
def test_nine_healthy_days_in_ten_lie_in_the_interval(noise):
    scene = Scene(plant=make_plant(3), days=140, signals=AC_ONLY)
    for number, error in enumerate(np.random.default_rng(2).normal(1, noise, 165), start=-25):
        scene.lose("inv01", number, number, error)
    days = days_of(scene, every=35).loc[day(10) :]
    assert (
        0.82 < days.energy_kwh.between(days.expected_low_kwh, days.expected_high_kwh).mean() < 0.99
    )
    assert width(days) == pytest.approx(2 * 1.645 * noise, rel=0.4)


def test_the_interval_is_wider_for_a_young_model_and_for_distant_neighbours():
    young, old = (days_of(Scene(history=n, days=3, weather="generated")) for n in (4, 40))
    assert width(young) > 2 * width(old)
    assert width(days_of(Street(km=25))) > 1.5 * width(days_of(Street(km=0.05)))


def test_predictors_that_disagree_widen_the_interval():
    agreeing, split = (
        Scene([fault("cloud", "", 3)], make_plant(3), days=4, signals=AC_ONLY) for _ in range(2)
    )
    split.lose("inv02", 3, 3, 0.9)
    assert width(days_of(split).loc[[day(3)]]) > 2 * width(days_of(agreeing).loc[[day(3)]])


def test_a_peer_that_was_faulty_while_it_was_learned_is_repaired_without_blame():
    scene = Scene(
        [fault("string_loss", "inv02", -25, 32, size=0.12)], make_plant(3), signals=AC_ONLY
    )
    assert told(scene.scan()) == []
    days = scene.assessments.xs("inv01", level="device")
    assert list(days.expected_kwh) == pytest.approx(list(days.energy_kwh), rel=0.02)


def test_the_plane_of_a_level_sensor_is_fitted_although_it_is_called_in_plane(monkeypatch):
    monkeypatch.setattr(scenes, "FIRST", date(2024, 10, 1))
    scene = Scene(plant=make_plant(1), history=40, days=50)
    signals = dict(scene.readings.signals)
    signals["poa_global"] = signals.pop("ghi")
    readings = replace(scene.readings, signals=signals)
    past = readings.between(day(-40), day(-1))
    model = expectation.fit(History(past, pd.DataFrame(True, past.days, ["inv01"])), 0)
    assert model.settings["sensor_planes"]["station"][0] <= 10
    # By November the array gets half as much again as the sensor.
    late = expectation.expect(model, readings.between(day(45), day(49)))
    assert late.frame("expected_power").sum().item() == pytest.approx(
        late.frame("power_ac").sum().item(), rel=0.08
    )


def test_a_lone_inverter_has_a_cost_for_a_stop_that_nothing_else_can_show():
    scene = Scene(
        [fault("trip", "inv01", 3, hours=(11, 15))], make_plant(1), days=5, signals=AC_ONLY
    )
    [incident] = scene.scan()
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv01"), rel=0.1)
    assert "estimated from its own clear days" in " ".join(incident.reasons)
    stopped = scene.assessments.loc[(day(3), "inv01")]
    assert stopped.expected_low_kwh < stopped.energy_kwh + 0.5 * incident.lost_kwh


def test_the_days_of_a_loss_that_came_and_went_with_a_season_are_learned_a_year_later():
    first = date(2023, 1, 1)
    days = [first + timedelta(count) for count in range(500)]
    spells = {"season": (100, 190), "short fault": (20, 30)}
    incidents = [
        Incident(
            device="inv01",
            symptom="decline",
            cause="soiling",
            severity=1,
            started_on=days[start],
            opened_on=days[start],
            last_seen_on=days[end],
            closed_on=days[end],
        )
        for start, end in spells.values()
    ]
    soon, later = (
        training_days(make_plant(1), days[:end], incidents, ())["inv01"] for end in (300, 430)
    )
    assert (soon[days[110]], later[days[110]], later[days[25]]) == (False, True, False)


def clearest_kwh(readings, dc_kw):
    """What modules that follow the sun would get outside the atmosphere, by pvlib."""
    plant, middles = readings.plant, readings.sun.index + pd.Timedelta("7.5min")
    up = pvlib.solarposition.spa_python(middles, plant.latitude, plant.longitude)["elevation"] > 0
    return up.groupby(readings.day).sum().to_numpy() / 4 * 1.1 * dc_kw


@pytest.mark.parametrize("seed", range(8))
def test_no_physical_limit_is_passed_whatever_the_sensors_and_ratings_say(seed):
    chance = np.random.default_rng(seed)
    kinds = ["string_loss", "outage", "derating", "soiling", "trip", "shading"]
    faults = [
        fault(str(kind), "inv01", int(chance.integers(8)), 4) for kind in chance.choice(kinds, 3)
    ]
    faults += [fault(str(chance.choice(["curtailment", "underperformance"])), "", 4, 5)]
    scene = Scene(
        faults,
        make_plant(int(chance.integers(1, 4))),
        int(chance.choice([0, 5, 20])),
        12,
        "generated",
    )
    dc_kw = float(100 * chance.choice([0.2, 0.7, 1, 3]))
    ac_kw = float(dc_kw * chance.uniform(0.5, 1))
    scene.describe("inv01", dc_kw=dc_kw, ac_kw=ac_kw)
    for first, last in (-20, -1), (3, 9):
        scene.change("poa_global", "station", first, last, chance.choice([0.3, 1, 1.4, 8]))
    scene.scan(every=6)

    days = scene.assessments.fillna({"energy_kwh": 0, "expected_kwh": 0})
    assert (days.lost_kwh <= (days.expected_kwh - days.energy_kwh).clip(lower=0) + 1e-6).all()
    own = days.xs("inv01", level="device")
    scanned = scene.readings.between(day(0), day(11))
    most = np.minimum(clearest_kwh(scanned, dc_kw), clearest_kwh(scanned, ac_kw))
    assert (own.expected_kwh <= most).all()
    assert (own.expected_high_kwh.fillna(0) <= most).all()
    assert own.expected_kwh.sum() > 0
