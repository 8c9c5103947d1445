import numpy as np
import pandas as pd
import pytest
from tests.diagnosis.scenes import Scene, day, fault

from heliowatch import expectation
from heliowatch.domain.learning import History, Model
from heliowatch.expectation.reference.series import Reference
from heliowatch.simulation import AC_ONLY, make_plant


def trained(scene):
    past = scene.readings.between(day(-scene.history), day(-1))
    history = History(past, pd.DataFrame(True, past.days, scene.plant.inverter_ids))
    return expectation.fit(history, seed=0), history


def test_shade_is_learned_and_a_fault_is_not():
    scene = Scene([fault("string_loss", "inv02", 0, size=0.2)], days=1, shaded=["inv01"])
    model, history = trained(scene)
    today = expectation.expect(model, scene.readings.between(day(0), day(0)))
    made, due = (today.frame(name).sum() for name in ("power_ac", "expected_power"))
    assert list(made / due) == pytest.approx([1, 0.8, 1, 1], abs=0.02)
    assert expectation.error(model, history) < expectation.error(Model(), history) / 2


def test_a_day_is_expected_alike_alone_and_among_others():
    scene = Scene(days=3, weather="generated")
    model = trained(scene)[0]
    alone = expectation.expect(model, scene.readings.between(day(1), day(1)))
    among = expectation.expect(model, scene.readings).between(day(1), day(1))
    for name, values in alone.signals.items():
        np.testing.assert_allclose(values, among.signals[name], rtol=1e-9, err_msg=name)


@pytest.mark.parametrize(
    ("inverters", "options", "reference"),
    [
        (3, {}, Reference.OWN_SENSOR),
        (3, {"faults": [fault("sensor_fault", "", 0, size=-1)]}, Reference.PEERS),
        (1, {"signals": AC_ONLY}, Reference.CLEAR_SKY),
        (1, {"signals": AC_ONLY, "faults": [fault("outage", "inv01", 0)]}, Reference.NONE),
    ],
)
def test_light_comes_from_the_best_reference_that_works(inverters, options, reference):
    scene = Scene(plant=make_plant(inverters), history=0, days=1, **options)
    readings = expectation.expect(Model(), scene.readings)
    assert set(readings.values("reference")[readings.sun["elevation"] > 20].ravel()) == {reference}


def test_corrected_rating_does_not_change_what_is_expected():
    scene = Scene(plant=make_plant(1), days=1)
    model = trained(scene)[0]
    before = expectation.expect(model, scene.readings).values("model_power")
    object.__setattr__(scene.readings, "plant", make_plant(1, dc_kw=110))
    after = expectation.expect(model, scene.readings).values("model_power")
    np.testing.assert_allclose(after, before, rtol=1e-5)
