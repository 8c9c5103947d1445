"""The order in which the rules look at a day: look-alikes first, small losses last."""

from dataclasses import replace

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.figures import Figures, take_figures, tracked
from heliowatch.diagnosis.ledger import PLANT, Symptom
from heliowatch.diagnosis.levels import Figure, Levels, measure
from heliowatch.diagnosis.rules.heat import check_heat
from heliowatch.diagnosis.rules.limits import check_limits
from heliowatch.diagnosis.rules.losses import LossCheck
from heliowatch.diagnosis.rules.plantwide import check_plant_loss
from heliowatch.diagnosis.rules.sensors import check_sensors
from heliowatch.diagnosis.rules.silence import check_silence
from heliowatch.diagnosis.rules.snow import check_snow
from heliowatch.diagnosis.rules.stops import check_stops
from heliowatch.diagnosis.rules.weakness import check_weakness

_SENSOR_SLACK = 0.015


def judge(case: Case) -> None:
    check_snow(case)
    check_silence(case)
    check_stops(case)
    check_limits(case)

    figures = take_figures(case)
    for track, value in tracked(case, figures):
        track.remember(case.day.date, value)
    doubted, offset = check_sensors(case, figures)
    if doubted.any():
        figures = replace(
            figures,
            output=Figure(np.where(doubted, np.nan, figures.output.value), figures.output.error),
            levels=measure(case.day, case.usable, figures.sound, offset),
        )
    check_plant_loss(case, *figures.of_plant())
    levels = _spare_the_uncleaned(case, figures)
    check_heat(case, figures, doubted)
    for column, device in enumerate(case.day.ids):
        check_weakness(case, levels, column)
        LossCheck(case, levels, column).run()
        if np.isnan(levels.power.value[column]) or not case.day.reporting[column]:
            case.unjudged[column] = _why_unjudged(case, column, doubted[column])
        elif not case.memory.of(device).power.ready:
            case.unjudged[column] = "too little history: only outages and gross losses are judged"


def _spare_the_uncleaned(case: Case, figures: Figures) -> Levels:
    """Falling behind peers that were cleaned or mended is no loss: the sensor must see it too."""
    levels, output = figures.levels, figures.output
    if not case.memory.plant.ready:
        return levels
    by_sensor = output.value - case.memory.plant.reference - _SENSOR_SLACK - output.error
    value = np.where(by_sensor > levels.power.value, by_sensor, levels.power.value)
    if case.ledger.open(PLANT, Symptom.LOSS):
        # With no peer to take it out, the plant's loss would be told again as the inverter's.
        value = value + np.where(levels.peers == 0, case.memory.plant.level(), 0)
    return replace(levels, power=Figure(value, levels.power.error))


def _why_unjudged(case: Case, column: int, doubted: bool) -> str:
    day = case.day
    if day.planned[:, column].any():
        return "planned work"
    if not day.reporting[column]:
        return "no data"
    if doubted:
        return "its irradiance sensor is in doubt: only outages are judged"
    if day.unlit[day.bright[:, column], column].any():
        return "no sensor, peer or cloudless sky to compare with: only outages are judged"
    return "too little light"
