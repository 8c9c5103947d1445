"""The default form: the clean plant above, and the state in which maintenance is due below.

One pair of models serves a plant. Both give power as a share of the clean expectation.
"""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from heliowatch.detectors import days, parts, trend
from heliowatch.detectors.baselines import cleaning, corrections, pair, soiling
from heliowatch.detectors.baselines.periods import days_since_washing, ideal_and_downturn
from heliowatch.detectors.baselines.stages import FAR, stage_of
from heliowatch.detectors.contract import Scores
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import INTERVAL_HOURS, Readings
from heliowatch.expectation import status
from heliowatch.expectation.reference.series import Reference
from heliowatch.physics.power import ratings
from heliowatch.util.robust import divide, last_known, median, rolling_median, spread

BASELINES = ("upper", "lower")
REMEMBERED = ("clean_share", "washed", "soiling_ratio", "clean_kwh")
DAILY = ("soiling_rate", "soiling_rate_error", "due_ratio")
TREES, RATE = 20, 0.25
MIN_DAYS = 10
MIN_SAMPLES = 50
MAX_SAMPLES = 6000
LEAST_NOISE = 0.008
FAR_SIGMAS = 10.0
"""The band of stages 1 and 5, in standard deviations of a healthy interval; at most the paper's."""
LEAST_FAR = 0.2
"""Heavy soiling is still stage 4."""
FAR_INTERVALS = 6
_BRIGHT = 250
_UNSEEN_SEASONS = 0.007
"""Added to the noise of a plant that has not been learned for most of a year."""
_NO_THERMOMETER = 0.012
"""Likewise where a warm spell would pass for soiling."""


