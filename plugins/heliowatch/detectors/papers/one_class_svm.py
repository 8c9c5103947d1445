"""A one-class SVM on each inverter's daily indices (Energies 2020, doi:10.3390/en13174584)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from sklearn.svm import OneClassSVM

from heliowatch.detectors import days, indices, measured, parts
from heliowatch.detectors.contract import Scores
from heliowatch.detectors.papers import kernel
from heliowatch.detectors.parts import Part
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings

PLAIN = ("insolation_kwh_m2", "corrected_energy_kwh")
WITH_VARIABILITY = (*PLAIN, "variability_index")
WITH_ERROR = (*WITH_VARIABILITY, "estimation_error", "squared_estimation_error")

_SIGMAS = 3
OUTSIDE_SHARE = 0.01
MIN_DAYS = 30
MIN_INSOLATION = 0.5


@dataclass(frozen=True)
class OneClassSvm:
    kernel: str = "rbf"
    features: Sequence[str] = WITH_ERROR
    memory_days: int = 0

    def fit(self, history: History, seed: int) -> Model:
        readings, totals = history.readings, indices.totals(history.readings)
        chosen = history.healthy.to_numpy(bool) & (totals.insolation >= MIN_INSOLATION)
        reference = totals.reference_temperature(chosen)
        corrected = totals.energy / totals.correction(reference)
        fitted: dict[str, Part] = {}
        for n, inverter in enumerate(readings.plant.inverter_ids):
            rows = chosen[:, n]
            if rows.sum() >= MIN_DAYS:
                fitted[inverter] = {
                    "reference": reference[[n]],
                    "line": measured.fit_line(totals.insolation[rows, n], totals.energy[rows, n]),
                    "corrected_line": measured.fit_line(
                        totals.insolation[rows, n], corrected[rows, n]
                    ),
                }
        daily = _indices(parts.join(self.features, fitted), readings)
        machines = {
            inverter: self._train(fitted[inverter], _samples(daily, self.features, n)[chosen[:, n]])
            for n, inverter in enumerate(readings.plant.inverter_ids)
            if inverter in fitted
        }
        return parts.join(self.features, machines, kernel=self.kernel)

    def _train(self, lines: Part, samples: np.ndarray) -> Part | None:
        samples = samples[np.isfinite(samples).all(axis=1)]
        if len(samples) < MIN_DAYS:
            return None
        scale = _SIGMAS * samples.std(axis=0).clip(1e-3)
        # All kernels but the RBF cut off the origin's side, so the origin is put where faults are:
        # at an average day with half of its energy lost.
        usual = dict(zip(self.features, samples.mean(axis=0), strict=True))
        halved = {"corrected_energy_kwh": usual["corrected_energy_kwh"] / 2}
        faulty = usual | halved | {"estimation_error": 1, "squared_estimation_error": 1}
        origin = np.array([faulty[name] for name in self.features])
        samples = (samples - origin) / scale
        size = len(self.features) if self.kernel == "rbf" else (samples**2).sum(axis=1).mean()
        svm = OneClassSVM(
            kernel=self.kernel,
            nu=OUTSIDE_SHARE,
            gamma=1 / size,
            coef0=float(self.kernel == "poly"),
            tol=1e-6,
        ).fit(samples)
        return lines | kernel.to_arrays(svm) | {"origin": origin, "scale": scale}

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        daily = _indices(model, readings)
        margin = np.full(daily["energy_kwh"].shape, np.nan)
        for n, part in parts.each(model, readings.plant):
            samples = (_samples(daily, model.features, n) - part["origin"]) / part["scale"]
            margin[:, n] = kernel.decision(part, model.settings["kernel"], samples)
        margin[daily["insolation_kwh_m2"] < MIN_INSOLATION] = np.nan
        flag = np.where(np.isnan(margin), np.nan, margin < 0)
        return Scores(days.daily_frame(readings, flag=flag, margin=margin, **daily))

    def error(self, model: Model, recent: History) -> float:
        daily = _indices(model, recent.readings)
        return parts.mean_of(np.abs(daily["estimation_error"][recent.healthy.to_numpy(bool)]))


Linear = partial(OneClassSvm, "linear")
Polynomial = partial(OneClassSvm, "poly")
Sigmoid = partial(OneClassSvm, "sigmoid")


def _indices(model: Model, readings: Readings) -> dict[str, np.ndarray]:
    totals = indices.totals(readings)
    reference = np.full(len(totals.rating), np.nan)
    estimated, corrected_estimate = np.full((2, *totals.energy.shape), np.nan)
    for n, part in parts.each(model, readings.plant):
        reference[n] = part["reference"][0]
        estimated[:, n] = np.polyval(part["line"], totals.insolation[:, n])
        corrected_estimate[:, n] = np.polyval(part["corrected_line"], totals.insolation[:, n])
    correction = totals.correction(reference)
    error = indices.estimation_error(corrected_estimate.clip(0), totals.energy / correction)
    return {
        "insolation_kwh_m2": totals.insolation,
        "energy_kwh": totals.energy,
        "corrected_energy_kwh": totals.energy / correction,
        "estimated_kwh": estimated,
        "corrected_estimated_kwh": corrected_estimate,
        "performance_ratio": totals.performance_ratio(),
        "corrected_performance_ratio": totals.performance_ratio() / correction,
        "clearness_index": indices.clearness_index(readings),
        "variability_index": indices.variability_index(readings),
        "estimation_error": error,
        # The diagonal of the paper's error matrix, which is all of it that is used.
        "squared_estimation_error": error**2,
    }


def _samples(daily: dict[str, np.ndarray], features: Sequence[str], column: int) -> np.ndarray:
    return np.column_stack([daily[name][:, column] for name in features])
