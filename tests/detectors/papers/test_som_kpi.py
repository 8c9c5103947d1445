from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from tests.support.detectors import case, day

from heliowatch.detectors import detector
from heliowatch.detectors.som.calibration import calibration_map
from heliowatch.domain.entries import Entry
from heliowatch.simulation import Fault


@cache
def plant():
    start, end = (pd.Timestamp(day(n), tz="Europe/Madrid") for n in (-9, -7))
    faults = [Fault("outage", "inv01", day(-9), days=2), Fault("outage", "inv01", day(2))]
    logged = [Entry("fault", "inv01", start, end, code="E31")]
    return case(1, days=4, weather="clear", faults=faults, entries=logged)


@cache
def fitted(name="som_kpi_published"):
    return detector(name).fit(plant().history, 0)


def scores(**signals):
    later = plant().later.with_signals(**signals)
    return detector("som_kpi_published").score(fitted(), later, pd.DataFrame())


def test_an_outage_lies_far_from_the_map_and_its_energy_is_lost():
    daily = scores().daily.droplevel("device")
    usual_kwh = np.nansum(plant().later.on([day(1)]).values("power_ac")) / 4
    assert daily["quantisation_error"].idxmax() == day(2)
    assert daily.loc[day(2), "lost_kwh"] == pytest.approx(usual_kwh, rel=0.1)
    assert daily.loc[day(1), "lost_kwh"] < 0.05 * usual_kwh


def test_night_is_mapped_even_if_the_logger_sleeps():
    later = plant().later
    night = later.sun[["elevation"]].to_numpy() <= 0
    asleep = scores(power_ac=np.where(night, np.nan, later.signals["power_ac"]))
    assert not np.isnan(asleep.curves["cell"]).any()


def test_a_sparse_day_is_left_out():
    power = plant().later.signals["power_ac"].copy()
    power[40:70] = np.nan
    assert scores(power_ac=power).daily["flag"].isna().tolist() == [True, False, False, False]


def test_air_at_freezing_does_not_blow_up_the_module_temperature():
    def shifted(readings):
        names = ("temp_air", "temp_module")
        return readings.with_signals(**{name: readings.signals[name] - 12 for name in names})

    history = replace(plant().history, readings=shifted(plant().history.readings))
    assert np.nanmin(np.abs(history.readings.values("temp_air"))) < 0.1
    cold = replace(plant(), history=history, later=shifted(plant().later))
    errors = (s.daily["quantisation_error"] for s in (cold.scores("som_kpi_published"), scores()))
    np.testing.assert_allclose(*errors, rtol=0.2)


@pytest.mark.parametrize("name", ["som_kpi", "som_kpi_published"])
def test_the_calibration_map_names_the_logged_fault(name):
    cells = calibration_map(fitted(name), "inv01")
    assert len(cells) == 400
    assert cells["nominal"].sum() == pytest.approx(1)
    assert {"nominal", "E31"} <= set(cells["label"])
    assert cells["faulty"][cells["label"] == "E31"].sum() > 0.8 * cells["faulty"].sum()
    assert calibration_map(fitted(name), "unknown") is None
