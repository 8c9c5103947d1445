from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from heliowatch import expectation
from heliowatch.domain.learning import History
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
