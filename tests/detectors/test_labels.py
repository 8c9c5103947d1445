import pandas as pd
from tests.support.detectors import grid

from heliowatch.detectors.labels import fault_labels
from heliowatch.domain.entries import Entry

MIDNIGHT = pd.Timestamp("2024-03-01", tz="Europe/Madrid")


def entry(code, start, end, severity=1, device="inv01", kind="fault"):
    start, end = (h if h is None else MIDNIGHT + pd.Timedelta(hours=h) for h in (start, end))
    return Entry(kind, device, start, end, severity=severity, code=code)


def at(hours, *entries, inverter=0):
    labels, names = fault_labels(grid(2, inverters=2), entries)
    return [names[labels[int(hour * 4), inverter]] for hour in hours]


def test_the_most_severe_of_simultaneous_faults_wins():
    found = at([7, 9, 10, 11, 16], entry("fan", 8, 16), entry("trip", 10, 11, severity=3))
    assert found == ["nominal", "fan", "trip", "fan", "nominal"]


def test_of_equally_severe_faults_the_most_frequent_that_day_wins():
    first_day = entry("a", 10, 11), entry("b", 10, 11), entry("b", 14, 15)
    second_day = entry("a", 30, 40), entry("b", 34, 35)
    assert at([10, 34], *first_day, *second_day) == ["b", "a"]


def test_a_fault_without_device_or_end_covers_everything_after_it():
    assert at([4, 47], entry("grid", 5, None, device=""), inverter=1) == ["nominal", "grid"]


def test_a_brief_fault_labels_its_interval_and_its_inverter_alone():
    brief = entry("trip", 10.1, 10.1)
    assert at([9.75, 10, 10.25], brief) == ["nominal", "trip", "nominal"]
    assert at([10], brief, inverter=1) == ["nominal"]


def test_an_operator_overrules_the_logbook():
    assert at([9, 12], entry("fan", 8, 16), entry("", 8, 10, kind="healthy")) == ["nominal", "fan"]
