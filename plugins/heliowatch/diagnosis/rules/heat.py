"""An inverter that runs hotter than its load, the air and its peers account for."""

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ledger import Finding, Symptom
from heliowatch.diagnosis.levels import Levels
from heliowatch.diagnosis.rules import course

_LEAST_KELVIN = 4.5
_WIND_KELVIN = 1.5


def check_heat(case: Case, levels: Levels, column: int) -> None:
    day, ledger, device = case.day, case.ledger, case.day.ids[column]
    incident, own = ledger.open(device, Symptom.HEAT), case.memory.of(device)
    track, alone = own.coolness, own.coolness_alone
    if incident and incident.last_seen_on == day.date:
        return  # it has stopped, and that is reported
    value, error = levels.coolness.of(column)
    if np.isnan(value):
        ledger.carry(device, Symptom.HEAT)
        return
    # Alone, the weather inside its room or cabinet passes for its own.
    least = _LEAST_KELVIN * case.scale * (1 if levels.peers[column] >= 2 else 1.6)
    by_load = levels.coolness_alone.of(column)[0]
    if alone.ready:
        # Wind may cool the peers and miss this one, so it must be hot for its load as well.
        value = max(value, track.reference + by_load - alone.reference - _WIND_KELVIN)
    alone.observe(day.date, by_load, error, 0, 2 * least, incident is not None)
    track.observe(day.date, value, error, 0, least, incident is not None)
    if incident and track.run and track.run[-1].size < 0.6 * least:
        if all(point.size < 0.6 * least for point in track.run[-2:]):
            ledger.clear(device, Symptom.HEAT, at_once=True)
            track.run, alone.run = [], []
    elif track.run and (incident or track.loss(least, 2) or track.loss(3 * least, 1)):
        excess = track.run[-1].size
        hottest = np.nanmax(day.readings.values("temp_inverter")[:, column])
        reason = f"It reached {hottest:.0f} °C, which its load and the weather do not explain."
        finding = Finding(
            cause="overheating",
            severity=2 + (excess > 8) + (excess > 20),
            summary=f"{excess:.0f} °C hotter than usual",
            reasons=[reason],
            since=track.run[0].day if incident else course.since_onset(track.run)[0].day,
        )
        ledger.report(device, Symptom.HEAT, finding)
