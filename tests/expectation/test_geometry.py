from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from heliowatch import expectation
from heliowatch.domain.learning import History
from heliowatch.expectation.reference.neighbours import production, with_neighbours
from heliowatch.simulation import AC_ONLY, MADRID, SYDNEY, make_plant, simulate


def learned(plant, **described):
    readings = simulate(plant, date(2024, 2, 1), 60, signals=AC_ONLY, weather="clear").readings()
    inverters = [one.model_copy(update=described) for one in plant.inverters]
    readings = replace(readings, plant=plant.model_copy(update={"inverters": inverters}))
    healthy = pd.DataFrame(True, readings.days, plant.inverter_ids)
    return expectation.fit(History(readings, healthy), seed=0).settings


@pytest.mark.parametrize(
    ("site", "plane"), [(MADRID, (20, 120)), (MADRID, (45, 240)), (SYDNEY, (25, 300))]
)
def test_tilt_and_azimuth_are_estimated(site, plane):
    settings = learned(make_plant(1, site=site, planes=[plane]), tilt=None, azimuth=None)
    tilt, azimuth = settings["planes"]["inv01"]
    assert abs(tilt - plane[0]) <= 10
    assert abs(azimuth - plane[1]) <= 15
    assert settings["notes"] == {}


def test_a_tracker_is_recognised():
    [tracker] = learned(make_plant(1, tracker=True), tracker=None)["planes"]["inv01"]
    assert tracker["backtrack"]


def test_a_clearly_wrong_azimuth_is_reported_and_a_rough_one_is_kept():
    plant = make_plant(1, planes=[(30, 100)])
    assert "azimuth of 260°, but" in learned(plant, azimuth=260)["notes"]["inv01"]
    assert learned(plant, azimuth=110, tilt=25)["planes"] == {}


def roof(plane, *, cloudless):
    plant = make_plant(1, planes=[plane])
    readings = simulate(plant, date(2024, 9, 1), 30, signals=AC_ONLY, weather="clear").readings()
    if cloudless:
        return readings
    by_hour = np.random.default_rng(0).uniform(0.4, 1, len(readings.day))
    clouds = by_hour[np.arange(len(by_hour)) // 4, None]
    return readings.with_signals(power_ac=readings.values("power_ac") * clouds)


def plane_given_to(neighbour, own):
    readings = with_neighbours(own, {"next door": production(neighbour)})
    healthy = pd.DataFrame(True, readings.days, readings.plant.inverter_ids)
    settings = expectation.fit(History(readings, healthy), seed=0).settings
    return settings["neighbours"]["next door"]["plane"]


def test_a_neighbour_faces_as_the_plant_does_unless_its_cloudless_days_rule_that_out():
    own = roof((7, 170), cloudless=True)
    assert plane_given_to(roof((7, 170), cloudless=True), own) == [7, 170]
    assert plane_given_to(roof((7, 170), cloudless=False), own) == [7, 170]
    assert plane_given_to(roof((35, 90), cloudless=True), own) == pytest.approx([35, 90], abs=10)


def test_a_neighbour_is_not_set_apart_from_a_plant_whose_own_plane_is_a_guess():
    own = roof((5, 180), cloudless=False)
    blank = own.plant.inverters[0].model_copy(update={"tilt": None, "azimuth": None})
    own = replace(own, plant=own.plant.model_copy(update={"inverters": [blank]}))
    assert plane_given_to(roof((5, 180), cloudless=True), own) == [30, 180]
