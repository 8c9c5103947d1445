from datetime import date

from tests.support.desk import Desk, fault

from heliowatch.domain.incidents import Incident
from heliowatch.storage.records import incidents


def may(day):
    return date(2024, 5, day)


def outage(first, last, device="inv", **changes):
    days = {"started_on": may(first), "opened_on": may(first), "last_seen_on": may(last)}
    values = {"symptom": "stop", "cause": "outage", "severity": 3, "closed_on": may(last)}
    return Incident(device=device, **days | values | changes)


def publish(connection, *found, complete=True, live_since=None):
    incidents.publish(connection, "p", found, complete=complete, live_since=live_since)
    return incidents.read(connection)


def test_id_and_operators_cause_survive_a_rescan_that_moves_the_start(connection):
    (before,) = publish(connection, outage(5, 8))
    incidents.correct_cause(connection, before.id, "curtailment")
    (after,) = publish(connection, outage(7, 9))
    assert (after.id, after.started_on) == (before.id, may(7))
    assert (after.cause, after.category, after.diagnosed_cause) == ("curtailment", "grid", "outage")
    (later,) = publish(connection, outage(7, 10), complete=False)
    assert (later.id, later.closed_on) == (before.id, may(10))


def test_disproved_incident_is_withdrawn_and_comes_back_under_its_id(connection):
    (before,) = publish(connection, outage(5, 8))
    assert publish(connection) == []
    assert incidents.get(connection, before.id).withdrawn
    assert [one.id for one in publish(connection, outage(6, 8))] == [before.id]


def test_other_days_devices_and_symptoms_are_other_incidents(connection):
    (before,) = publish(connection, outage(5, 8))
    after = publish(connection, outage(9, 9), outage(5, 8, "other"), outage(5, 8, symptom="low"))
    assert len({before.id, *(one.id for one in after)}) == 4


def test_split_incident_leaves_its_id_to_one_part(connection):
    (whole,) = publish(connection, outage(1, 20))
    first, second = publish(connection, outage(2, 3), outage(12, 20))
    assert second.id == whole.id != first.id


def test_new_incident_does_not_take_an_id_that_has_moved_on(connection):
    publish(connection, outage(1, 20))
    (moved,) = publish(connection, outage(12, 20))
    new, old = publish(connection, outage(1, 2), outage(12, 20))
    assert old.id == moved.id != new.id


def test_night_that_does_not_mention_an_incident_leaves_it_alone(connection):
    publish(connection, outage(1, 2))
    assert len(publish(connection, outage(20, 20, started_on=may(2)), complete=False)) == 2


def test_only_what_a_nightly_scan_finds_of_recent_days_is_news(connection):
    publish(connection, outage(1, 1, "replayed", closed_on=None))
    found = outage(1, 2, "replayed"), outage(3, 3, "old"), outage(20, 20, "recent")
    stored = publish(connection, *found, live_since=may(10))
    assert {one.device: (one.found_live, one.changed_live) for one in stored} == {
        "replayed": (False, True),
        "old": (False, False),
        "recent": (True, True),
    }
    incidents.drop_unnoticed(connection, "p")
    assert [one.device for one in incidents.read(connection)] == ["replayed", "recent"]


def test_a_warning_that_became_a_failure_gains_the_action_for_an_outage(tmp_path):
    desk = Desk(tmp_path)
    failed = fault("inv01", cause="anomaly", summary="failed on 17 May after warning signs")
    desk.scan(failed, fault("inv02", cause="anomaly"))
    with desk.workspace.db.read() as connection:
        advice = {one.device: one.advice for one in incidents.read(connection)}
    assert advice["inv02"].startswith("Inspect the inverter")
    assert advice["inv01"].startswith("Read the inverter's error log")
    assert advice["inv01"].endswith(advice["inv02"])
