"""Curtailment is seldom a flat top, and is never learned as normal."""

from datetime import datetime, time
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from tests.diagnosis.scenes import Scene, day, fault, told

from heliowatch.domain.entries import Entry
from heliowatch.simulation import AC_ONLY, make_plant

SENSED = "power_ac", "poa_global", "temp_air"


def cap(scene, days, set_point, columns=slice(None)):
    """Hold production under `set_point(local hour)` kW. Returns the kWh that this costs."""
    rows = scene.rows(*days)
    power = scene.readings.signals["power_ac"][:, : len(scene.plant.inverters)]
    before = power[rows, columns].copy()
    power[rows, columns] = np.minimum(before, set_point(scene.hours()[rows])[:, None])
    return (before - power[rows, columns]).sum() / 4


SET_POINTS = {
    "trough": lambda hour: 25 + 4 * (hour - 14) ** 2,
    "steps": lambda hour: np.select([hour < 11, hour < 13, hour < 16], [100, 45, 25], 100),
    "site load": lambda hour: 16 + 3 * np.sin(7 * hour),
}


@pytest.mark.parametrize("inverters", [1, 3])
@pytest.mark.parametrize("shape", SET_POINTS)
def test_a_moving_set_point_is_curtailment_and_is_priced(shape, inverters):
    scene = Scene([], make_plant(inverters), days=6, signals=SENSED)
    cost = cap(scene, (2, 3), SET_POINTS[shape])
    [incident] = scene.scan()
    assert (incident.cause, incident.started_on, incident.closed_on) == (
        "curtailment",
        day(2),
        day(3),
    )
    assert incident.lost_kwh == pytest.approx(cost, rel=0.12)


def test_a_limit_on_some_inverters_is_one_curtailment_of_those():
    scene = Scene([], make_plant(6), days=5, signals=SENSED)
    cost = cap(scene, (2, 2), SET_POINTS["trough"], slice(0, 2))
    assert told(scene.scan()) == [("", "curtailment")]
    assert list(scene.assessments.loc[day(2), "lost_kwh"]) == pytest.approx(
        [cost / 2] * 2 + [0] * 4, rel=0.1
    )


def test_curtailment_on_most_training_days_is_not_learned():
    scene = Scene([], make_plant(3), history=40, days=5, signals=SENSED)
    for first in range(-40, -4, 4):
        cap(scene, (first, first + 2), SET_POINTS["trough"])
    cost = cap(scene, (1, 1), SET_POINTS["trough"])
    assert told(scene.scan()) == [("", "curtailment")]
    assert scene.assessments.loc[day(1), "lost_kwh"].sum() == pytest.approx(cost, rel=0.1)


def test_a_plant_that_stops_for_whole_hours_around_noon_is_curtailed():
    faults = [fault("outage", "", 2, hours=(11, 16)), fault("outage", "", 13, hours=(11.25, 15.5))]
    incidents = Scene(faults, make_plant(3), days=15, signals=AC_ONLY).scan()
    assert told(incidents) == [("", "curtailment"), ("", "outage")]


def test_a_stop_that_the_logbook_calls_curtailment_is_no_outage():
    scene = Scene([fault("outage", "inv01", 2, hours=(11, 16))], make_plant(1), days=4)
    start, end = (datetime.combine(day(2), time(h), ZoneInfo("Europe/Madrid")) for h in (11, 16))
    assert told(scene.scan()) == [("inv01", "outage")]
    assert told(scene.scan(entries=[Entry("fault", "", start, end, "curtailment")])) == [
        ("inv01", "curtailment")
    ]


def test_one_hourly_sample_is_no_limit_on_the_sum():
    dip = fault("string_loss", "inv01", 2, size=0.5, hours=(10, 13))
    scene = Scene([dip], make_plant(3), days=4, signals=SENSED, step_minutes=60)
    assert [one for one in scene.scan() if one.device != "inv01"] == []


def test_a_level_sum_that_costs_the_plant_next_to_nothing_is_no_export_limit():
    scene = Scene([], make_plant(10), days=4, signals=SENSED)
    power, rows = scene.readings.signals["power_ac"], scene.rows(2, 2)
    total = power[rows, :10].sum(axis=1)
    power[rows, 0] -= (total - 0.955 * total.max()).clip(0)
    assert [one for one in scene.scan() if one.device != "inv01"] == []
