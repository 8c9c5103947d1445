"""The dual baseline as printed: two models for each inverter, from measured weather to power."""

import numpy as np
import pandas as pd

from heliowatch.detectors import days, measured, parts
from heliowatch.detectors.baselines import cleaning, corrections, pair
from heliowatch.detectors.baselines.periods import ideal_and_downturn
from heliowatch.detectors.baselines.stages import FAR, NEAR, stage_of
from heliowatch.detectors.contract import Scores
from heliowatch.detectors.parts import Part
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.physics.power import rated_power, ratings
from heliowatch.util.robust import divide

TREES = {"upper": (125, 0.1), "lower": (300, 0.06)}
"""How many, and their learning rate."""
MIN_SAMPLES = 100
MIN_SHARE = 0.05
"""Of the rating. The paper itself distrusts its stages at dawn and dusk."""
ALARM_INTERVALS = 5
"""The paper alarms on single samples; a day is flagged when that lasts for over an hour."""


class PublishedDualBaseline:
    memory_days = 0

    def fit(self, history: History, seed: int) -> Model:
        readings = history.readings
        inputs, share, clean, sets = training_sets(history)
        kind = corrections.weather_kinds(readings, inputs[..., 0])[readings.day_numbers]
        fitted: dict[str, Part] = {}
        for n, inverter in enumerate(readings.plant.inverter_ids):
            if min(rows[:, n].sum() for rows in sets.values()) < MIN_SAMPLES:
                continue
            fitted[inverter] = part = {
                name: pair.train(inputs[rows[:, n], n], share[rows[:, n], n], *TREES[name], seed)
                for name, rows in sets.items()
            }
            rows = clean[:, n]
            part["levels"] = corrections.power_levels(share[rows, n])
            predicted = pair.predict(part["upper"], inputs[rows, n])
            part["weather"] = corrections.weather_factors(share[rows, n], predicted, kind[rows, n])
        return parts.join(pair.FEATURES, fitted)

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        inputs, rating = features(readings), ratings(readings.plant)
        daytime, kind = inputs[..., 0] > 0, corrections.weather_kinds(readings, inputs[..., 0])
        shares = {name: np.full(daytime.shape, np.nan) for name in TREES}
        weather = np.full(kind.shape, np.nan)
        for n, part in parts.each(model, readings.plant):
            weather[:, n] = part["weather"][kind[:, n]]
            for name, share in shares.items():
                predicted = pair.predict(part[name], inputs[daytime[:, n], n]).clip(0)
                share[daytime[:, n], n] = corrections.snap(
                    predicted, part["levels"], name == "upper"
                )
        scale = rating * weather[readings.day_numbers]
        upper, lower = shares["upper"] * scale, np.minimum(*shares.values()) * scale
        power = np.where(lower > MIN_SHARE * rating, readings.values("power_ac"), np.nan)
        curves = {"upper": upper, "lower": lower, "stage": stage_of(power, upper, lower, FAR, NEAR)}
        daily = pair.summary(readings, curves)
        malfunction = np.isin(readings.by_day(curves["stage"]), (1, 5))
        alarm = days.longest_run(malfunction, axis=1) >= ALARM_INTERVALS
        flag = np.where(np.isnan(daily["stage"]), np.nan, alarm)
        return Scores(
            days.daily_frame(readings, flag=flag, **daily, weather_factor=weather), curves
        )

    def error(self, model: Model, recent: History) -> float:
        readings = recent.readings
        curves = self.score(model, readings, pd.DataFrame()).curves
        miss = np.abs(readings.values("power_ac") - (curves["upper"] + curves["lower"]) / 2)
        return parts.mean_of((miss / ratings(readings.plant))[recent.healthy_slots()])


def features(readings: Readings) -> np.ndarray:
    irradiance = measured.irradiance(readings)
    return pair.features(readings, irradiance, measured.module_temperature(readings, irradiance))


def training_sets(
    history: History,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """The features, power as a share of the rating, the clean samples, and each model's samples."""
    readings = history.readings
    inputs, rating = features(readings), ratings(readings.plant)
    irradiance, share = inputs[..., 0], readings.values("power_ac") / rating
    clean = history.healthy_slots() & (irradiance > 0) & (share > 0)
    for n in range(len(rating)):
        rows = clean[:, n]
        rows[rows] = cleaning.inside_whiskers(
            np.column_stack([inputs[rows, n, pair.MEASURED], share[rows, n]])
        )
        rows[rows] = cleaning.in_dense_region(irradiance[rows, n] / 1000, share[rows, n])
    rated = rated_power(readings.plant, irradiance, inputs[..., 1]) / rating
    performance = divide(*(readings.day_sums(np.where(clean, v, 0)) for v in (share, rated)))
    periods = ideal_and_downturn(history, performance)
    day = readings.day_numbers
    sets = {name: clean & period[day] for name, period in zip(TREES, periods, strict=True)}
    return inputs, share, clean, sets
