"""Scan a subject, and keep each candidate that the diagnosis asks about, with the right answer."""

import pickle
import zlib
from pathlib import Path

import pandas as pd
from benchmarks.decision import faults
from benchmarks.decision.subjects import LASTING, Subject

from heliowatch import expectation
from heliowatch.diagnosis.calibration import calibrate, days_to_calibrate
from heliowatch.diagnosis.diagnose import diagnose
from heliowatch.diagnosis.features.candidate import Candidate
from heliowatch.diagnosis.incidents.state import Memory
from heliowatch.domain.learning import History
from heliowatch.pipeline.calendar import DAY

PLANT_WIDE = 200
"""From this seed on, each fault hits a whole plant, which few would by chance."""
_MAY_BE = {
    "step": LASTING,
    "decline": LASTING,
    "shade": {"underperformance", "string_loss"},
    "dip": {"curtailment", "derating", "outage", "snow", "underperformance", "string_loss"},
    "sensor": {"sensor_fault", "clock_error"},
}
"""The causes of a label under which such a candidate is not wrong."""
_DELAY = {"step": 10, "decline": 35, "shade": 9, "dip": 0, "sensor": 8}
"""After so many days the teacher opens an incident, so that the scan goes on as it would live."""


class Teacher:
    def __init__(self, subject: Subject, written: list[faults.Fault]) -> None:
        self._subject, self._written, self.rows = subject, written, {}

    def __call__(self, candidate: Candidate) -> float:
        real, event, age = self._truth(candidate)
        if real is not None and candidate.day >= self._subject.first:
            about = {"kind": candidate.kind, "device": candidate.device, "day": candidate.day}
            row = about | {"real": real, "event": event, "age": age} | dict(candidate.features)
            self.rows.setdefault(tuple(about.values()), row)
        growing = candidate.kind == "decline" and candidate.size < 0.13
        return float(bool(real) and age >= _DELAY[candidate.kind] and not growing)

    def _truth(self, one: Candidate) -> tuple[bool | None, str, int]:
        """Whether it is real, or None where that cannot be told; its event, and that one's age."""
        device = "" if one.kind == "sensor" else one.device
        active = [f for f in self._written if f.first <= one.day <= f.last + DAY]
        for fault in active:
            here = device == fault.device or one.kind == fault.kind == "sensor"
            if here and one.day <= fault.last and _finds(one, fault):
                event = f"{fault.kind} {fault.device} {fault.first}"
                return True, event, (one.day - fault.first).days
        for label in self._subject.labels:
            if label.covers(device, one.day, slack=3) and label.causes & _MAY_BE[one.kind]:
                cause = {"decline": "soiling", "dip": "curtailment"}.get(one.kind)
                real = label.is_clear and cause in label.causes and one.size > 0.07
                event = f"labelled {label.device} {label.first}"
                return real or None, event, (one.day - label.first).days
        for fault in active:
            shared = not fault.device and device and "sensor" not in (fault.kind, one.kind)
            here = device == fault.device or one.kind == "sensor"
            if shared or (here and (one.day > fault.last or _finds(one, fault) is None)):
                return None, "", 0
        return False, "", 0


def _finds(one: Candidate, fault: faults.Fault) -> bool | None:
    if one.kind != fault.finder:
        # Each of these would describe the fault fairly too.
        fair = {("decline", "step"), ("dip", "step"), ("dip", "shade")}
        if (one.kind, fault.kind) == ("step", "dropout"):
            return None
        return None if (one.kind, fault.finder) in fair else False
    if one.kind == "sensor":
        return True
    late = one.kind in ("step", "shade") and one.since < fault.first - 3 * DAY
    small = one.kind in ("decline", "dip") and fault.lost[one.day] < 0.03
    return None if late or small else True


def examples(file: Path, seed: int) -> pd.DataFrame:
    """With seed 0 no fault is written in. A row of kind "years" has the inverter-years scanned."""
    subject: Subject = pickle.loads(file.read_bytes())
    readings, written = subject.readings, []
    plant_wide, has_sensor = seed >= PLANT_WIDE, {"poa_global", "ghi"} & set(readings.signals)
    if plant_wide and (len(readings.plant.inverters) == 1 or not has_sensor):
        return pd.DataFrame()
    if seed:
        own = zlib.crc32(f"{file.stem} {seed}".encode())
        readings, written = faults.write(subject, own, plant_wide)
    teacher, memory, starts = Teacher(subject, written), Memory(), list(subject.models)
    for start, after in zip(starts, [*starts[1:], readings.days[-1] + DAY], strict=True):
        back = start - days_to_calibrate(memory) * DAY
        expected = expectation.expect(subject.models[start], readings.between(back, after - DAY))
        recent = History(expected.between(back, start - DAY), pd.DataFrame())
        memory = calibrate(memory, recent, classifier=teacher)
        today = expected.between(start, after - DAY)
        memory = diagnose(memory, today, {}, classifier=teacher).memory
    years = (readings.days[-1] - subject.first).days * len(readings.plant.inverters) / 365
    rows = [*teacher.rows.values(), {"kind": "years", "size": years}]
    return pd.DataFrame(rows).assign(site=subject.site, run=f"{file.stem} {seed}", seed=seed)
