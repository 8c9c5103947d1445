import numpy as np
import pytest
from tests.support.detectors import grid

from heliowatch.detectors.baselines import corrections
from heliowatch.physics.sun import on_arrays


def test_the_number_of_levels_comes_from_the_data():
    levels = [(0.1, 0.15), (0.3, 0.35), (0.5, 0.55), (0.7, 0.75)]
    share = np.concatenate([np.linspace(low, high, 200) for low, high in levels])
    np.testing.assert_allclose(corrections.power_levels(share), levels)


@pytest.mark.parametrize("count", [0, 20, 100, 5000])
def test_continuous_power_has_no_levels(count):
    assert not len(corrections.power_levels(np.random.default_rng(count).beta(1, 2, count)))


def test_only_predictions_between_levels_move():
    levels, share = np.array([(0.1, 0.2), (0.5, 0.6)]), np.array([0, 0.15, 0.25, 0.45, 0.9])
    assert corrections.snap(share, levels, upper=True).tolist() == [0, 0.15, 0.2, 0.6, 0.9]
    assert corrections.snap(share, levels, upper=False).tolist() == [0, 0.15, 0.1, 0.5, 0.9]


def test_days_are_normal_dark_or_unstable():
    readings = grid(3)
    sky = np.concatenate([np.full(96, 0.9), np.full(96, 0.1), np.tile([0.3, 1], 48)])
    light = sky[:, None] * on_arrays(readings.plant, readings.sun)
    assert corrections.weather_kinds(readings, light).ravel().tolist() == [0, 1, 2]


def test_bad_weather_scales_a_baseline_down_and_never_up():
    kind, made = np.repeat([0, 1, 2], 60), np.repeat([0.5, 0.4, 0.6], 60)
    assert corrections.weather_factors(made, np.ones(180), kind) == pytest.approx([1, 0.8, 1])
