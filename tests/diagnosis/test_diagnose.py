"""Order, look-ahead, and what people tell it."""

from datetime import UTC, datetime, time

import numpy as np
import pandas as pd
from tests.diagnosis.scenes import Scene, day, fault, told

from heliowatch import expectation
from heliowatch.diagnosis.diagnose import diagnose
from heliowatch.diagnosis.incidents.state import Memory
from heliowatch.diagnosis.training_days import training_days
from heliowatch.domain.entries import Entry
from heliowatch.domain.incidents import Incident
from heliowatch.domain.learning import Model
from heliowatch.simulation import make_plant

FAULTS = [fault("string_loss", "inv01", 3, 15, size=0.06), fault("trip", "inv02", 8)]


def at(number, hour=0):
    return datetime.combine(day(number), time(hour), UTC)


def test_later_data_changes_no_earlier_verdict():
    whole, spoiled = Scene(FAULTS, weather="generated"), Scene(FAULTS, weather="generated")
    for device in spoiled.plant.inverter_ids[1:]:
        spoiled.lose(device, 11, 21, 0.3)
    spoiled.change("poa_global", "station", 11, 21, 1.5)
    cut = Scene(FAULTS, weather="generated", days=11)
    for scene in (whole, spoiled, cut):
        scene.scan(every=7)
    assert "incident" in set(cut.assessments["status"])
    assert not whole.assessments.equals(spoiled.assessments)
    for scene in (whole, spoiled):
        pd.testing.assert_frame_equal(scene.assessments.loc[: day(10)], cut.assessments)


def test_days_one_by_one_equal_days_together():
    readings = expectation.expect(Model(), Scene(FAULTS, history=5).readings)
    together = diagnose(Memory(), readings, {})
    memory = Memory()
    for today in readings.days:
        stored = diagnose(memory, readings.between(today, today), {}).memory
        memory = Memory.model_validate_json(stored.model_dump_json())
    assert together.incidents
    assert memory == together.memory


def test_planned_work_is_silent():
    scene = Scene([fault("outage", "inv01", 4, 2), fault("outage", "inv02", 4, 2)])
    incidents = scene.scan(entries=[Entry("planned", "inv01", at(4), at(6))])
    assert told(incidents) == [("inv02", "outage")]
    assert scene.assessments.loc[(day(4), "inv01"), "reason"] == "planned work"


def test_accepted_level_closes_the_incident_and_is_watched_from_then_on():
    scene = Scene([fault("string_loss", "inv01", 2, 40, size=0.25)], days=35)
    scene.lose("inv01", 27, 34, 0.8)
    accepted, new = scene.scan(every=7, entries=[Entry("new_normal", "inv01", at(8, 9))])
    assert (accepted.started_on, accepted.closed_on) == (day(2), day(7))
    assert new.started_on == day(27)


def test_one_detector_alone_can_decide():
    readings = expectation.expect(Model(), Scene([], make_plant(1), history=0, days=4).readings)
    index = pd.MultiIndex.from_product([readings.days, ["inv01"]])
    flags = {"som_kpi": pd.DataFrame({"flag": [np.nan, 1, 1, 0]}, index)}
    result = diagnose(Memory(), readings, flags, decision="som_kpi")
    [incident] = result.incidents
    assert (incident.opened_on, incident.closed_on) == (day(1), day(2))
    assert list(result.assessments["status"]) == ["not_assessed", "incident", "incident", "healthy"]


def incident(device, symptom, first, last=None):
    dates = {"started_on": day(first), "opened_on": day(first), "last_seen_on": day(first)}
    closed = None if last is None else day(last)
    return Incident(device=device, symptom=symptom, cause="", severity=1, closed_on=closed, **dates)


def test_training_reaches_back_past_a_fault_however_long():
    days = [day(number) for number in range(1000)]
    healthy = training_days(make_plant(2), days, [incident("inv01", "loss", 400)], [])
    assert list(healthy.index[healthy["inv01"]]) == days[35:400]
    assert list(healthy.index[healthy["inv02"]]) == days[635:]


def test_training_follows_the_logbook_and_the_operators():
    days = [day(number) for number in range(10)]
    incidents = [incident("inv01", "loss", 1, 2), incident("inv01", "silence", 4, 4)]
    entries = [Entry("healthy", "inv01", at(2), at(2, 20)), Entry("fault", "", at(7, 9), at(8, 9))]
    healthy = training_days(make_plant(2), days, incidents, entries)
    assert list(healthy.index[~healthy["inv01"]]) == [day(1), day(7), day(8)]
    assert list(healthy.index[~healthy["inv02"]]) == [day(7), day(8)]
