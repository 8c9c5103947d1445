"""What both forms share: the features, the two XGBoost models and the day's summary."""

from collections.abc import Mapping

import numpy as np

from heliowatch.detectors import days
from heliowatch.detectors.baselines.stages import STAGES
from heliowatch.domain.readings import INTERVAL_HOURS, Readings
from heliowatch.util import boosting
from heliowatch.util.robust import divide

FEATURES = (
    "irradiance",
    "temp_module",
    "relative_humidity",
    "wind_speed",
    "wind_direction",
    "solar_hour",
    "elevation",
    "irradiance_step",
    "log_irradiance",
    "log_humidity",
)
MEASURED = slice(0, 5)


def features(readings: Readings, irradiance: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """Intervals by inverters by `FEATURES`. XGBoost takes what is missing as NaN."""
    humidity = readings.values("relative_humidity")
    hour = (readings.seconds / 3600 + readings.plant.longitude / 15) % 24
    columns = (
        irradiance,
        temperature,
        humidity,
        readings.values("wind_speed"),
        readings.values("wind_direction"),
        hour[:, None],
        readings.elevation[:, None],
        readings.change(irradiance),
        np.log1p(irradiance.clip(0)),
        np.log1p(humidity.clip(0)),
    )
    return np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float32)


def train(inputs: np.ndarray, target: np.ndarray, trees: int, rate: float, seed: int) -> np.ndarray:
    """Trees of depth 3, as the bytes of XGBoost's own format."""
    import xgboost

    table = xgboost.QuantileDMatrix(inputs, target, nthread=1)
    settings = {"max_depth": 3, "eta": rate, "seed": seed, "nthread": 1}
    return np.frombuffer(xgboost.train(settings, table, trees).save_raw("ubj"), np.uint8)


def predict(stored: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    return boosting.predict(stored, inputs).astype(float)


def summary(readings: Readings, curves: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The day's commonest stage, each stage's share and the energies, over the judged intervals."""
    judged = ~np.isnan(curves["stage"])
    counts = np.array([readings.day_sums(curves["stage"] == stage) for stage in STAGES])
    enough = np.where(counts.sum(axis=0) >= days.MIN_INTERVALS, 1, np.nan)
    shares = divide(counts, counts.sum(axis=0)) * enough
    daily = {"stage": (counts.argmax(axis=0) + 1) * enough}
    daily |= {f"stage_{stage}_share": share for stage, share in zip(STAGES, shares, strict=True)}
    powers = readings.values("power_ac"), curves["upper"], curves["lower"]
    for name, power in zip(("energy_kwh", "upper_kwh", "lower_kwh"), powers, strict=True):
        daily[name] = readings.day_sums(np.where(judged, power, 0)) * INTERVAL_HOURS * enough
    return daily
