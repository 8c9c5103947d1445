"""A memory that release 1.0.0 stored in the middle of a loss goes on with the same incidents."""

import pandas as pd
from tests.diagnosis.scenes import Scene, day, fault

from heliowatch import expectation
from heliowatch.diagnosis.calibration import calibrate
from heliowatch.diagnosis.diagnose import diagnose
from heliowatch.diagnosis.memory import Memory
from heliowatch.domain.learning import History


def stored(device, cause, size):
    days = {"started_on": day(0), "opened_on": day(2), "last_seen_on": day(19)}
    incident = {
        "device": device,
        "symptom": "loss",
        "cause": cause,
        "severity": 2,
        "closed_on": None,
    }
    track = {
        "healthy": [0, 0, 0],
        "run": [[str(day(19)), size, 0.01, 500]],
        "recent": {str(day(19)): -size},
    }
    return incident | {name: str(value) for name, value in days.items()}, {"power": track}


def test_losses_keep_their_key_and_cause_and_close_on_repair():
    faults = [
        fault("string_loss", "inv01", 0, 26, size=0.1),
        fault("soiling", "inv02", 0, 26, size=0.2),
    ]
    readings = Scene(faults, days=30).readings
    (first, one), (second, two) = (
        stored("inv01", "string_loss", 0.105),
        stored("inv02", "soiling", 0.16),
    )
    empty = {
        "sensors": {},
        "dead": {},
        "plant": {},
        "unannounced": [],
        "returned": [],
        "verdicts_taken": [],
    }
    old = {
        "inverters": {"inv01": one, "inv02": two},
        "incidents": [first, second],
        "last_day": str(day(19)),
    }
    memory = Memory.model_validate(old | empty)

    before = readings.between(day(-25), day(-1))
    healthy = pd.DataFrame(True, before.days, readings.plant.inverter_ids)
    expected = expectation.expect(expectation.fit(History(before, healthy), 0), readings)
    memory = calibrate(memory, History(expected.between(day(-25), day(19)), healthy))
    found = diagnose(memory, expected.between(day(20), day(29)), {}).incidents
    assert [(one.key, one.cause, one.closed_on) for one in found] == [
        (("inv01", "loss", day(2)), "string_loss", day(25)),
        (("inv02", "loss", day(2)), "soiling", day(25)),
    ]
