import numpy as np
import pytest
from tests.support.detectors import case, day

from heliowatch.simulation import Fault


def test_only_gross_faults_reach_an_alarm_stage():
    faults = [
        Fault("outage", "inv01", day(1)),
        Fault("string_loss", "inv01", day(2), size=0.25),
        Fault("sensor_fault", "", day(3), size=-0.5),
    ]
    scores = case(1, days=4, weather="clear", faults=faults).scores("dual_baseline_published")
    assert scores.daily["stage"].tolist() == [2, 5, 4, 1]
    assert scores.daily["flag"].tolist() == [0, 1, 0, 1]
    assert scores.daily.filter(like="_share").sum(axis=1).tolist() == pytest.approx([1] * 4)
    assert not np.any(scores.curves["lower"] > scores.curves["upper"])
