"""Each inverter's expected production on a day, from what was known that morning."""

from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis.memory import PLANT, Memory, Past, Symptom
from heliowatch.domain.readings import SLOT_HOURS, Readings
from heliowatch.expectation import following
from heliowatch.expectation.following import Consensus
from heliowatch.expectation.predictors.pairs import MOST_PREDICTORS
from heliowatch.expectation.reference.series import Reference
from heliowatch.physics.power import ratings
from heliowatch.util.robust import divide

AGAINST = tuple(f"against {place}" for place in range(MOST_PREDICTORS))
"""The figures that say how far each predictor stood from the inverter's healthy production."""
_BATTERY_HOURS = 0.2
"""Of rated power: what a battery that hides the array may carry from one day to the next."""
_FAULTY_SENSOR = 0.15
_LASTING = Symptom.STEP, Symptom.DECLINE, Symptom.WEAKNESS, Symptom.CONVERSION


class Expected(NamedTuple):
    """One value for each inverter. Levels are log ratios."""

    predictors: list[Consensus]
    predictor_errors: np.ndarray
    """Inverters by predictors."""
    correction: np.ndarray
    """What the predictors give at their present ratios, against the model."""
    level: np.ndarray
    """Its healthy energy against that."""
    sensor_level: np.ndarray
    """Its healthy production against the sensors."""
    open_losses: np.ndarray
    """The part of `level` that its lasting incidents, and the plant's, account for."""
    prior_error: np.ndarray
    error: np.ndarray
    """The relative error of the day's energy, as earlier days have borne it out."""
    noise: np.ndarray
    """The part of that which changes from one day to the next."""


def expected_on(readings: Readings, memory: Memory) -> Expected:
    """`readings` hold one day. Its own production plays no part."""
    apart, errors = readings.daily["apart"][0], _predictor_errors(readings, memory)
    are_arrays = np.isin(readings.daily["kinds"][0], [Reference.PEERS, Reference.NEIGHBOURS])
    unseen, learned = readings.values("unseen")[0], readings.values("days_learned")[0]
    hours = (
        np.nansum(readings.values("expected_power"), axis=0) * SLOT_HOURS / ratings(readings.plant)
    )
    hidden = readings.values("hybrid")[0] & np.isnan(readings.values("pv_power")).all(axis=0)
    battery = np.where(hidden, divide(np.full(len(hours), _BATTERY_HOURS), hours), 0)
    shared = sum(case.kept.get("size", 0) for case in memory.open(PLANT, *_LASTING))
    predictors, rows = [], []
    for column, device in enumerate(readings.plant.inverter_ids):
        past = memory.of(device).past
        today = following.consensus(
            apart[column],
            errors[column],
            following.offsets(past.columns(AGAINST)),
            are_arrays[column],
        )
        restored, lost = _losses(memory, device, past)
        level = following.present_level(past["yield"] + restored, past["spread"])
        followed = int((~np.isnan(past["yield"])).sum())
        prior = following.prior_error(
            float(np.hypot(today.error, battery[column])), unseen[column], learned[column], followed
        )
        by_sensor = following.present_level(past["by_sensor"] + restored, past["error"])
        weak = sum(case.kept.get("size", 0) for case in memory.open(device, Symptom.WEAKNESS))
        predictors.append(today)
        rows.append(
            (
                today.correction,
                np.nan_to_num(level) + weak + shared,
                np.nan_to_num(by_sensor) + weak,
                lost + weak + shared,
                prior,
                *(prior * factor for factor in following.calibration(past["miss"])),
            )
        )
    return Expected(predictors, errors, *np.array(rows).T)


def _predictor_errors(readings: Readings, memory: Memory) -> np.ndarray:
    """Inverters by predictors. While a sensor is known to read wrongly, the peers go first."""
    kinds, errors = readings.daily["kinds"][0], readings.daily["daily_error"][0]
    if not any(case.symptom == Symptom.BIAS and case.is_open for case in memory.cases):
        return errors
    sensors = np.isin(kinds, [Reference.OWN_SENSOR, Reference.OTHER_SENSOR])
    has_peers = (kinds == Reference.PEERS).any(axis=1, keepdims=True)
    return np.where(sensors & has_peers, np.hypot(errors, _FAULTY_SENSOR), errors)


def _losses(memory: Memory, device: str, past: Past) -> tuple[np.ndarray, float]:
    """What the device's own incidents took from each past day, and what they take now."""
    restored, now = np.nan_to_num(past["restored"]), 0.0
    for case in memory.open(device, Symptom.STEP, Symptom.CONVERSION):
        restored = restored + case.kept["size"] * (past["day"] >= case.since.toordinal())
        now += case.kept["size"]
    for case in memory.open(device, Symptom.DECLINE):
        level = following.present_level(past["power"] + restored, past["error"])
        clean = case.kept.get("clean level", level + case.kept["size"])
        restored = restored + np.nan_to_num(clean - level).clip(0)
        now += case.kept["size"]
    return restored, now
