"""Which days a model may learn from, so that a fault is never learned as normal."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from heliowatch.diagnosis.decide.evidence import TODAY
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.entries import Entry
from heliowatch.domain.incidents import Incident
from heliowatch.domain.site import Site

TRAINING_DAYS = 365
WARM_UP_DAYS = 45
"""Before a first scan, so many days are judged without opening anything."""
_LEFT_TO_JUDGE = 0.25
_WHILE_LOW = 30
_WARNED_FOR = timedelta(days=30)
_MAY_BE_SEASONAL = Symptom.STEP, Symptom.DECLINE, Symptom.SHADE, Symptom.BIAS
_SEASON, _NEARLY_A_YEAR = (30, 210), 300
_ENOUGH_TO_SPARE = 28
# What data there is on such days is valid, and the irradiance has a stand-in.
_HARMLESS = (Symptom.GAP, Symptom.SENSOR_FAILURE)


def training_days(
    plant: Site,
    days: Sequence[date],
    incidents: Sequence[Incident],
    entries: Sequence[Entry],
    first_scan: bool = False,
) -> pd.DataFrame:
    """Days by inverters: True on each one's last year of healthy days, however long ago.

    Before a first scan no incident marks a fault, so the newest days are left to be judged.
    """
    calendar, zone = np.array(days, dtype="datetime64[D]"), ZoneInfo(plant.timezone)
    healthy = np.ones((len(days), len(plant.inverters)), bool)
    limit = np.full(len(plant.inverters), TRAINING_DAYS)
    if first_scan and len(days) >= _ENOUGH_TO_SPARE:
        healthy[-min(int(_LEFT_TO_JUDGE * len(days)), WARM_UP_DAYS) :] = False

    def cells(device: str, first: date, last: date | None) -> np.ndarray:
        during = (calendar >= np.datetime64(first)) & (calendar <= np.datetime64(last or date.max))
        return during[:, None] & _concerned(plant, device)

    def retried(incident: Incident) -> np.ndarray:
        """A loss that came and went with a season may be the season. Its next year will tell."""
        lasted = (incident.closed_on or incident.started_on) - incident.started_on
        seasonal = incident.symptom in _MAY_BE_SEASONAL and _SEASON[0] <= lasted.days <= _SEASON[1]
        return (seasonal & (calendar < calendar[-1:] - _NEARLY_A_YEAR))[:, None]

    def local(moment: datetime) -> date:
        return moment.astimezone(zone).date()

    def covered(entry: Entry) -> np.ndarray:
        last = local(entry.end - timedelta(seconds=1)) if entry.end else None
        return cells(entry.device, local(entry.start), last)

    listed = {"", *plant.inverter_ids}
    for incident in (one for one in incidents if not one.withdrawn):
        if incident.device not in listed and incident.symptom != Symptom.BIAS:
            continue  # An inverter that has left fleet.yaml, which must not pass for a sensor.
        if incident.symptom == Symptom.LOW_YIELD and incident.closed_on is None:
            # It has no healthy past. Its present is learned, so that a new fault shows, while
            # the incident itself rests on the rating and stays open.
            limit[_concerned(plant, incident.device)] = _WHILE_LOW
        elif incident.symptom == Symptom.LOW_YIELD:
            healthy &= ~cells(incident.device, date.min, incident.closed_on)
        elif incident.cause == "curtailment":
            continue  # It may span months of mixed days, so training drops its intervals instead.
        elif incident.symptom.startswith(Symptom.METER):
            continue
        elif (
            incident.cause == "anomaly" and incident.severity < TODAY
        ) or incident.symptom.startswith(Symptom.STRING):
            # What has not failed within a month is a change, such as new firmware, and is learned.
            # So is a lost string, whose siblings go on showing it.
            last = min(incident.closed_on or date.max, incident.opened_on + _WARNED_FOR)
            healthy &= ~cells(incident.device, incident.started_on, last)
        elif incident.symptom not in _HARMLESS:
            healthy &= ~cells(incident.device, incident.started_on, incident.closed_on) | retried(
                incident
            )
        if incident.symptom == Symptom.BIAS:
            # Whoever owns the sensor, it may give the irradiance of those that name none.
            unnamed = [inverter.sensor is None for inverter in plant.inverters]
            healthy &= ~(cells("", incident.started_on, incident.closed_on) & unnamed) | retried(
                incident
            )
    for entry in entries:
        if entry.kind == "healthy":
            healthy |= covered(entry)
    for entry in entries:
        if entry.kind == "fault" or (entry.kind == "planned" and entry.end):
            healthy &= ~covered(entry)
        elif entry.kind == "new_normal" and len(days) and local(entry.start) <= max(days):
            healthy &= ~cells(entry.device, date.min, local(entry.start) - timedelta(days=1))
    newer = healthy[::-1].cumsum(axis=0)[::-1]
    return pd.DataFrame(healthy & (newer <= limit), list(days), plant.inverter_ids)


def _concerned(plant: Site, device: str) -> np.ndarray:
    """The inverters that trouble on `device` touches: itself, a sensor's own, or all."""
    own = np.array([device in (inverter.id, inverter.sensor) for inverter in plant.inverters])
    if own.any():
        return own
    return np.array([device == "" or inverter.sensor is None for inverter in plant.inverters])
