"""An inverter that runs hotter than its load, the air and its peers account for."""

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.figures import Figures
from heliowatch.diagnosis.ledger import RETURN_WITHIN, Sighting, Symptom
from heliowatch.diagnosis.rules import course

_LEAST_KELVIN = 3.8
_LEAST_KELVIN_ALONE = 8.0
_WIND_KELVIN = 2.0
_MODEL_KELVIN = 1.0


def check_heat(case: Case, figures: Figures, doubted: np.ndarray) -> None:
    for column, device in enumerate(case.day.ids):
        incident = case.ledger.open(device, Symptom.HEAT)
        if incident and incident.last_seen_on == case.day.date:
            continue  # it has stopped, and that is reported
        if incident and _runs_unmeasured(case, column):
            if case.day.date - incident.last_seen_on > RETURN_WITHIN:
                case.ledger.clear(device, Symptom.HEAT, at_once=True)
        elif np.isnan(figures.coolness_alone.value[column]):
            case.ledger.carry(device, Symptom.HEAT)
        else:
            _check_inverter(case, figures, column, doubted[column])


def _runs_unmeasured(case: Case, column: int) -> bool:
    temperature = case.day.readings.values("temp_inverter")[:, column]
    return bool(case.day.energy[column] > 0 and np.isnan(temperature).all())


def _check_inverter(case: Case, figures: Figures, column: int, doubted: bool) -> None:
    (value, error), by_load = figures.coolness.of(column), figures.coolness_alone.value[column]
    day, ledger, device = case.day, case.ledger, case.day.ids[column]
    incident, own = ledger.open(device, Symptom.HEAT), case.memory.of(device)
    # A sensor that reads high makes it seem cool, which must not become its normal.
    unfit = bool(incident) or doubted
    # Without peers, the weather inside its room or cabinet passes for its own.
    scale = case.scale * (1 if day.has_thermometer or len(day.ids) > 2 else 2)
    track, least = own.coolness_alone, _LEAST_KELVIN_ALONE * scale
    by_itself = track.reference - by_load if track.ready else np.inf
    track.observe(track.shortfall(day.date, by_load, error), least, unfit)
    if not np.isnan(value):
        track, least = own.coolness, (_LEAST_KELVIN + own.coolness.noise / 2) * scale
        # After a spell cooler than the model, coming back to it is no heat.
        least += min(max(track.reference - _MODEL_KELVIN, 0), _LEAST_KELVIN)
        # Wind may cool the peers and miss this one, so it must be hot for its load as well.
        value = max(value, track.reference - 1.3 * by_itself - _WIND_KELVIN)
        track.observe(track.shortfall(day.date, value, error), least, unfit)
    if not track.run:
        return
    excess = track.run[-1].size
    if incident and excess < 0.6 * least:
        if all(point.size < 0.6 * least for point in track.run[-2:]):
            ledger.clear(device, Symptom.HEAT, at_once=True)
            own.coolness.run, own.coolness_alone.run = [], []
    elif incident or track.loss(least, 2) or track.loss(3 * least, 1):
        hottest = np.nanmax(day.readings.values("temp_inverter")[:, column])
        sighting = Sighting(
            cause="overheating",
            severity=2 + (excess > 8) + (excess > 20),
            summary=f"{excess:.0f} °C hotter than usual",
            reasons=[
                f"It reached {hottest:.0f} °C, which its load and the weather do not explain."
            ],
            since=course.since_onset(track.run)[0].day,
        )
        ledger.report(device, Symptom.HEAT, sighting)
