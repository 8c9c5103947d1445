"""The daily performance ratio, plain and weather-corrected, on a 3σ control chart."""

import numpy as np
import pandas as pd

from heliowatch.detectors import days, indices
from heliowatch.detectors.contract import Scores
from heliowatch.detectors.parts import mean_of, named, per_inverter
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.util.robust import median, spread

MIN_DAYS = 14
MIN_INSOLATION = 1.0
"""kWh/m². On a darker day the inverter's own consumption decides the ratio."""
MIN_SPREAD = 0.005


class PerformanceRatio:
    memory_days = 0

    def fit(self, history: History, seed: int) -> Model:
        totals = indices.totals(history.readings)
        chosen = history.healthy.to_numpy(bool) & (totals.insolation >= MIN_INSOLATION)
        chosen &= totals.energy > 0
        reference = totals.reference_temperature(chosen)
        ratio = np.where(chosen, totals.performance_ratio() / totals.correction(reference), np.nan)
        limit = median(ratio) - 3 * np.maximum(spread(ratio), MIN_SPREAD)
        enough = chosen.sum(axis=0) >= MIN_DAYS
        arrays = {"reference_temperature": reference, "usual": median(ratio), "limit": limit}
        return Model(
            features=["power_ac", "poa_global", "temp_air"],
            inverters=named(history.readings.plant, enough),
            arrays={name: values[enough] for name, values in arrays.items()},
        )

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        totals = indices.totals(readings)
        plain = totals.performance_ratio()
        limit = per_inverter(model, readings.plant, "limit", np.nan)
        reference = per_inverter(model, readings.plant, "reference_temperature", np.nan)
        corrected = plain / totals.correction(reference)
        judged = (totals.insolation >= MIN_INSOLATION) & ~np.isnan(corrected)
        daily = days.daily_frame(
            readings,
            flag=np.where(judged, corrected < limit, np.nan),
            performance_ratio=plain,
            corrected_performance_ratio=corrected,
            limit_3_sigma=np.broadcast_to(limit, plain.shape),
            energy_kwh=totals.energy,
            insolation_kwh_m2=totals.insolation,
        )
        return Scores(daily)

    def error(self, model: Model, recent: History) -> float:
        daily = self.score(model, recent.readings, pd.DataFrame()).daily
        ratio = daily["corrected_performance_ratio"].where(daily["flag"].notna()).to_numpy()
        usual = per_inverter(model, recent.readings.plant, "usual", np.nan)
        off = ratio.reshape(recent.healthy.shape) - usual
        return mean_of(np.abs(off[recent.healthy.to_numpy(bool)]))
