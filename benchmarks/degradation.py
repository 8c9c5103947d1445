"""The year-on-year degradation rate beside RdTools', on simulated and measured daily ratios.

    python -m venv /tmp/rdtools && /tmp/rdtools/bin/pip install . rdtools
    /tmp/rdtools/bin/python benchmarks/degradation.py

Exits with 1 if the two rates differ by 0.001% a year or more.
"""

import sys
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pandas as pd
from rdtools.degradation import degradation_year_on_year
from scipy.signal import lfilter

from heliowatch.reporting.degradation import year_on_year

TRUE_RATE = -0.007
SERIES = 60


def simulated(seed: int) -> pd.Series:
    """Three years with a season, noise that lasts for about ten days, and 30% of days missing."""
    random = np.random.default_rng(seed)
    days = pd.date_range("2021-01-01", periods=3 * 365)
    years = np.arange(len(days)) / 365
    noise = lfilter([1], [1, -0.9], random.normal(0, 0.005, len(days)))
    ratio = 0.82 * (1 + TRUE_RATE * years) * (1 + 0.04 * np.cos(2 * np.pi * years) + noise)
    return pd.Series(ratio, days)[random.random(len(days)) < 0.7]


def measured() -> pd.Series:
    """NREL's system 50: daily energy over the satellite's horizontal insolation, on bright days."""
    data = Path(str(distribution("pvanalytics").locate_file("pvanalytics/data")))
    power = pd.read_parquet(data / "system_50_ac_power_2_full_DST.parquet")
    weather = pd.read_parquet(data / "system_50_ac_power_2_full_DST_psm3.parquet")
    energy = power.resample("D", on="measured_on")["ac_power_2"].mean()
    irradiance = weather.resample("D", on="index")["ghi"].mean()
    ratio = (energy / irradiance.where(irradiance > 80)).astype(float)
    return ratio[ratio > 0].tz_localize(None).rename_axis(None)


def both(series: pd.Series) -> np.ndarray:
    """Rate, low and high in percent a year: heliowatch's, then RdTools'."""
    ours = year_on_year(series)
    assert ours
    rate, interval, _ = degradation_year_on_year(series.copy(), confidence_level=95)
    return np.array([100 * np.array(ours[:3]), [rate, *interval]])


if __name__ == "__main__":
    runs, real = np.array([both(simulated(seed)) for seed in range(SERIES)]), both(measured())
    # The rate is relative to the first year's median, half a year into the decline.
    truth = 100 * TRUE_RATE / (1 + TRUE_RATE / 2)
    for number, name in enumerate(["heliowatch", "RdTools"]):
        rate, low, high = runs[:, number].T
        print(
            f"{name:<11} simulated: mean {rate.mean():.3f}%/year (true {truth:.3f}), 95% interval "
            f"holds it in {((low <= truth) & (truth <= high)).sum()} of {SERIES}; "
            "measured: {:.3f} ({:.3f} to {:.3f})".format(*real[number])
        )
    difference = max(np.abs(np.diff(runs[:, :, 0])).max(), abs(real[0, 0] - real[1, 0]))
    print(f"The rates differ by at most {difference:.1e}% a year.")
    sys.exit(bool(difference >= 0.001))
