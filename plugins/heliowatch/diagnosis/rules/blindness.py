"""An irradiance sensor that is silent, dead or loose while its inverters produce."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ledger import PLANT, Sighting, Symptom
from heliowatch.diagnosis.sensor import Sensor, reading
from heliowatch.expectation.doubt import LOOSE_CONTACT, dropouts

_SILENT = "sends nothing usable"
# Frost covers a sensor for a day; exports come late, and satellite data errs, for two.
_DAYS_NEEDED = {_SILENT: 3, "reads near zero": 2, "keeps dropping out": 3}
_REASONS = (
    "The inverters produce as usual.",
    "Until it is mended, the light is taken from other sensors or from the inverters.",
)


def check_blindness(case: Case, sensors: Sequence[Sensor]) -> list[Sensor]:
    """Return the sensors that work."""
    day, ledger, working = case.day, case.ledger, []
    silent: dict[str, date] = {}
    for sensor in sensors:
        memory = case.memory.of_sensor(sensor.name)
        served = sensor.serves | ~sensor.serves.any()
        producing = (day.power > 0.05 * day.ratings)[:, served].any(axis=1)
        failing = ledger.any_open(sensor.name, Symptom.BLINDNESS)
        if producing.sum() < 6:
            ledger.carry(sensor.name, Symptom.BLINDNESS)
            continue
        trouble = _trouble(case, sensor, producing, failing)
        if trouble is None:
            memory.silent_since = None
            ledger.clear(sensor.name, Symptom.BLINDNESS)
            working.append(sensor)
            continue
        since = memory.silent_since = memory.silent_since or day.date
        if failing or (day.date - since).days + 1 >= _DAYS_NEEDED[trouble]:
            if trouble == _SILENT and not failing:
                silent[sensor.name] = since
            else:
                _report(case, sensor.name, trouble, since)

    # Sensors that fall silent together share a logger.
    if len(silent) > 1 or (silent and ledger.open(PLANT, Symptom.BLINDNESS)):
        case.memory.silent_sensors = list(silent)
        _report(case, PLANT, f"nothing usable from {', '.join(silent)}", min(silent.values()))
    elif silent:
        [(name, since)] = silent.items()
        _report(case, name, _SILENT, since)
    elif any(sensor.name in case.memory.silent_sensors for sensor in working):
        ledger.clear(PLANT, Symptom.BLINDNESS)
    return working


def _trouble(case: Case, sensor: Sensor, producing: np.ndarray, failing: bool) -> str | None:
    readings = case.day.readings
    if np.isnan(reading(case.day, sensor.name, sensor.signal))[producing].mean() > 0.7:
        return _SILENT
    missed = dropouts(readings, sensor.signal)[producing, readings.devices.index(sensor.name)]
    share = (missed == 1).mean()
    if share < LOOSE_CONTACT / (3 if failing else 1):
        return None
    return "reads near zero" if share > 0.7 else "keeps dropping out"


def _report(case: Case, device: str, summary: str, since: date) -> None:
    sighting = Sighting("sensor_fault", 2, summary, _REASONS, since=since)
    case.ledger.report(device, Symptom.BLINDNESS, sighting)
