from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from tests.support.desk import EMAIL, SLACK, Desk, fault, may, text_of

from heliowatch.pipeline import verdicts
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.nightly.scan import Request, scan
from heliowatch.pipeline.queries import incidents
from heliowatch.storage import outbox
from heliowatch.storage.records import outcomes


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def test_a_warning_says_which_what_since_when_the_cost_why_and_what_to_do(tmp_path):
    desk = Desk(tmp_path, alerts=[EMAIL])
    name = desk.scan(fault())["inv07"]
    assert (
        "[New] north-field / inv07: string loss (severity 3, act this week) "
        "24% under expected since 12 May, a loss of 310 kWh (about 52 kWh a day), worth 31 EUR. "
        "DC current is down and voltage is normal. Action: Check the string fuses and connectors. "
        f"https://airflow.example.org/heliowatch/incidents/{name}"
    ) in desk.told()


def test_each_turn_of_an_incident_is_told_once(desk):
    assert desk.told() is None
    for incident, word in [
        (fault(severity=2), "1 new incident"),
        (fault(severity=2, lost_kwh=400, last_seen_on=may(18)), None),
        (fault(severity=4), "1 incident escalated"),
        (fault(severity=4, closed_on=may(17)), "1 incident resolved"),
        (fault(severity=4, last_seen_on=may(22)), "1 incident reopened"),
        (None, "1 incident withdrawn"),
        (fault(), "1 new incident"),
    ]:
        desk.scan(*filter(None, [incident]))
        told = desk.told()
        assert word in told if word else told is None
        assert desk.told() is None


def test_a_severity_that_a_rescan_lowers_and_raises_is_no_news(desk):
    desk.scan(fault(severity=3))
    desk.night()
    for severity in (2, 3):
        desk.scan(fault(severity=severity))
        assert desk.told() is None


def test_snow_that_turns_out_to_be_equipment_is_told_again(desk):
    desk.scan(fault(cause="snow"))
    assert "No visit is needed" in desk.told()
    desk.scan(fault(cause="outage"))
    assert "New diagnosis" in desk.told()


def test_of_a_replay_only_what_is_still_open_is_announced(desk):
    desk.scan(fault("inv07", closed_on=may(17)), fault("inv08"), live=False)
    told = desk.told()
    assert "inv08" in told
    assert "inv07" not in told
    desk.scan(fault("inv08"), live=False)
    assert desk.told() is None


def test_a_backfill_that_disproves_a_resolved_incident_is_silent(desk):
    desk.scan(fault(closed_on=may(17)))
    desk.night()
    desk.scan(live=False)
    assert desk.told() is None


def test_a_short_fault_in_caught_up_nights_is_told_though_over(desk):
    desk.scan(fault(closed_on=may(17)), day=20)
    assert "opened and resolved" in desk.told()
    assert desk.told() is None
    desk.scan(fault(closed_on=may(22), last_seen_on=may(22)), day=25)
    assert "from 12 May to 22 May" in desk.told()


def test_a_new_route_hears_of_what_is_open_and_not_of_what_is_over(desk):
    desk.scan(fault("inv07", closed_on=may(17)), fault("inv08"))
    desk.night()
    desk.configure(alerts=[SLACK, EMAIL])
    told = desk.told()
    assert "inv08" in told
    assert "inv07" not in told


def test_routes_choose_by_plant_category_and_severity(tmp_path):
    routes = {"south": {"plants": "south"}, "data": {"categories": ["data"]}}
    routes |= {"urgent": {"min_severity": 4}, "nothing": {"plants": []}}
    alerts = [SLACK | {"conn_id": name} | keys for name, keys in routes.items()]
    desk = Desk(tmp_path, ["north-field", "south"], alerts=alerts)
    desk.scan(fault("inv07", cause="data_gap"), fault("inv08", severity=4))
    desk.scan(fault("inv09"), plant="south")
    heard = {
        name: [device for device in ("inv07", "inv08", "inv09") if device in text_of(message)]
        for name, message in desk.night()
    }
    assert heard == {"south": ["inv09"], "data": ["inv07"], "urgent": ["inv08"]}


