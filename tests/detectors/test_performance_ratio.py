import pandas as pd
import pytest
from tests.support.detectors import case, day, grid

from heliowatch.detectors import detector
from heliowatch.domain.learning import History, Model
from heliowatch.simulation import Fault


def steady(days, air, power):
    return grid(
        days,
        **{
            name: lambda interval, value=value: 0 * interval + value
            for name, value in {"power_ac": power, "poa_global": 800, "temp_air": air}.items()
        },
    )


def test_a_hot_day_is_corrected_to_the_temperature_of_the_training():
    method, cool = detector("performance_ratio"), steady(20, air=10, power=64)
    model = method.fit(History(cool, pd.DataFrame(True, cool.days, ["inv01"])), 0)
    loss = 1 + 25 * cool.plant.inverters[0].gamma_pdc
    hot = method.score(model, steady(1, air=35, power=64 * loss), pd.DataFrame()).daily.iloc[0]
    assert hot["performance_ratio"] == pytest.approx(0.8 * loss)
    assert hot["corrected_performance_ratio"] == pytest.approx(0.8)
    assert hot["flag"] == 0


def test_the_plain_ratio_needs_no_history():
    daily = detector("performance_ratio").score(Model(), steady(1, 10, 64), pd.DataFrame()).daily
    assert daily["performance_ratio"].tolist() == pytest.approx([0.8])
    assert daily["flag"].isna().all()


def test_a_lost_string_falls_under_the_limit():
    plant = case(1, days=3, weather="clear", faults=[Fault("string_loss", "inv01", day(1))])
    assert plant.scores("performance_ratio").daily["flag"].tolist() == [0, 1, 0]
