"""An irradiance sensor that has failed, or reads too high or too low."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heliowatch.diagnosis.decide.evidence import VISIT, Evidence, gone, hidden
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features import sensors
from heliowatch.diagnosis.features.over_days.course import to_date
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.diagnosis.features.sensors import SMALLEST_BIAS, Sensor, Trouble
from heliowatch.diagnosis.incidents.state import Case, Signature, Symptom
from heliowatch.domain.incidents import PLANT

_TROUBLES = {
    Trouble.MISSING: (3, "missing data", "No valid irradiance arrived while the inverters ran."),
    Trouble.DEAD: (2, "reads near zero", "It read almost no irradiance while the inverters ran."),
    Trouble.LOOSE: (3, "keeps dropping out", "It often read far less than the inverters produced."),
    Trouble.ELSEWHERE: (
        4,
        "does not follow the arrays",
        "Production was often far above and far below its readings, as if it stood elsewhere.",
    ),
    Trouble.MISPLACED: (
        1,
        "is not in the plane of its arrays",
        "On cloudless days its curve fits another tilt or azimuth than that of its arrays.",
    ),
}
"""With the days that each must last: frost covers a sensor for one, and exports come two late."""


def find(now: Situation) -> Iterator[Evidence]:
    memory, missing = now.memory, {}
    for sensor in sensors.sensors_of(now.day, memory.sensors):
        past = memory.sensors[sensor.name].repaired_past()
        case = memory.first_open(sensor.name, Symptom.SENSOR_FAILURE)
        failure = _failure(sensor, past, case)
        if failure and not case and past["trouble"][-1] == Trouble.MISSING:
            missing[sensor.name] = failure
        elif failure:
            yield failure
        if bias := _bias(now, sensor, past):
            yield bias
    # Sensors whose data ends together share a logger.
    case = memory.first_open(PLANT, Symptom.SENSOR_FAILURE)
    if len(missing) > 1 or (missing and case):
        summary = f"missing data from {', '.join(missing)}"
        yield replace(next(iter(missing.values())), device=PLANT, case=case, summary=summary)
    else:
        yield from missing.values()
        if case and any(one.past["trouble"][-1] == Trouble.NONE for one in memory.sensors.values()):
            yield gone(case)


def _failure(sensor: Sensor, past: Past, case: Case | None) -> Evidence | None:
    trouble, days = past["trouble"], past["day"]
    if not trouble[-1] > Trouble.NONE:
        return (gone(case) if trouble[-1] == Trouble.NONE else hidden(case)) if case else None
    least, summary, fact = _TROUBLES[Trouble(int(trouble[-1]))]
    spell = days[(trouble > 0) & (days > days[trouble == 0].max(initial=0))]
    if not case and len(spell) < least:
        return None
    return Evidence(
        sensor.name,
        Symptom.SENSOR_FAILURE,
        case=case,
        summary=summary,
        facts=(fact,),
        severity=VISIT,
        since=to_date(spell[0]),
    )


def _bias(now: Situation, sensor: Sensor, past: Past) -> Evidence | None:
    case, least = now.memory.first_open(sensor.name, Symptom.BIAS), SMALLEST_BIAS * now.day.scale
    bias = sensors.bias(now.day, sensor, past, case.signature.healthy if case else None)
    if bias is None:
        return hidden(case) if case else None
    size, level = bias.candidate.size, past["power"][-1]
    gap = bias.healthy["power"] - level
    # Production that is at the model's level leaves the sensor nothing to explain.
    if abs(gap) < least / 2 or (gap < 0 and level < least / 2):
        return gone(case) if case else None
    probability = now.weigh(bias.candidate, bias.is_unmistakable) if abs(size) >= least else 0
    if not probability:
        refuted = bias.candidate.features["skies"] > 2 and bias.sky_rise / size < SMALLEST_BIAS
        return (gone(case) if refuted else hidden(case)) if case else None
    side = "high" if size > 0 else "low"
    found = Evidence(
        sensor.name,
        Symptom.BIAS,
        case=case,
        summary=f"reads about {abs(np.expm1(size)):.0%} {side}",
        facts=(
            "The production of its inverters has moved against its readings.",
            f"In cloudless spells it reads too {side} for a clear sky, so the change is its own.",
        ),
        severity=VISIT,
        since=bias.candidate.since,
        signature=Signature(healthy=bias.healthy, moved={"irradiance": size}),
    )
    return now.at(probability, found)
