"""Each fault gives one incident, with its cause, its days and its cost."""

import pytest
from tests.diagnosis.scenes import Scene, day, fault, told

from heliowatch.simulation import AC_ONLY, NO_SENSOR, SYDNEY, make_plant


@pytest.mark.parametrize(
    ("kind", "size", "days", "cause", "delay", "severity"),
    [
        ("outage", None, 3, "outage", 0, 4),
        ("trip", None, 1, "outage", 0, 2),
        ("string_loss", 0.25, 8, "string_loss", 0, 3),
        ("string_loss", 0.05, 8, "string_loss", 3, 2),
        ("voltage_loss", 0.08, 8, "voltage_loss", 1, 2),
        ("derating", 0.45, 8, "derating", 0, 3),
    ],
)
def test_fault_is_one_incident_with_its_days_and_cost(kind, size, days, cause, delay, severity):
    scene = Scene([fault(kind, "inv02", 5, days, **({"size": size} if size else {}))])
    [incident] = scene.scan()
    assert (incident.device, incident.cause, incident.severity) == ("inv02", cause, severity)
    assert (incident.started_on, incident.closed_on) == (day(5), day(4 + days))
    assert incident.opened_on <= day(5 + delay)
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv02"), rel=0.2)


def test_creeping_loss_is_soiling():
    scene = Scene([fault("soiling", "inv03", 2, 30)], days=36)
    [incident] = scene.scan(every=7)
    assert (incident.device, incident.cause, incident.closed_on) == ("inv03", "soiling", day(31))


def test_very_slow_dirt_is_not_learned_by_weekly_training():
    faults = [fault("soiling", "", 0, 70, size=0.12)]
    [incident] = Scene(faults, make_plant(3), history=30, days=70).scan(every=7)
    assert (incident.device, incident.cause) == ("", "soiling")
    assert incident.started_on < day(25)


def test_overheating_warns_before_the_failure_and_stays_overheating():
    scene = Scene([fault("overheating", "inv01", 3, 10), fault("outage", "inv01", 13, 2)])
    [incident] = scene.scan()
    assert (incident.cause, incident.severity) == ("overheating", 4)
    assert incident.opened_on <= day(8)
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv01"), rel=0.1)


def test_trips_within_a_week_are_one_incident_and_a_later_one_is_another():
    trips = [fault("trip", "inv02", start) for start in (1, 4, 10, 20)]
    first, second = Scene(trips).scan()
    assert (first.opened_on, first.closed_on, first.severity) == (day(1), day(10), 3)
    assert second.opened_on == day(20)


@pytest.mark.parametrize(
    ("kind", "cause"),
    [("outage", "outage"), ("voltage_loss", "voltage_loss"), ("string_loss", "string_loss")],
)
def test_lasting_incident_hides_no_new_fault(kind, cause):
    scene = Scene([fault("string_loss", "inv02", 1, 21, size=0.1), fault(kind, "inv02", 11, 6)])
    old, new = scene.scan()
    assert (old.cause, old.closed_on) == ("string_loss", None)
    assert (new.cause, new.started_on, new.closed_on) == (cause, day(11), day(16))
    assert old.lost_kwh + new.lost_kwh == pytest.approx(scene.true_loss("inv02"), rel=0.15)


def test_fault_is_never_learned_as_normal():
    scene = Scene([fault("string_loss", "inv01", 2, 200, size=0.08)], make_plant(3), days=120)
    [incident] = scene.scan(every=20)
    assert (incident.closed_on, incident.last_seen_on) == (None, day(119))


def test_one_string_of_many_is_named():
    [incident] = Scene([fault("string_loss", "inv04", 5, 8, size=1 / 32)], strings=32).scan()
    assert (incident.cause, incident.closed_on) == ("string_loss", day(12))
    assert "String 1 " in incident.reasons[-1]


