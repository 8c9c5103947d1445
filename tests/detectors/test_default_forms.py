"""What the two default forms flag, since diagnosis leans on it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from tests.support.detectors import case, day

from heliowatch.detectors import detector
from heliowatch.simulation import Fault

both = pytest.mark.parametrize("name", ["som_kpi", "dual_baseline"])


@cache
def plant():
    faults = [
        Fault("string_loss", "inv01", day(2), days=45, size=0.06),
        Fault("trip", "inv02", day(4)),
        Fault("outage", "inv03", day(6)),
        Fault("sensor_fault", "", day(8), days=2),
        Fault("overheating", "inv04", day(12), days=5),
    ]
    return case(6, days=50, weather="clear", faults=faults)


@cache
def flags(name):
    return plant().scores(name).daily["flag"].unstack()


def flagged(name, inverter):
    return np.flatnonzero(flags(name)[inverter] == 1).tolist()


@both
def test_a_small_loss_is_flagged_from_its_first_day_to_its_last_however_long(name):
    assert flagged(name, "inv01") == list(range(2, 47))


@both
def test_a_trip_and_an_outage_are_flagged_on_their_day(name):
    assert (flagged(name, "inv02"), flagged(name, "inv03")) == ([4], [6])


@both
def test_healthy_inverters_pass_even_while_the_sensor_reads_high(name):
    assert (flags(name)[["inv05", "inv06"]] == 0).all(axis=None)


def test_the_map_also_sees_heat():
    assert {14, 15, 16} <= set(flagged("som_kpi", "inv04")) <= set(range(12, 17))


@both
def test_falling_back_from_a_spell_above_expectation_is_no_fault(name):
    later = plant().later
    gain = np.where(later.day < np.datetime64(day(30)), 1.06, 1)[:, None]
    raised = {s: later.signals[s] * gain for s in ("power_ac", "power_ratio", "current_ratio")}
    flag = replace(plant(), later=later.with_signals(**raised)).scores(name).daily["flag"]
    assert (flag.xs("inv05", level="device") == 0).all()


@both
def test_an_inverter_without_history_is_judged_by_the_plants_model(name):
    history = replace(plant().history, healthy=plant().history.healthy.assign(inv03=False))
    model = detector(name).fit(history, 0)
    flag = detector(name).score(model, plant().later.between(day(5), day(7)), pd.DataFrame()).daily
    assert "inv03" not in model.inverters
    assert flag["flag"].xs("inv03", level="device").tolist() == [0, 1, 0]