class DualBaseline:
    memory_days = soiling.FITTED_DAYS

    def fit(self, history: History, seed: int) -> Model:
        readings, day = history.readings, history.readings.day_numbers
        ratio = np.where(history.healthy_slots(), _ratio(readings), np.nan)
        level = _level(readings, np.where(ratio > 0, ratio, np.nan))
        enough = (~np.isnan(level)).sum(axis=0) >= MIN_DAYS
        if not enough.any():
            return Model(pair.FEATURES)
        anchor = soiling.clean_level(
            level, readings.days, days_since_washing(history, soiling.HEAVY_RAIN_MM)
        )
        # The models learn how weather bends a day. Its level comes from the anchors.
        ratio = divide(ratio, rolling_median(level, 7)[day])
        inputs, share = _features(readings), readings.values("power_ac") / ratings(readings.plant)
        clean = (ratio > 0) & enough
        clean[clean] = cleaning.inside_whiskers(
            np.column_stack([inputs[clean][:, pair.MEASURED], ratio[clean]])
        )
        clean[clean] = cleaning.in_dense_region(share[clean] / ratio[clean], share[clean])

        arrays = {}
        for name, period in zip(BASELINES, ideal_and_downturn(history, level - 1), strict=True):
            rows = tuple(parts.at_most(MAX_SAMPLES, np.argwhere(clean & period[day]), seed).T)
            if len(rows[0]) < MIN_SAMPLES:
                return Model(pair.FEATURES)
            target = ratio[rows] / np.median(ratio[rows])
            arrays[name] = pair.train(inputs[rows], target, TREES, RATE, seed)
        kind = corrections.weather_kinds(readings, readings.values("light"))[day]
        predicted = pair.predict(arrays["upper"], inputs[clean])
        arrays["weather"] = corrections.weather_factors(ratio[clean], predicted, kind[clean])
        noise = np.maximum(spread((ratio - 1) / trend.noisiness(readings)), LEAST_NOISE)
        arrays |= {"noise": noise[enough], "anchor": anchor[enough]}
        produced = history.healthy_slots() & (share > 0)
        levels = {
            inverter: {"levels": corrections.power_levels(share[produced[:, n], n])}
            for n, inverter in enumerate(readings.plant.inverter_ids)
            if enough[n]
        }
        figures = _plant_figures(readings, level / anchor)
        model = parts.join(pair.FEATURES, levels, last_day=readings.days[-1].toordinal(), **figures)
        return replace(model, arrays={**model.arrays, **arrays})

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        plant, ratio = readings.plant, _ratio(readings)
        known, rows = days.calendar(readings, past, REMEMBERED, self.memory_days)
        daily = days.blank(readings, ["flag", "weather_factor", *DAILY])
        curves = {name: np.full(ratio.shape, np.nan) for name in (*BASELINES, "stage")}
        if model.inverters:
            settings = model.settings
            noise, kwh = settings.get("noise", 1.0), settings.get("kwh", 0)
            trained_until = date.fromordinal(settings.get("last_day", 1))
            due = soiling.loss_when_due(plant, noise, kwh, trained_until)
            daily["weather_factor"], curves = _curves(model, readings, due)
            anchor = parts.per_inverter(model, plant, "anchor", 1.0)
            daily |= _follow(
                readings, _level(readings, ratio) / anchor, curves["upper"], known, rows
            )
            daily["due_ratio"][:] = 1 - due
            daily["flag"] = _flag(readings, curves, known[rows, :, 2] < 1 - due)
        daily |= dict(zip(REMEMBERED, np.moveaxis(known[rows], 2, 0), strict=True))
        # An average day, so that the advice does not change with the weather.
        usual = np.array([_mean(known[row - self.memory_days : row + 1, :, 3]) for row in rows])
        recoverable = (1 - daily["soiling_ratio"]) * usual.reshape(daily["flag"].shape)
        daily |= {
            "recoverable_kwh": recoverable,
            "days_to_pay": soiling.days_to_pay(plant, readings.days, recoverable),
        }
        daily["power_ratio_offset"] = trend.offsets(readings, readings.values("power_ratio") - 1)
        return Scores(days.daily_frame(readings, **daily, **pair.summary(readings, curves)), curves)

    def error(self, model: Model, recent: History) -> float:
        # A model of 1.0.0 has no anchor, and is to be replaced whatever its error.
        if "anchor" not in model.arrays:
            return np.nan
        readings = recent.readings
        upper = _predict(model, readings)[1]["upper"]
        ratio = np.where(
            recent.healthy_slots() & ~np.isnan(_ratio(readings)),
            divide(readings.values("pv_power"), upper),
            np.nan,
        )
        return parts.mean_of(np.abs(ratio - readings.daily_mean(ratio)).ravel())


def _base(readings: Readings) -> np.ndarray:
    """The clean array's power. Against a sensor it is not corrected by peers, which soil too."""
    by_sensor = readings.values("reference") == Reference.OWN_SENSOR
    return np.where(by_sensor, readings.values("model_power"), readings.values("expected_power"))


def _ratio(readings: Readings) -> np.ndarray:
    free = ~np.isnan(readings.values("power_ratio")) & ~status.says_held_back(readings)
    return np.where(free, divide(readings.values("pv_power"), _base(readings)), np.nan)


def _level(readings: Readings, ratio: np.ndarray) -> np.ndarray:
    return trend.offsets(readings, np.where(readings.values("light") > _BRIGHT, ratio, np.nan))


def _mean(values: np.ndarray) -> np.ndarray:
    return divide(np.nansum(values, axis=0), (~np.isnan(values)).sum(axis=0))


def _plant_figures(readings: Readings, level: np.ndarray) -> dict[str, float]:
    """How far the plant's healthy days stray, and what it produces on an average one."""
    shared = median(level, axis=1)
    noise = float(spread(shared)) + _UNSEEN_SEASONS * bool((~np.isnan(shared)).sum() < 180)
    if (
        np.isnan(readings.values("temp_air")).all()
        and np.isnan(readings.values("temp_module")).all()
    ):
        noise += _NO_THERMOMETER
    energy = readings.day_sums(readings.values("power_ac")) * INTERVAL_HOURS
    return {"noise": noise, "kwh": float(np.nansum(_mean(np.where(energy > 0, energy, np.nan))))}


