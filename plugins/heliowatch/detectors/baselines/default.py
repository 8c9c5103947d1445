"""The default form: one pair of models for a plant, of power as a share of what was expected."""

from dataclasses import replace

import numpy as np
import pandas as pd

from heliowatch.detectors import days, parts, trend
from heliowatch.detectors.baselines import cleaning, corrections, pair
from heliowatch.detectors.baselines.periods import ideal_and_downturn
from heliowatch.detectors.baselines.stages import FAR, NEAR, stage_of
from heliowatch.detectors.contract import Scores
from heliowatch.detectors.trend import TREND_DAYS
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.physics.power import ratings
from heliowatch.util.robust import median, spread

BASELINES = ("upper", "lower")
OFFSET = "power_ratio_offset"
TREES, RATE = 20, 0.25
MIN_DAYS = 10
MIN_SAMPLES = 50
MAX_SAMPLES = 6000
LEAST_NOISE = 0.008
FAR_SIGMAS, NEAR_SIGMAS = 10.0, 2.0
"""The stages' bands, in standard deviations of a healthy slot; never wider than the paper's."""
FAR_SLOTS = 6


class DualBaseline:
    memory_days = TREND_DAYS

    def fit(self, history: History, seed: int) -> Model:
        readings, day = history.readings, days.day_numbers(history.readings)
        ratio = np.where(history.healthy_slots(), readings.values("power_ratio"), np.nan)
        offsets = trend.offsets(readings, ratio - 1)
        enough = (~np.isnan(offsets)).sum(axis=0) >= MIN_DAYS
        trends = trend.trends_in_history(readings, offsets)
        ratio = ratio / (1 + trends[day]).clip(0.1)
        inputs, share = _features(readings), readings.values("power_ac") / ratings(readings.plant)
        clean = (ratio > 0) & enough
        clean[clean] = cleaning.inside_whiskers(
            np.column_stack([inputs[clean][:, pair.MEASURED], ratio[clean]])
        )
        clean[clean] = cleaning.in_dense_region(share[clean] / ratio[clean], share[clean])

        arrays = {}
        for name, period in zip(BASELINES, ideal_and_downturn(history, offsets), strict=True):
            rows = tuple(parts.at_most(MAX_SAMPLES, np.argwhere(clean & period[day]), seed).T)
            if len(rows[0]) < MIN_SAMPLES:
                return Model(pair.FEATURES)
            arrays[name] = pair.train(inputs[rows], ratio[rows], TREES, RATE, seed)
        kind = corrections.weather_kinds(readings, readings.values("light"))[day]
        predicted = pair.predict(arrays["upper"], inputs[clean])
        arrays["weather"] = corrections.weather_factors(ratio[clean], predicted, kind[clean])
        noise = np.maximum(spread((ratio - 1) / trend.noisiness(readings)), LEAST_NOISE)
        arrays |= {"noise": noise[enough], "trend": trends[-1, enough]}
        made = history.healthy_slots() & (share > 0)
        levels = {
            inverter: {"levels": corrections.power_levels(share[made[:, n], n])}
            for n, inverter in enumerate(readings.plant.inverter_ids)
            if enough[n]
        }
        model = parts.join(pair.FEATURES, levels)
        return replace(model, arrays={**model.arrays, **arrays})

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        plant, ratio = readings.plant, readings.values("power_ratio")
        known, rows = days.calendar(readings, past, ["flag", OFFSET], TREND_DAYS)
        flag, offset = known[..., 0], known[..., 1]
        offset[rows] = trend.offsets(readings, ratio - 1)
        curves = {name: np.full(ratio.shape, np.nan) for name in (*BASELINES, "stage")}
        upper, lower, stage = curves.values()
        weather = np.full(offset[rows].shape, np.nan)
        if model.inverters:
            weather, predicted = _predict(model, readings)
            power = np.where(np.isnan(ratio), np.nan, readings.values("power_ac"))
            noise = parts.per_inverter(model, plant, "noise", median(model.arrays["noise"]))
            noise = noise * trend.noisiness(readings)
            far, near = np.minimum(FAR_SIGMAS * noise, FAR), np.minimum(NEAR_SIGMAS * noise, NEAR)
            trained = parts.per_inverter(model, plant, "trend", 0.0)
            levels = {
                n: p["levels"] * plant.inverters[n].dc_kw for n, p in parts.each(model, plant)
            }
            # In order, since a flagged day stays out of the later days' trend.
            for row, slots in zip(rows, days.day_slices(readings), strict=True):
                before = slice(row - TREND_DAYS, row)
                usual = 1 + trend.trend_of(offset[before], flag[before], trained)
                upper[slots] = predicted["upper"][slots] * usual
                # Falling back from a spell above expectation is no downturn.
                lower[slots] = predicted["lower"][slots] * usual.clip(max=1)
                for n, own in levels.items():
                    upper[slots, n] = corrections.snap(upper[slots, n], own, upper=True)
                    lower[slots, n] = corrections.snap(lower[slots, n], own, upper=False)
                lower[slots] = np.minimum(lower[slots], upper[slots])
                stage[slots] = stage_of(*(v[slots] for v in (power, upper, lower, far, near)))
                under_lower = power[slots] < (1 - near[slots]) * lower[slots]
                flag[row] = _verdict(stage[slots], under_lower)
        daily = pair.summary(readings, curves) | {"weather_factor": weather, OFFSET: offset[rows]}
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


def _verdict(stage: np.ndarray, under_lower: np.ndarray) -> np.ndarray:
    """Most of the day is clearly under the lower baseline, or a stretch of it is far below."""
    judged = (~np.isnan(stage)).sum(axis=0)
    faulty = (under_lower.sum(axis=0) > judged / 2) | (days.longest_run(stage == 5) >= FAR_SLOTS)
    return np.where(judged >= days.MIN_SLOTS, faulty, np.nan)
