import numpy as np

from heliowatch.detectors.baselines.stages import stage_of


def test_every_power_has_one_stage_also_in_the_printed_tables_gaps():
    power = np.array([151, 130, 100, 91, 80, 67, 60, 40, 29, np.nan])
    stages = stage_of(power, np.array(100), np.array(60), far=0.5, near=0.1)
    np.testing.assert_equal(stages, [1, 2, 2, 2, 3, 3, 4, 4, 5, np.nan])


def test_where_close_baselines_overlap_the_sample_is_ideal():
    stages = stage_of(np.array([100, 95, 89, 48]), np.array(100), np.array(98), 0.5, 0.1)
    assert stages.tolist() == [2, 2, 4, 5]
