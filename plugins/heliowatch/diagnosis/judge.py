"""The order in which the rules look at a day: look-alikes first, small losses last."""

from dataclasses import replace

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ledger import LOSSES, Symptom
from heliowatch.diagnosis.levels import Figure, Levels, against_light, measure
from heliowatch.diagnosis.rules.heat import check_heat
from heliowatch.diagnosis.rules.limits import check_limits
from heliowatch.diagnosis.rules.losses import LossCheck
from heliowatch.diagnosis.rules.plantwide import check_plant_loss
from heliowatch.diagnosis.rules.sensors import check_sensors
from heliowatch.diagnosis.rules.silence import check_silence
from heliowatch.diagnosis.rules.snow import check_snow
from heliowatch.diagnosis.rules.stops import check_stops
from heliowatch.diagnosis.rules.weakness import check_weakness
from heliowatch.robust import median

_UNFIT_AS_PEER = (*LOSSES, Symptom.WEAKNESS)
_SENSOR_SLACK = 0.015


def judge(case: Case) -> None:
    check_snow(case)
    check_silence(case)
    check_stops(case)
    check_limits(case)
    # An inverter that keeps stopping is in no state to have its array measured.
    case.usable[:, case.day.stopped.sum(axis=0) > 8] = False

    sound = sound_inverters(case)
    output = against_light(case.day, case.usable)
    if sound.any():
        doubted, offset = check_sensors(case, output, sound)
    else:
        doubted, offset = check_sensors(case, _less_known_losses(case, output), ~sound)
    output = Figure(np.where(doubted, np.nan, output.value), output.error)
    levels = _spare_the_uncleaned(case, measure(case.day, case.usable, sound, offset), output)
    check_plant_loss(case, *plant_level(output, sound))
    check_heat(case)
    for column, device in enumerate(case.day.ids):
        LossCheck(case, levels, column).run()
        check_weakness(case, levels, column)
        if np.isnan(levels.power.value[column]):
            case.unjudged.setdefault(column, _why_unjudged(case, column, doubted[column]))
        elif not case.memory.of(device).power.ready:
            case.unjudged[column] = "too little history: only outages and gross losses are judged"


def sound_inverters(case: Case) -> np.ndarray:
    """Those that may serve as a measure for the others."""
    return np.array([not case.ledger.any_open(device, *_UNFIT_AS_PEER) for device in case.day.ids])


def plant_level(output: Figure, sound: np.ndarray) -> tuple[float, float]:
    """What most inverters have in common against their sensors; NaN with fewer than two."""
    voices = sound & ~np.isnan(output.value)
    if voices.sum() < 2:
        return np.nan, np.nan
    # Of two, the better one: the other's own loss is not the plant's.
    values = np.sort(output.value[voices])
    return float(values[len(values) // 2]), float(median(output.error[voices]))


def _less_known_losses(case: Case, output: Figure) -> Figure:
    """A plant's only inverter remains the only check on its sensor, whatever ails it."""
    memories = [case.memory.of(device) for device in case.day.ids]
    usual = np.array([own.power.reference for own in memories])
    known = np.array([own.power.level() + own.further.level() for own in memories])
    known += [own.voltage.level() for own in memories]
    return Figure(output.value + np.clip(usual - output.value, 0, known.clip(0)), output.error)


def _spare_the_uncleaned(case: Case, levels: Levels, output: Figure) -> Levels:
    """Falling behind peers that were cleaned or mended is no loss: the sensor must see it too."""
    if not case.memory.plant.ready:
        return levels
    by_sensor = output.value - case.memory.plant.reference - _SENSOR_SLACK - output.error
    value = np.where(by_sensor > levels.power.value, by_sensor, levels.power.value)
    return replace(levels, power=Figure(value, levels.power.error))


def _why_unjudged(case: Case, column: int, doubted: bool) -> str:
    day = case.day
    if day.planned[:, column].any():
        return "planned work"
    if doubted:
        return "its irradiance sensor is in doubt: only outages are judged"
    if day.unlit[day.bright[:, column], column].any():
        return "no sensor, peer or cloudless sky to compare with: only outages are judged"
    return "too little light"
