"""What the inverter itself says: its status, its power limit and its energy counter."""

import numpy as np
import pandas as pd
import pytest
from tests.diagnosis.scenes import Scene, day, fault, told

from heliowatch.expectation.status import known_meaning
from heliowatch.physics.grid import to_readings
from heliowatch.simulation import make_plant


@pytest.mark.parametrize(
    ("status", "meaning"),
    [
        ("Grid connected : self derating", "derating"),
        ("514", "derating"),
        ("Grid connected : power limited", "curtailment"),
        ("513", "curtailment"),
        ("THROTTLED", "curtailment"),
        ("OFF : unexpected shutdown", "stop"),
        ("Grid loss", "grid_outage"),
        ("No fault", "normal"),
        ("Standby : no sunlight", "normal"),
        ("MPP", "normal"),
        ("17", None),
    ],
)
def test_common_status_words_are_known(status, meaning):
    assert known_meaning(status) == meaning


def capped(days, plant, history=25, **columns):
    """inv01 is capped on those days. Each column has one value then, and one at other times."""
    faults = [fault("derating", "inv01", number, size=0.4) for number in days]
    scene = Scene(faults, plant, history, days=5)
    samples = scene.sim.samples
    held = (samples["device"] == "inv01") & np.isclose(samples["power_ac"], 40, atol=0.1)
    samples = samples.assign(**{name: np.where(held, *pair) for name, pair in columns.items()})
    scene.readings = to_readings(plant, samples, scene.sim.days)
    return scene


@pytest.mark.parametrize(
    ("columns", "codes", "cause"),
    [
        ({}, {}, "derating"),
        ({"status": ("513", "512")}, {}, "curtailment"),
        ({"power_limit": (40.0, 100.0)}, {}, "curtailment"),
        ({"status": ("17", "1")}, {"17": "curtailment"}, "curtailment"),
    ],
)
def test_status_and_power_limit_tell_curtailment_from_derating(columns, codes, cause):
    [incident] = capped([2], make_plant(3, status_codes=codes), **columns).scan()
    assert incident.cause == cause


def test_an_unknown_code_is_learned_from_the_production_that_goes_with_it():
    [incident] = capped([-22, -20, -18, 2], make_plant(3), status=("17", "1")).scan()
    assert 'The status was "17".' in incident.reasons


def test_derating_of_every_inverter_is_reported_from_the_status_alone():
    scene = Scene([], make_plant(2), days=4, signals=("power_ac",))
    samples = scene.sim.samples
    local = samples["timestamp"].dt.tz_convert("Europe/Madrid")
    hot = (local.dt.date == day(2)) & local.dt.hour.between(12, 14)
    scene.readings = to_readings(
        scene.plant, samples.assign(status=np.where(hot, "514", "512")), scene.sim.days
    )
    assert told(scene.scan()) == [("inv01", "derating"), ("inv02", "derating")]


def with_counter(faults):
    scene = Scene(faults, make_plant(3), days=7)
    signals = scene.readings.signals
    signals["energy_counter"] = np.full(signals["power_ac"].shape, np.nan)
    signals["energy_counter"][:, :3] = 50_000 + scene.sim.true_kw.cumsum(axis=0) / 4
    signals["energy_counter"][np.isnan(signals["power_ac"])] = np.nan
    return scene


def test_a_counter_that_kept_counting_shows_a_communication_loss():
    [incident] = with_counter([fault("data_gap", "inv02", 2, 2)]).scan()
    assert (incident.cause, incident.summary, incident.lost_kwh) == (
        "data_gap",
        "communication loss",
        0,
    )


def test_a_counter_that_stood_still_shows_an_outage():
    scene = with_counter([fault("data_gap", "inv02", 2, 2), fault("outage", "inv02", 2, 2)])
    [incident] = scene.scan()
    assert (incident.cause, incident.closed_on) == ("outage", day(3))
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv02"), rel=0.1)


def test_zeros_while_the_counter_rises_are_missing_data():
    scene = with_counter([]).change("power_ac", "inv02", 2, 2, 0)
    assert told(scene.scan()) == [("inv02", "data_gap")]


def test_the_grid_keeps_what_a_mean_would_hide():
    times = pd.date_range("2024-04-01 10:00", periods=3, freq="5min", tz="UTC")
    samples = pd.DataFrame(
        {"timestamp": times, "device": "inv01", "power_ac": [6.0, 0, 6], "status": ["a", "b", "a"]}
    )
    readings = to_readings(make_plant(1), samples, [day(0)])
    names = "power_ac", "spread_power_ac", "stopped_share", "status=a", "status=b"
    found = [readings.frame(name).loc[times[0], "inv01"] for name in names]
    assert found == pytest.approx([4, 12**0.5, 1 / 3, 2 / 3, 1 / 3])
