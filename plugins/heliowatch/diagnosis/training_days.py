"""Which days a model may learn from, so that a fault is never learned as normal."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple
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
_HARMLESS = (Symptom.GAP, Symptom.SENSOR_FAILURE, Symptom.METER)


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
    calendar = _Calendar(plant, np.array(days, dtype="datetime64[D]"))
    healthy = np.ones((len(days), len(plant.inverters)), bool)
    limit = np.full(len(plant.inverters), TRAINING_DAYS)
    if first_scan and len(days) >= _ENOUGH_TO_SPARE:
        healthy[-min(int(_LEFT_TO_JUDGE * len(days)), WARM_UP_DAYS) :] = False
    listed = {"", *plant.inverter_ids}
    for incident in (one for one in incidents if not one.withdrawn):
        if incident.device not in listed and incident.symptom != Symptom.BIAS:
            continue  # An inverter that has left fleet.yaml, which must not pass for a sensor.
        if incident.symptom == Symptom.LOW_YIELD and incident.closed_on is None:
            # It has no healthy past. Its present is learned, so that a new fault shows, while
            # the incident itself rests on the rating and stays open.
            limit[_concerned(plant, incident.device)] = _WHILE_LOW
        else:
            healthy &= ~calendar.spoiled_by(incident)
    for entry in (one for one in entries if one.kind == "healthy"):
        healthy |= calendar.covered_by(entry)
    for entry in entries:
        healthy &= ~calendar.ruled_out_by(entry)
    newer = healthy[::-1].cumsum(axis=0)[::-1]
    return pd.DataFrame(healthy & (newer <= limit), list(days), plant.inverter_ids)


class _Calendar(NamedTuple):
    """Its methods return masks of days by inverters."""

    plant: Site
    days: np.ndarray

    def cells(self, device: str, first: date, last: date | None) -> np.ndarray:
        after, until = self.days >= np.datetime64(first), np.datetime64(last or date.max)
        return (after & (self.days <= until))[:, None] & _concerned(self.plant, device)

    def spoiled_by(self, incident: Incident) -> np.ndarray | np.bool_:
        device, symptom, first = incident.device, incident.symptom, incident.started_on
        if symptom == Symptom.LOW_YIELD:
            return self.cells(device, date.min, incident.closed_on)
        # Curtailment may span months of mixed days, so training drops its intervals instead.
        if incident.cause == "curtailment" or symptom.startswith(_HARMLESS):
            return np.False_
        warning = incident.cause == "anomaly" and incident.severity < TODAY
        if warning or symptom.startswith(Symptom.STRING):
            # What has not failed within a month is a change, such as new firmware, and is learned.
            # So is a lost string, whose siblings go on showing it.
            last = min(incident.closed_on or date.max, incident.opened_on + _WARNED_FOR)
            return self.cells(device, first, last)
        spoiled = self.cells(device, first, incident.closed_on)
        if symptom == Symptom.BIAS:
            # Whoever owns the sensor, it may give the irradiance of those that name none.
            unnamed = [inverter.sensor is None for inverter in self.plant.inverters]
            spoiled |= self.cells("", first, incident.closed_on) & unnamed
        # A loss that came and went with a season may be the season. Its next year will tell.
        lasted = ((incident.closed_on or first) - first).days
        seasonal = symptom in _MAY_BE_SEASONAL and _SEASON[0] <= lasted <= _SEASON[1]
        return spoiled & ~(seasonal & (self.days < self.days[-1:] - _NEARLY_A_YEAR))[:, None]

    def covered_by(self, entry: Entry) -> np.ndarray:
        last = self._local(entry.end - timedelta(seconds=1)) if entry.end else None
        return self.cells(entry.device, self._local(entry.start), last)

    def ruled_out_by(self, entry: Entry) -> np.ndarray | np.bool_:
        if entry.kind == "fault" or (entry.kind == "planned" and entry.end):
            return self.covered_by(entry)
        first = self._local(entry.start)
        if entry.kind == "new_normal" and (self.days >= np.datetime64(first)).any():
            return self.cells(entry.device, date.min, first - timedelta(days=1))
        return np.False_

    def _local(self, moment: datetime) -> date:
        return moment.astimezone(ZoneInfo(self.plant.timezone)).date()


def _concerned(plant: Site, device: str) -> np.ndarray:
    """The inverters that trouble on `device` touches: itself, a sensor's own, or all."""
    own = np.array([device in (inverter.id, inverter.sensor) for inverter in plant.inverters])
    if own.any():
        return own
    return np.array([device == "" or inverter.sensor is None for inverter in plant.inverters])
