"""What every registered detector must do."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from tests.support.detectors import case, day

from heliowatch import expectation
from heliowatch.detectors import NAMES, detector
from heliowatch.domain.learning import History, Model
from heliowatch.domain.signals import SIGNALS
from heliowatch.physics.grid import to_readings
from heliowatch.simulation import Fault
from heliowatch.storage.folder import Folder
from heliowatch.storage.registry import Registry

pytestmark = pytest.mark.parametrize("name", NAMES)
NO_PAST = pd.DataFrame()
_KPI = "kpi limit_3_sigma limit_5_sigma warning_level quantisation_error lost_kwh"
_STAGES = """stage stage_1_share stage_2_share stage_3_share stage_4_share stage_5_share
    energy_kwh upper_kwh lower_kwh weather_factor"""
_RATIOS = "performance_ratio corrected_performance_ratio energy_kwh insolation_kwh_m2"
RELEASED = {
    "som_kpi": f"""{_KPI} power_ratio_offset voltage_ratio_offset current_ratio_offset
        temp_excess_offset""",
    "som_kpi_published": f"""{_KPI} power_ac_mean power_dc_mean current_ac_mean current_dc_mean
        voltage_ac_mean voltage_dc_mean temp_inverter_mean temp_module_mean temp_air_mean
        poa_global_mean ghi_mean""",
    "dual_baseline": f"{_STAGES} power_ratio_offset",
    "dual_baseline_published": _STAGES,
    "regression_svm": "abnormal_share reference_kwh",
    "performance_ratio": f"{_RATIOS} limit_3_sigma",
    "one_class_svm": f"""{_RATIOS} margin corrected_energy_kwh estimated_kwh corrected_estimated_kwh
        estimation_error squared_estimation_error clearness_index variability_index""",
    "nuisance_tree": "normal_share cloud_share snow_share dust_share humidity_share heat_share",
}


@cache
def plant():
    faults = [
        Fault("string_loss", "inv02", day(2), days=3),
        Fault("outage", "inv01", day(4)),
        Fault("data_gap", "inv02", day(6)),
    ]
    return case(inverters=2, days=8, faults=faults)


@cache
def fitted(name):
    return detector(name).fit(plant().history, 0)


@cache
def scored(name):
    return detector(name).score(fitted(name), plant().later, NO_PAST)


def only(readings, names):
    kept = replace(readings, signals={n: v for n, v in readings.signals.items() if n in names})
    return expectation.expect(plant().expected, kept)


def assert_well_formed(scores, readings):
    rows = [(when, inverter) for when in readings.days for inverter in readings.plant.inverter_ids]
    assert list(scores.daily.index) == rows
    assert scores.daily.index.names == ["day", "device"]
    assert (scores.daily.dtypes == "float64").all()
    assert not np.isinf(scores.daily.to_numpy()).any()
    assert set(scores.daily["flag"].dropna()) <= {0, 1}
    assert all(curve.shape == readings.values("power_ac").shape for curve in scores.curves.values())


def test_every_inverter_day_gets_a_row_and_most_a_verdict(name):
    assert_well_formed(scored(name), plant().later)
    assert scored(name).daily["flag"].notna().mean() > 0.7


def test_the_daily_values_are_as_released(name):
    """They are exported. More may come, but none may go or be renamed."""
    released = RELEASED.get(name) or RELEASED[name.rpartition("_")[0]]
    assert set(scored(name).daily) >= {"flag", *released.split()}


def test_a_stored_model_gives_the_same_scores(name, tmp_path):
    registry = Registry(Folder(str(tmp_path)))
    loaded = registry.load(registry.save("plant", name, day(0), fitted(name)))
    again = detector(name).score(loaded, plant().later, NO_PAST)
    pd.testing.assert_frame_equal(again.daily, scored(name).daily, check_exact=True)
    np.testing.assert_equal(again.curves, scored(name).curves)


def test_the_same_seed_gives_the_same_model(name):
    again = detector(name).fit(plant().history, 0)
    assert (again.inverters, again.settings) == (fitted(name).inverters, fitted(name).settings)
    np.testing.assert_equal(dict(again.arrays), dict(fitted(name).arrays))


def test_days_score_alike_together_or_one_by_one(name):
    method, nights = detector(name), []
    for when in plant().later.days:
        remembered = nights[max(0, len(nights) - method.memory_days) :]
        past = pd.concat(remembered) if remembered else NO_PAST
        nights.append(method.score(fitted(name), plant().later.on([when]), past).daily)
    together = scored(name).daily
    pd.testing.assert_frame_equal(pd.concat(nights), together, rtol=1e-9, atol=1e-9)


def test_a_silent_inverter_gets_no_verdict(name):
    assert np.isnan(scored(name).daily.loc[(day(6), "inv02"), "flag"])


def test_a_day_without_samples_gets_no_verdict(name):
    empty = to_readings(plant().later.plant, pd.DataFrame(), [day(9)])
    empty = expectation.expect(plant().expected, empty)
    scores = detector(name).score(fitted(name), empty, scored(name).daily)
    assert_well_formed(scores, empty)
    assert scores.daily["flag"].isna().all()


@pytest.mark.parametrize("names", [{"power_ac"}, {"power_ac", "ghi"}], ids=["AC", "AC and GHI"])
def test_a_plant_with_few_signals_is_learned_and_scored(name, names):
    history = replace(plant().history, readings=only(plant().history.readings, names))
    later = only(plant().later, names)
    assert_well_formed(detector(name).score(detector(name).fit(history, 0), later, NO_PAST), later)


@pytest.mark.parametrize("lost", ["poa_global ghi", "temp_air temp_module", "voltage_dc"])
def test_signals_may_go_missing_after_training(name, lost):
    later = only(plant().later, set(SIGNALS) - set(lost.split()))
    assert_well_formed(detector(name).score(fitted(name), later, NO_PAST), later)


@pytest.mark.parametrize(("days", "healthy"), [(0, True), (2, True), (50, False)])
def test_too_little_history_is_no_error(name, days, healthy):
    method, whole = detector(name), plant().history
    history = History(whole.readings.on(whole.readings.days[:days]), whole.healthy[:days] & healthy)
    model = method.fit(history, 0)
    assert_well_formed(method.score(model, plant().later, NO_PAST), plant().later)
    assert not method.error(model, history) < 0


def test_without_a_model_the_columns_are_the_same(name):
    scores = detector(name).score(Model(), plant().later, NO_PAST)
    # The default SOM KPI has further columns for each signal that its model has learned.
    assert set(scores.daily) <= set(scored(name).daily)
    assert name == "som_kpi" or list(scores.daily) == list(scored(name).daily)


def test_an_inverter_keeps_its_model_when_the_plant_changes(name):
    later = plant().later
    first, second = later.plant.inverters
    inverters = [second, first.model_copy(update={"id": "new"})]
    order = [1, 0, *range(2, len(later.devices))]
    changed = replace(
        later,
        plant=later.plant.model_copy(update={"inverters": inverters}),
        devices=["inv02", "new", *later.sensors],
        signals={n: values[:, order[: values.shape[1]]] for n, values in later.signals.items()},
    )
    scores = detector(name).score(fitted(name), changed, NO_PAST)
    assert_well_formed(scores, changed)
    kept, before = (s.daily.xs("inv02", level="device") for s in (scores, scored(name)))
    pd.testing.assert_frame_equal(kept, before)


def test_the_error_is_a_number_and_unknown_without_healthy_days(name):
    history = plant().history
    assert detector(name).error(fitted(name), history) >= 0
    assert np.isnan(
        detector(name).error(fitted(name), replace(history, healthy=history.healthy & False))
    )


def test_a_history_without_output_does_not_teach_that_as_healthy(name):
    def dead(readings):
        return only(readings.with_signals(power_ac=readings.signals["power_ac"] * 0), SIGNALS)

    model = detector(name).fit(replace(plant().history, readings=dead(plant().history.readings)), 0)
    flag = detector(name).score(model, dead(plant().later), NO_PAST).daily["flag"]
    # The trees' flag means weather, which an outage is not.
    assert name.startswith("nuisance_tree") or not (flag == 0).any()
