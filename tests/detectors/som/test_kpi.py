import numpy as np
import pytest

from heliowatch.detectors.som import kpi


@pytest.mark.parametrize(
    ("counts", "trained", "expected"),
    [
        ([2, 2], [0.5, 0.5], 1),
        ([4, 0], [0, 1], 0),
        ([3, 1], [0.5, 0.5], 0.75 / 1.25),
        ([2, 2, 0], [0.5, 0.25, 0.25], 0.5 + 0.5 * 0.6),
        ([0, 0], [0.5, 0.5], np.nan),
    ],
)
def test_occupancy_kpi(counts, trained, expected):
    found = kpi.occupancy_kpi(np.array(counts), np.array(trained))
    assert found == pytest.approx(expected, nan_ok=True)


def test_a_short_healthy_day_scores_like_a_long_one():
    samples = np.array([10, 60])
    counts = np.arange(400) < samples[:, None]
    raw = kpi.occupancy_kpi(counts, np.full(400, 1 / 400))
    short, long = kpi.for_full_day(raw, samples, 60)
    assert raw[1] - raw[0] > 0.1
    assert long == pytest.approx(raw[1])
    assert short == pytest.approx(long, abs=0.001)


def test_limits_are_three_and_five_sigma_under_the_mean():
    assert kpi.control_limits(np.array([0.88, 0.92, np.nan])) == pytest.approx([0.84, 0.8])


def test_levels_follow_depth_persistence_and_slope():
    series = np.array([0.9, 0.85, 0.78, 0.75, 0.65, 0.6, 0.62, 0.75, 0.9, 0.5, np.nan, 0.78])
    levels = kpi.warning_level(series[1:], series[:-1], 0.8, 0.7)
    np.testing.assert_equal(levels, [0, 1, 2, 3, 4, 0, 0, 0, 3, np.nan, 1])
