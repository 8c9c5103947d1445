import numpy as np
import pandas as pd

from heliowatch.reporting.degradation import year_on_year

DAYS = pd.date_range("2019-03-01", periods=4 * 365)
YEARS = np.arange(len(DAYS)) / 365


def test_the_interval_covers_the_true_rate_through_seasons_gaps_and_lasting_noise():
    covered = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        noise = np.repeat(random.normal(0, 0.01, len(DAYS)), 10)[: len(DAYS)]
        ratio = 0.8 * (1 - 0.008 * YEARS) * (1 + 0.05 * np.sin(2 * np.pi * YEARS) + noise)
        found = year_on_year(pd.Series(ratio, DAYS)[random.random(len(DAYS)) < 0.7])
        assert found.high - found.low < 0.012
        covered += found.low <= -0.008 <= found.high
    assert covered >= 18


def test_too_little_data_gives_no_rate():
    steady = pd.Series(0.8, DAYS)
    assert year_on_year(steady[:0]) is None
    assert year_on_year(steady[:700]) is None
    assert year_on_year(steady.iloc[[0, 1, 2, 900, 901]]) is None
    assert year_on_year(steady[:731]).rate == 0
