"""A memory that release 1.0.0 stored in the middle of a loss goes on with the same incidents."""

import pandas as pd
from tests.diagnosis.scenes import Scene, day, fault

from heliowatch import expectation
from heliowatch.diagnosis.calibration import calibrate
from heliowatch.diagnosis.diagnose import diagnose
from heliowatch.diagnosis.incidents.state import Memory
from heliowatch.domain.learning import History
from heliowatch.upgrade.memory import upgraded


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


def go_on(readings, **old):
    """The incidents after days 20 to 29."""
    empty = {"sensors": {}, "dead": {}, "plant": {}, "unannounced": [], "returned": []}
    memory = Memory.model_validate(
        upgraded(empty | {"verdicts_taken": [], "last_day": str(day(19))} | old)
    )
    before = readings.between(day(-25), day(-1))
    healthy = pd.DataFrame(True, before.days, readings.plant.inverter_ids)
    expected = expectation.expect(expectation.fit(History(before, healthy), 0), readings)
    memory = calibrate(memory, History(expected.between(day(-25), day(19)), healthy))
    return diagnose(memory, expected.between(day(20), day(29)), {}).incidents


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
    found = go_on(readings, inverters={"inv01": one, "inv02": two}, incidents=[first, second])
    assert [(one.key, one.cause, one.closed_on) for one in found] == [
        (("inv01", "loss", day(2)), "string_loss", day(25)),
        (("inv02", "loss", day(2)), "soiling", day(25)),
    ]


def test_a_loss_that_an_operator_has_just_accepted_is_not_found_again():
    readings = Scene([fault("string_loss", "inv01", 18, 12)], days=30).readings
    incident, inverter = stored("inv01", "string_loss", 0)
    incident |= dict.fromkeys(
        ["started_on", "opened_on", "last_seen_on", "closed_on"], str(day(18))
    )
    review = f"new_normal {day(18)}T00:00:00+02:00 inv01"
    found = go_on(
        readings, inverters={"inv01": inverter}, incidents=[incident], verdicts_taken=[review]
    )
    assert [(one.opened_on, one.closed_on) for one in found] == [(day(18), day(18))]
