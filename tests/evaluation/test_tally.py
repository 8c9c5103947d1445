from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from heliowatch.domain.entries import Entry
from heliowatch.evaluation.events import warnings_of
from heliowatch.evaluation.tally import Tally
from heliowatch.pipeline.evaluate import EQUIPMENT
from heliowatch.simulation import make_plant
from heliowatch.simulation.timeline import midnight

PLANT = make_plant(2)
DAYS = [date(2024, 1, 1) + timedelta(n) for n in range(100)]


def logged(first, last, cause="string_loss", device="inv01", kind="fault"):
    start, end = (midnight(PLANT, DAYS[0] + timedelta(n)) for n in (first, last + 1))
    return Entry(kind, device, start, end, cause)


def figures(entries, flagged, unjudged=()):
    """`flagged` and `unjudged` are days of the first inverter."""
    flags = pd.DataFrame(0.0, DAYS, PLANT.inverter_ids)
    flags.iloc[list(flagged), 0] = 1
    flags.iloc[list(unjudged), 0] = np.nan
    tally = Tally(EQUIPMENT)
    tally.add(PLANT, entries, warnings_of(PLANT, flags), flags)
    return tally.figures()


def test_one_hit_is_one_event_and_one_day():
    found = figures([logged(10, 39), logged(60, 60)], flagged=[12])
    assert (found["events"], found["recall"], found["median_delay_days"]) == (2, 0.5, 2)
    assert [found[cell] for cell in ("tp", "fn", "fp", "tn")] == [1, 30, 0, 169]


def test_false_warnings_are_counted_once_per_healthy_judged_year():
    found = figures([logged(10, 19)], flagged=[50, 51, 55, 80], unjudged=range(90, 100))
    assert found["false_warnings"] == 2
    assert found["false_per_inverter_year"] == pytest.approx(2 / (180 / 365.25))


def test_lead_runs_from_the_warning_to_the_failure():
    both = [logged(30, 39, "overheating"), logged(40, 42, "outage")]
    for entries in both, both[1:]:
        found = figures(entries, flagged=range(34, 43))
        assert (found["events"], found["foretold"], found["median_lead_days"]) == (1, 1, 6)


def test_a_detector_that_always_warns_finds_nothing():
    found = figures([logged(50, 52)], flagged=range(100))
    assert (found["recall"], found["false_warnings"], found["tpr_7_day"]) == (0, 1, 1)


def test_another_inverters_fault_or_logged_snow_is_no_excuse():
    entries = [logged(10, 12, device="inv02"), logged(50, 52, "snow", device="")]
    found = figures(entries, flagged=[10, 50])
    assert (found["events"], found["found"], found["false_warnings"]) == (1, 0, 2)


def test_planned_work_and_older_faults_count_neither_way():
    found = figures([logged(-20, 5), logged(50, 50, "", kind="planned")], flagged=[0, 1, 50])
    assert (found["events"], found["false_warnings"], found["fp"], found["tn"]) == (0, 0, 0, 193)


def test_trips_that_return_within_a_week_are_one_event():
    days = [10, 16, 22, 28, 34]
    found = figures([logged(day, day, "outage") for day in days], flagged=days)
    assert (found["events"], found["found"], found["fn"]) == (1, 1, 0)


def test_an_inverters_own_fault_does_not_find_the_plants():
    found = figures([logged(10, 40, "soiling", device=""), logged(20, 22)], flagged=[20])
    assert (found["events"], found["found"]) == (2, 1)
