"""The watch reads the day so far from each kind of source, and stores nothing of it."""

from contextlib import closing
from datetime import UTC, date, datetime

import numpy as np
import pytest
from tests.support.exports import sunny

from heliowatch.airflow.workspace import open_workspace
from heliowatch.pipeline.watch import today
from heliowatch.sources.access import Access
from heliowatch.sources.contract import Unavailable
from heliowatch.sources.fetching.budget import Budget
from heliowatch.sources.services.contract import Quota

NOON = datetime(2024, 5, 4, 12, tzinfo=UTC)


def samples(until):
    rows = sunny("2024-05-01", 4, "15min")[["timestamp", "power_ac"]].assign(device="inv1")
    return rows[rows["timestamp"] < until]


def read(station):
    with closing(open_workspace(station.config)) as workspace:
        [plant] = workspace.plants()
        fetched = today.fetch(workspace, [plant], NOON)
        access = Access(workspace.fleet, workspace.connections, workspace.replies, {})
        with closing(access):
            return today.Today(workspace, access, NOON, fetched).readings(plant)


@pytest.mark.parametrize("kind", ["folder", "sqlite", "vcom", "huawei", "solaredge"], indirect=True)
def test_the_day_so_far_is_read_and_left_to_the_night(kind, station):
    kind.hold(samples("2024-05-03 22:00Z"))
    station.night("2024-05-03")
    stored = station.stored()
    kind.hold(held := samples(NOON))
    morning = held[held["timestamp"] >= "2024-05-03 22:00Z"]["power_ac"]
    assert np.nansum(read(station).values("power_ac")) == pytest.approx(morning.sum(), rel=1e-3)
    assert station.stored().equals(stored)


@pytest.mark.parametrize("kind", ["vcom"], indirect=True)
def test_watches_leave_the_night_its_calls(kind, station):
    kind.stand_in.per_day = 20
    kind.hold(samples(NOON))
    station.night("2024-05-03")
    read(station)
    with pytest.raises(Unavailable, match="not asked"):
        for _ in range(20):
            read(station)
    kind.hold(samples("2024-05-05 00:00Z"))
    assert station.night("2024-05-04")["field"].state == "ok"


@pytest.mark.parametrize(("allowed", "hours"), [(3000, 1), (700, 4), (400, None)])
def test_a_months_spare_calls_are_spread_over_its_days(allowed, hours):
    """On 1 June, 30 nights of 12 calls and 5 spare ones leave 335 of 700: 3 watches a day."""
    budget = Budget(Quota(allowed, "month"), {}, 12, date(2024, 6, 1), 4)
    assert budget.hours_between_watches(3) == hours
