"""Mark the past days whose figures must not serve as a device's healthy level."""

from datetime import date

import numpy as np

from heliowatch.diagnosis.features import strings
from heliowatch.diagnosis.features.over_days.shade import HOURS
from heliowatch.diagnosis.features.sensors import Trouble
from heliowatch.diagnosis.incidents.state import LEVELS, Case, Memory, Spell, Symptom
from heliowatch.domain.incidents import PLANT

_HEAT = ("heat", "heat_alone")
_SPOILED = {
    Symptom.STEP: ("voltage", "current", *_HEAT),
    Symptom.DECLINE: LEVELS,
    Symptom.SHADE: (*HOURS, "yield"),
    Symptom.HEAT: _HEAT,
    Symptom.LOW_YIELD: _HEAT,
    Symptom.CONVERSION: ("efficiency", *LEVELS),
    Symptom.BIAS: ("power", "sky"),
    Symptom.STRING: ("unmetered",),
    Symptom.METER: ("meter",),
}
ACCEPTABLE = {
    Symptom.STEP: (*LEVELS, "voltage", "current", "standing"),
    Symptom.DECLINE: (*LEVELS, "standing"),
    Symptom.LOW_YIELD: ("standing",),
    Symptom.LIMIT: ("standing",),
    Symptom.HEAT: _HEAT,
    Symptom.CONVERSION: ("efficiency", *LEVELS),
    Symptom.SHADE: HOURS,
    Symptom.ANOMALY: ("anomaly",),
    Symptom.METER: ("meter",),
    Symptom.STRING: (),
    Symptom.TRACKER: (),
    Symptom.SWAP: (),
    Symptom.BIAS: (),
    Symptom.SENSOR_FAILURE: (),
}
"""What can be accepted as normal, and the figures whose level is then learned anew."""


def begin(memory: Memory, case: Case, today: date) -> None:
    """What rested on a wrong sensor alone must not show as a loss once it is right again."""
    for own in memory.devices.values() if case.symptom == Symptom.BIAS else ():
        has_peers = (own.past["peers"][own.past.since(case.since)] > 0).any()
        spoiled = ["by_sensor"] if has_peers else list(LEVELS)
        own.spells = [*own.spells, Spell(first=case.since, last=today, spoiled=spoiled)]


def end(memory: Memory, case: Case, last: date) -> None:
    devices = memory.sensors if case.symptom == Symptom.BIAS else memory.devices
    if case.symptom in _SPOILED and (own := devices.get(case.incident.device)):
        spoiled = [*_SPOILED[case.symptom], *strings.figures_of(case.signature.strings)]
        loss = case.signature.size * (case.symptom == Symptom.STEP)
        own.spells = [*own.spells, Spell(first=case.since, last=last, spoiled=spoiled, loss=loss)]


def accept(memory: Memory, case: Case) -> None:
    """Watch the device from its present level on."""
    device, last = case.incident.device, case.incident.last_seen_on
    if case.symptom in (Symptom.BIAS, Symptom.SENSOR_FAILURE):
        missing = [
            name
            for name, own in memory.sensors.items()
            if Trouble.MISSING in own.past.known("trouble")[-1:]
        ]
        for sensor in missing if device == PLANT else [device]:
            memory.sensors.pop(sensor, None)
    elif case.symptom in (Symptom.STRING, Symptom.TRACKER) and device in memory.devices:
        memory.devices[device].retired = [*memory.devices[device].retired, case.incident.component]
    elif own := memory.devices.get(device):
        spoiled = [*ACCEPTABLE[case.symptom], *strings.figures_of(case.signature.strings)]
        last = date.fromordinal(int(np.max(own.past["day"], initial=last.toordinal())))
        own.spells = [*own.spells, Spell(first=date.min, last=last, spoiled=spoiled)]
        own.accepted_standing = None if "standing" in spoiled else own.accepted_standing
        own.accepted_limit = case.signature.limit_kw or own.accepted_limit
        own.accepted_on = last
        if case.symptom in (Symptom.SHADE, Symptom.ANOMALY, Symptom.SWAP):
            own.muted = [*own.muted, case.symptom]
