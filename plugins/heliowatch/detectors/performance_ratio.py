"""The daily performance ratio, plain and weather-corrected, on a 3σ control chart."""

import numpy as np
import pandas as pd

from heliowatch.detectors import days, indices
from heliowatch.detectors.contract import History, Model, Scores
from heliowatch.detectors.parts import mean_of
from heliowatch.readings import Readings
from heliowatch.robust import median, spread

MIN_DAYS = 14
MIN_INSOLATION = 1.0
"""kWh/m². On a darker day the inverter's own consumption decides the ratio."""
MIN_SPREAD = 0.005


class PerformanceRatio:
    title = "Performance ratio"
    memory_days = 0

    def fit(self, history: History, seed: int) -> Model:
        totals = indices.totals(history.readings)
        chosen = history.healthy.to_numpy(bool) & (totals.insolation >= MIN_INSOLATION)
        reference = totals.reference_temperature(chosen)
        ratio = np.where(chosen, totals.performance_ratio() / totals.correction(reference), np.nan)
        limit = median(ratio) - 3 * np.maximum(spread(ratio), MIN_SPREAD)
        enough = np.flatnonzero(chosen.sum(axis=0) >= MIN_DAYS)
        arrays = {"reference_temperature": reference, "usual": median(ratio), "limit": limit}
        return Model(
            features=["power_ac", "poa_global", "temp_air"],
            inverters=[history.readings.plant.inverter_ids[column] for column in enough],
            arrays={name: values[enough] for name, values in arrays.items()},
        )

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        totals = indices.totals(readings)
        plain, limit = totals.performance_ratio(), _learned(model, readings, "limit")
        corrected = plain / totals.correction(_learned(model, readings, "reference_temperature"))
        judged = (totals.insolation >= MIN_INSOLATION) & ~np.isnan(corrected)
        daily = days.daily_frame(
            readings,
            flag=np.where(judged, corrected < limit, np.nan),
            performance_ratio=plain,
            corrected_performance_ratio=corrected,
            limit=np.broadcast_to(limit, plain.shape),
            energy_kwh=totals.energy,
            insolation_kwh_m2=totals.insolation,
        )
        return Scores(daily)

    def error(self, model: Model, recent: History) -> float:
        daily = self.score(model, recent.readings, pd.DataFrame()).daily
        ratio = daily["corrected_performance_ratio"].where(daily["flag"].notna()).to_numpy()
        off = ratio.reshape(recent.healthy.shape) - _learned(model, recent.readings, "usual")
        return mean_of(np.abs(off[recent.healthy.to_numpy(bool)]))


def _learned(model: Model, readings: Readings, name: str) -> np.ndarray:
    """One value for each of the plant's inverters; NaN for those that the model does not know."""
    known = dict(zip(model.inverters, model.arrays.get(name, ()), strict=True))
    return np.array([known.get(inverter, np.nan) for inverter in readings.plant.inverter_ids])
