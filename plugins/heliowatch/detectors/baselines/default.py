"""The default form: one pair of models for a plant, of power as a share of what was expected."""

import numpy as np
import pandas as pd

from heliowatch.detectors import days, parts
from heliowatch.detectors.baselines import cleaning, corrections, pair
from heliowatch.detectors.baselines.periods import ideal_and_downturn
from heliowatch.detectors.baselines.stages import stage_of
from heliowatch.detectors.contract import History, Model, Scores
from heliowatch.detectors.trend import TREND_DAYS, trend_of, trends_in_history
from heliowatch.physics.power import ratings
from heliowatch.readings import Readings
from heliowatch.robust import median, spread

BASELINES = ("upper", "lower")
TREES, RATE = 20, 0.25
MIN_DAYS = 10
MIN_SAMPLES = 50
MAX_SAMPLES = 6000
LEAST_NOISE = 0.008
FAR, NEAR = 2.0, 1.0
"""In units of the inverter's noise."""


class DualBaseline:
    title = "Dual baseline"
    memory_days = TREND_DAYS

    def fit(self, history: History, seed: int) -> Model:
        readings, day = history.readings, days.day_numbers(history.readings)
        ratio = np.where(history.healthy_slots(), readings.values("power_ratio"), np.nan)
        offset = _offsets(readings, ratio)
        enough = (~np.isnan(offset)).sum(axis=0) >= MIN_DAYS
        ratio = ratio - trends_in_history(readings, offset)[day]
        inputs, share = _features(readings), readings.values("power_ac") / ratings(readings.plant)
        clean = (ratio > 0) & enough
        clean[clean] = cleaning.inside_whiskers(
            np.column_stack([inputs[clean][:, pair.MEASURED], ratio[clean]])
        )
        clean[clean] = cleaning.in_dense_region(share[clean] / ratio[clean], share[clean])

        arrays = {}
        for name, period in zip(BASELINES, ideal_and_downturn(history, offset), strict=True):
            rows = tuple(parts.at_most(MAX_SAMPLES, np.argwhere(clean & period[day]), seed).T)
            if len(rows[0]) < MIN_SAMPLES:
                return Model(pair.FEATURES)
            arrays[name] = pair.train(inputs[rows], ratio[rows], TREES, RATE, seed)
        kind = corrections.weather_kinds(readings, readings.values("light"))[day]
        predicted = pair.predict(arrays["upper"], inputs[clean])
        arrays["weather"] = corrections.weather_factors(ratio[clean], predicted, kind[clean])
        noise = np.maximum(spread(np.where(ratio > 0, ratio, np.nan)), LEAST_NOISE)
        made = np.where(history.healthy_slots() & (share > 0), share, np.nan)
        own = {
            inverter: {
                "noise": noise[[n]],
                "levels": corrections.power_levels(made[~np.isnan(made[:, n]), n]),
            }
            for n, inverter in enumerate(readings.plant.inverter_ids)
            if enough[n]
        }
        model = parts.join(pair.FEATURES, own, noise=float(median(noise[enough])))
        return Model(model.features, model.inverters, model.settings, {**model.arrays, **arrays})

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        ratio, power = readings.values("power_ratio"), readings.values("power_ac")
        known, rows = days.calendar(readings, past, ["flag", "offset"], TREND_DAYS)
        flag, offset = known[..., 0], known[..., 1]
        offset[rows] = _offsets(readings, ratio)
        curves = {name: np.full(power.shape, np.nan) for name in (*BASELINES, "stage")}
        upper, lower, stage = curves.values()
        weather = np.full(offset[rows].shape, np.nan)
        if model.inverters:
            weather, predicted = _predict(model, readings)
            rating, judged = ratings(readings.plant), np.where(np.isnan(ratio), np.nan, power)
            noise, levels = np.full(len(rating), model.settings["noise"]), {}
            for n, part in parts.each(model, readings.plant):
                noise[n], levels[n] = part["noise"][0], part["levels"] * rating[n]
            # In order, since a flagged day stays out of the later days' trend.
            for row, slots in zip(rows, days.day_slices(readings), strict=True):
                before = slice(row - TREND_DAYS, row)
                trend = trend_of(offset[before], flag[before])
                for name in BASELINES:
                    curve = curves[name][slots]
                    curve[:] = predicted[name][slots] * (1 + trend)
                    for n, own in levels.items():
                        curve[:, n] = corrections.snap(curve[:, n], own, name == "upper")
                lower[slots] = np.minimum(lower[slots], upper[slots])
                stage[slots] = stage_of(
                    judged[slots], upper[slots], lower[slots], FAR * noise, NEAR * noise
                )
                flag[row] = _verdict(stage[slots])
        daily = pair.summary(readings, curves) | {"weather_factor": weather, "offset": offset[rows]}
        return Scores(days.daily_frame(readings, flag=flag[rows], **daily), curves)

    def error(self, model: Model, recent: History) -> float:
        if not model.inverters:
            return np.nan
        readings, predicted = recent.readings, _predict(model, recent.readings)[1]
        miss = np.abs(readings.values("power_ac") - (predicted["upper"] + predicted["lower"]) / 2)
        counted = recent.healthy_slots() & ~np.isnan(readings.values("power_ratio"))
        return parts.mean_of((miss / ratings(readings.plant))[counted])


def _features(readings: Readings) -> np.ndarray:
    return pair.features(readings, readings.values("light"), readings.values("temp_cell"))


def _offsets(readings: Readings, ratio: np.ndarray) -> np.ndarray:
    enough = days.day_sums(readings, ~np.isnan(ratio)) >= pair.MIN_SLOTS
    return np.where(enough, median(days.by_day(readings, ratio), axis=1) - 1, np.nan)


def _predict(model: Model, readings: Readings) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each day's weather factor, and the baselines in kW before an inverter's own corrections."""
    expected = readings.values("expected_power")
    weather = model.arrays["weather"][corrections.weather_kinds(readings, readings.values("light"))]
    lit = expected > 0
    inputs, predicted = _features(readings)[lit], {}
    for name in BASELINES:
        predicted[name] = expected * weather[days.day_numbers(readings)]
        predicted[name][lit] *= pair.predict(model.arrays[name], inputs)
    return weather, predicted


def _verdict(stage: np.ndarray) -> np.ndarray:
    judged, far_below = (~np.isnan(stage)).sum(axis=0), (stage == 5).sum(axis=0)
    return np.where(judged >= pair.MIN_SLOTS, far_below > judged / 2, np.nan)
