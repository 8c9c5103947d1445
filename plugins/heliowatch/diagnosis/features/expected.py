"""Each inverter's expected production on a day, from what was known that morning."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis.features.intervals import kwh
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.domain.readings import Readings
from heliowatch.expectation import following
from heliowatch.expectation.following import Consensus
from heliowatch.expectation.predictors.pairs import MOST_PREDICTORS
from heliowatch.expectation.reference.series import Reference
from heliowatch.physics.power import ratings
from heliowatch.util.robust import divide, median

AGAINST = tuple(f"against {place}" for place in range(MOST_PREDICTORS))
"""The figures that say how far each predictor stood from the inverter's healthy production."""
_BATTERY_HOURS = 0.2
"""Of rated power: what a battery that hides the array may carry from one day to the next."""
_FAULTY_SENSOR = 0.15
_LATELY = 5


class Record(NamedTuple):
    """Of one inverter. Losses are log ratios."""

    measured: Past
    healthy: Past
    """The same days with its known losses added back."""
    own_loss: float
    shortfall: float
    """Against its rating, which no past day shows."""
    shared_loss: float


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
    known_losses: np.ndarray
    """The part of `level` that its lasting losses, and the plant's, account for."""
    usual: np.ndarray
    """Its measured level on its last days, against the model."""
    prior_error: np.ndarray
    error: np.ndarray
    """The relative error of the day's energy, as earlier days have borne it out."""
    noise: np.ndarray
    """The part of that which changes from one day to the next."""


def expected_on(readings: Readings, records: Sequence[Record], sensor_is_off: bool) -> Expected:
    """`readings` hold one day. Its own production plays no part."""
    apart, kinds = readings.daily["apart"][0], readings.daily["kinds"][0]
    errors = readings.daily["daily_error"][0]
    if sensor_is_off:
        has_peers = (kinds == Reference.PEERS).any(axis=1, keepdims=True)
        errors = np.hypot(errors, _FAULTY_SENSOR * ((kinds < Reference.PEERS) & has_peers))
    are_arrays = np.isin(kinds, [Reference.PEERS, Reference.NEIGHBOURS])
    unseen, learned = readings.values("unseen")[0], readings.values("days_learned")[0]
    hours = kwh(readings.values("expected_power")) / ratings(readings.plant)
    hidden = readings.values("hybrid")[0] & np.isnan(readings.values("pv_power")).all(axis=0)
    battery = np.where(hidden, divide(np.full(len(hours), _BATTERY_HOURS), hours), 0)
    predictors, rows = [], []
    for column, (measured, past, own, shortfall, shared) in enumerate(records):
        offsets = following.offsets(past.columns(AGAINST))
        today = following.consensus(apart[column], errors[column], offsets, are_arrays[column])
        prior = following.prior_error(
            float(np.hypot(today.error, battery[column])),
            unseen[column],
            learned[column],
            len(past.known("yield")),
        )
        level, by_sensor, usual = np.nan_to_num(
            [
                following.present_level(past["yield"], past["spread"]),
                following.present_level(past["by_sensor"], past["error"]),
                median(measured.known("absolute")[-_LATELY:]),
            ]
        )
        predictors.append(today)
        rows.append(
            (
                today.correction,
                level + shortfall + shared,
                by_sensor + shortfall,
                own + shortfall + shared,
                usual,
                prior,
                *(prior * factor for factor in following.calibration(past["miss"])),
            )
        )
    return Expected(predictors, errors, *np.array(rows).T)