def test_an_incident_is_new_to_a_route_when_it_reaches_its_severity(tmp_path):
    desk = Desk(tmp_path, alerts=[SLACK | {"min_severity": 3}])
    desk.scan(fault("inv07", severity=2), fault("inv08", severity=2))
    assert desk.told() is None
    desk.scan(fault("inv07", severity=3), fault("inv08", severity=2, closed_on=may(17)))
    told = desk.told()
    assert "1 new incident." in told
    assert "inv08" not in told


def test_two_routes_to_the_same_people_make_one_message(tmp_path):
    desk = Desk(tmp_path, alerts=[SLACK | {"categories": "data"}, SLACK | {"min_severity": 3}])
    desk.scan(fault("inv07"), fault("inv08", cause="data_gap", severity=1))
    assert "2 new incidents" in desk.told()


def test_maintenance_hides_what_ends_inside_it_but_not_what_outlasts_it(tmp_path):
    window = {"plant": "north-field", "inverters": ["inv07", "inv08"]}
    desk = Desk(tmp_path, maintenance=[window | {"start": may(12), "end": may(18)}])
    desk.scan(fault("inv07"), fault("inv08"), fault("inv09"))
    assert "1 new incident." in desk.told()
    desk.scan(fault("inv07", closed_on=may(17)), fault("inv08"), fault("inv09"), day=18)
    assert desk.told() is None
    desk.scan(fault("inv07", closed_on=may(17)), fault("inv08"), fault("inv09"), day=19)
    told = desk.told()
    assert "inv08" in told
    assert "inv07" not in told


def test_a_snooze_holds_news_back_and_ends_with_a_reminder(desk, monkeypatch):
    names = desk.scan(fault("inv07", severity=2), fault("inv08", severity=2))
    desk.night()
    until = incidents.today() + timedelta(days=3)
    for name in names.values():
        verdicts.record(desk.workspace, name, "snooze", "ana", until=until)
    desk.scan(fault("inv07", severity=3), fault("inv08", severity=2))
    assert desk.told() is None
    monkeypatch.setattr(incidents, "today", lambda: until)
    assert "1 incident escalated, 1 no longer snoozed" in desk.told()
    assert desk.told() is None


def test_a_false_warning_stays_quiet_unless_it_gets_worse(desk):
    names = desk.scan(fault("inv07", severity=2), fault("inv08", severity=2))
    desk.night()
    for name in names.values():
        verdicts.record(desk.workspace, name, "false", "ana")
    desk.scan(fault("inv07", severity=4), fault("inv08", severity=2, closed_on=may(17)))
    told = desk.told()
    assert "1 incident escalated." in told
    assert "inv08" not in told


def test_a_plant_that_is_not_assessed_is_told_when_that_changes(desk):
    desk.scan(day=18, reason="no data", energy=None)
    assert "north-field  No data." in desk.told()
    desk.scan(day=19, reason="no data", energy=None)
    assert desk.told() is None
    desk.scan(day=20)
    assert "1 plant assessed again" in desk.told()


def test_a_whole_plants_data_gap_is_told_as_the_gap_alone(desk):
    gap = {"device": "", "cause": "data_gap", "category": "data", "symptom": "silence"}
    desk.scan(fault(**gap), day=18, reason="no data", energy=None)
    told = desk.told()
    assert "whole plant: data gap" in told and "assessed" not in told
    desk.scan(fault(**gap), day=19, reason="no data", energy=None)
    assert desk.told() is None
    desk.scan(fault(**gap, closed_on=may(19)), day=20)
    told = desk.told()
    assert "1 incident resolved" in told and "assessed" not in told


