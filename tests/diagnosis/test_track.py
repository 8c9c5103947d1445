import pytest
from tests.diagnosis.scenes import day

from heliowatch.diagnosis.track import Track


def fed(values, error=0.005):
    track = Track()
    for number, value in enumerate([0.0] * 10 + values):
        track.remember(day(number), value)
        track.observe(track.shortfall(day(number), value, error), 0.03, faulty=False)
    return track


def test_suspect_days_stay_out_of_the_reference():
    track = fed([-0.05] * 12)
    assert track.reference == 0
    assert track.level() == pytest.approx(0.05)


def test_noisy_days_prove_together_what_none_proves_alone():
    # (0.05 − 0.015) / (0.03 / √n) passes 2.5 from n = 5.
    assert not fed([-0.05] * 4, error=0.03).loss(0.03, 3)
    assert fed([-0.05] * 5, error=0.03).loss(0.03, 3)


def test_one_bad_day_is_forgotten():
    assert fed([-0.04, 0, 0]).run == []


def test_new_model_moves_the_reference_and_keeps_the_loss():
    track = fed([-0.05] * 4)
    track.rebase({today: value + 0.05 for today, value in track.recent.items()})
    assert track.shortfall(day(14), 0.0, 0.005).size == pytest.approx(0.05)