def _features(readings: Readings) -> np.ndarray:
    return pair.features(readings, readings.values("light"), readings.values("temp_cell"))


def _predict(model: Model, readings: Readings) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each day's weather factor, and both baselines in kW at the clean level."""
    base = _base(readings) * parts.per_inverter(model, readings.plant, "anchor", 1.0)
    weather = model.arrays["weather"][corrections.weather_kinds(readings, readings.values("light"))]
    daytime = base > 0
    inputs, predicted = _features(readings)[daytime], {}
    for name in BASELINES:
        predicted[name] = base * weather[readings.day_numbers]
        predicted[name][daytime] *= pair.predict(model.arrays[name], inputs)
    return weather, predicted


def _curves(
    model: Model, readings: Readings, due: float
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    plant = readings.plant
    weather, predicted = _predict(model, readings)
    upper, lower = predicted["upper"], predicted["lower"] * (1 - due)
    for n, part in parts.each(model, plant):
        levels = part["levels"] * plant.inverters[n].dc_kw
        upper[:, n] = corrections.snap(upper[:, n], levels, upper=True)
        lower[:, n] = corrections.snap(lower[:, n], levels, upper=False)
    lower = np.minimum(lower, upper)
    power = np.where(np.isnan(readings.values("power_ratio")), np.nan, readings.values("pv_power"))
    noise = parts.per_inverter(model, plant, "noise", median(model.arrays["noise"]))
    far = np.clip(FAR_SIGMAS * noise * trend.noisiness(readings), LEAST_FAR, FAR)
    return weather, {
        "upper": upper,
        "lower": lower,
        "stage": stage_of(power, upper, lower, far, due / 2, 0),
    }


def _follow(
    readings: Readings, level: np.ndarray, upper: np.ndarray, known: np.ndarray, rows: np.ndarray
) -> dict[str, np.ndarray]:
    """Fills the days' rows of `known` in order, since each day's soiling builds on the last."""
    share, washed, ratio, clean_kwh = np.moveaxis(known, 2, 0)
    rained = readings.day_sums(readings.values("rainfall")) >= soiling.HEAVY_RAIN_MM
    energy = readings.day_sums(upper) * INTERVAL_HOURS
    clean_kwh[rows] = np.where(energy > 0, energy, np.nan)
    rate, error = np.full((2, *level.shape), np.nan)
    for day, row in enumerate(rows):
        window = slice(row - soiling.FITTED_DAYS, row + 1)
        before = np.nan_to_num(last_known(ratio[window]), nan=1.0)
        # A sudden loss is a fault, a limit or the sensor, and cleaning would not recover it.
        sudden = (level[day] < before - soiling.SUDDEN) & ~np.isnan(ratio[window]).all(axis=0)
        share[row] = np.where(sudden, np.nan, level[day])
        washed[row] = rained[day] | (
            (share[row] > before + soiling.RECOVERY) & (before < 1 - soiling.RECOVERY / 2)
        )
        found = soiling.follow(share[window], washed[window] == 1)
        ratio[row], rate[day], error[day] = (
            np.where(sudden, before, found.ratio),
            found.rate,
            found.rate_error,
        )
    return {"soiling_rate": rate, "soiling_rate_error": error}


def _flag(readings: Readings, curves: dict[str, np.ndarray], due: np.ndarray) -> np.ndarray:
    """Cleaning is due; or against its peers too, it is low for most of the day or far below."""
    behind = readings.values("power_ratio") < 1 - soiling.LEAST_DUE
    judged = readings.day_sums(~np.isnan(curves["stage"]))
    low = readings.day_sums((curves["stage"] >= 4) & behind) > judged / 2
    far = (
        days.longest_run(readings.by_day((curves["stage"] == 5) & behind) == 1, axis=1)
        >= FAR_INTERVALS
    )
    return np.where(judged >= days.MIN_INTERVALS, due | low | far, np.nan)