@pytest.mark.parametrize("route", [EMAIL, SLACK])
def test_without_an_address_to_link_to_the_incidents_id_is_given(tmp_path, route):
    desk = Desk(tmp_path, alerts=[route], airflow_url=None)
    name = desk.scan(fault())["inv07"]
    assert f"Incident {name}" in desk.told()


def test_dark_days_are_news_only_after_a_week(desk):
    heard = []
    for day in range(18, 27):
        desk.scan(day=day, reason="too dark", energy=3.0)
        heard += [day] if desk.told() else []
    assert heard == [24]


def test_a_failed_scan_does_not_pass_for_a_quiet_night(desk):
    failure = outcomes.Outcome("north-field", "scan", "failed", "disk full")
    with desk.workspace.db.write() as connection:
        outcomes.record(connection, [failure])
    assert "The scan stage failed: disk full." in desk.told()


def test_a_digest_comes_once_a_night_with_what_is_still_open(tmp_path):
    desk = Desk(tmp_path, alerts=[SLACK | {"digest": True}])
    assert "Nothing new." in desk.told()
    desk.scan(fault(), day=18)
    assert "1 new incident." in desk.told()
    assert desk.told() is None
    desk.scan(fault(), day=19)
    assert "Nothing new, 1 incident still open." in desk.told()


def test_tasks_that_queue_at_once_queue_one_message(desk):
    desk.scan(fault())
    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(queue_messages, [desk.workspace] * 4)) == [0, 0, 0, 1]


def test_a_crash_while_queueing_loses_nothing(desk, monkeypatch):
    desk.scan(fault(closed_on=may(17)))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(outbox, "add", lambda *_: 1 / 0)
        queue_messages(desk.workspace)
    assert "inv07" in desk.told()


def test_an_open_incident_that_has_paused_says_when_it_was_last_seen(desk):
    desk.scan(fault("inv07", last_seen_on=may(14)), fault("inv08", last_seen_on=may(17)), day=17)
    paused, lasting = desk.told().split("inv08")
    assert "since 12 May, last seen on 14 May," in paused
    assert "since 12 May," in lasting


def test_a_scan_that_waits_for_a_failed_stage_does_not_pass_for_a_quiet_night(desk):
    with desk.workspace.db.write() as connection:
        outcomes.record(connection, [outcomes.Outcome("north-field", "ingest", "failed", "no key")])
    scan(desk.workspace, desk.workspace.plants(), Request(last=may(18), live=True))
    told = desk.told()
    assert "1 plant not assessed" in told
    assert "The ingest stage failed: no key." in told


def test_the_subject_names_what_must_be_done_today_before_a_larger_loss(desk):
    desk.scan(fault("inv07", severity=2, lost_kwh=900), fault("inv08", severity=4, lost_kwh=50))
    [(_, message)] = desk.night()
    assert message["text"].endswith("string loss, severity 4: north-field / inv08, and 1 more")


def test_the_subject_says_that_an_incident_is_resolved(desk):
    desk.scan(fault(severity=4, closed_on=may(17)), day=20)
    [(_, message)] = desk.night()
    assert message["text"].endswith("severity 4 (resolved): north-field / inv07")
    assert "act today" not in text_of(message)


def test_a_message_is_in_order_of_severity_and_then_of_the_loss_per_day(tmp_path):
    desk = Desk(tmp_path)
    desk.scan(
        fault("old", severity=2, lost_kwh=9000, daily_kwh=90),
        fault("slow", severity=3, lost_kwh=800, daily_kwh=10),
        fault("fast", severity=3, lost_kwh=100, daily_kwh=50),
        fault("fixed", severity=4, lost_kwh=700, daily_kwh=700, closed_on=may(17)),
    )
    text = desk.told()
    order = ["fast", "slow", "old", "fixed"]
    assert sorted(order, key=lambda device: text.index(f"/ {device}:")) == order