@pytest.mark.parametrize(
    ("plant", "options", "cause"),
    [
        (make_plant(4), {"signals": AC_ONLY}, "underperformance"),
        (make_plant(4), {"signals": NO_SENSOR}, "string_loss"),
        (make_plant(2), {"signals": NO_SENSOR}, "string_loss"),
        (make_plant(1), {}, "string_loss"),
        (make_plant(1), {"signals": AC_ONLY}, "underperformance"),
        (make_plant(4, planes=[(10, 180), (35, 120), (35, 240)]), {}, "string_loss"),
        (make_plant(4, tracker=True), {}, "string_loss"),
        (make_plant(4, ac_kw=65), {}, "string_loss"),
        (make_plant(4, site=SYDNEY), {}, "string_loss"),
        (make_plant(4), {"step_minutes": 60}, "string_loss"),
        (make_plant(4), {"weather": "generated"}, "string_loss"),
    ],
)
def test_works_with_what_a_plant_has(plant, options, cause):
    faults = [fault("string_loss", "inv01", 3, 7, size=0.3), fault("outage", "inv01", 17, 2)]
    incidents = Scene(faults, plant, **options).scan()
    assert told(incidents) == [("inv01", cause), ("inv01", "outage")]


def test_ceiling_is_seen_with_no_sensor_and_no_peer():
    faults = [fault("derating", "inv01", 5, 7, size=0.35)]
    scene = Scene(faults, make_plant(1), signals=AC_ONLY, weather="generated")
    assert told(scene.scan()) == [("inv01", "derating")]


def test_first_night_judges_by_ratings_and_peers_and_says_what_it_cannot():
    faults = [fault("underperformance", "inv01", 0, 22, size=0.4), fault("outage", "inv02", 0)]
    scene = Scene(faults, make_plant(5), history=0)
    weak, dead = scene.scan(every=7)
    assert told([weak, dead]) == [("inv01", "underperformance"), ("inv02", "outage")]
    assert (weak.opened_on, weak.closed_on, dead.opened_on) == (day(0), None, day(0))
    assert "too little history" in scene.assessments.loc[(day(0), "inv03"), "reason"]
    assert scene.assessments.loc[(day(10), "inv03"), "status"] == "healthy"


def test_fault_from_before_the_first_scan_opens_on_it_with_its_true_start():
    faults = [fault("outage", "inv01", -3, 6), fault("outage", "inv02", -12, 2)]
    [incident] = Scene(faults).scan()
    assert (incident.device, incident.started_on, incident.opened_on) == ("inv01", day(-3), day(0))


@pytest.mark.parametrize(("history", "start"), [(60, -8), (150, -30)])
def test_loss_from_before_the_first_scan_is_not_learned_by_the_first_model(history, start):
    faults = [fault("string_loss", "inv02", start, 60, size=0.1)]
    scene = Scene(faults, make_plant(3), history, days=10, weather="generated")
    [incident] = scene.scan(every=7)
    assert (incident.started_on, incident.opened_on) == (day(start), day(0))
    assert incident.lost_kwh == pytest.approx(scene.true_loss("inv02"), rel=0.2)


def test_sensitivity_sets_the_smallest_loss():
    scene = Scene([fault("string_loss", "inv01", 3, 12, size=0.03)], noise=0.5)
    assert scene.scan() == []
    assert told(scene.scan(sensitivity="high")) == [("inv01", "string_loss")]


def test_small_voltage_loss_shows_on_top_of_dirt():
    faults = [fault("soiling", "inv02", 0, 40), fault("voltage_loss", "inv02", 28, 8, size=0.06)]
    incidents = Scene(faults, days=40, weather="generated").scan()
    assert told(incidents) == [("inv02", "soiling"), ("inv02", "voltage_loss")]


def test_long_outage_is_told_from_its_first_day():
    [incident] = Scene([fault("outage", "inv02", 2, 5)], days=8).scan()
    assert "on 3 Apr onwards" in incident.reasons[0]


@pytest.mark.parametrize(
    ("spells", "summary", "words"),
    [
        ([(11, 13)], "no production for 2 h", "No production from 11:00 to 13:00"),
        ([(11, 12), (14, 14.5)], "no production for 1 h 30 min", "repeatedly from 11:00 to 14:30"),
    ],
)
def test_stop_is_told_with_its_length_and_its_hours(spells, summary, words):
    [incident] = Scene([fault("trip", "inv02", 2, hours=one) for one in spells], days=4).scan()
    assert incident.summary == summary
    assert words in incident.reasons[0]
