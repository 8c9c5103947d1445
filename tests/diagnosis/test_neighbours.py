"""A roof with one inverter and no sensor, judged by the roofs nearby."""

import numpy as np
import pytest
from tests.diagnosis.scenes import Scene, day, fault
from tests.support.roofs import roofs

from heliowatch.expectation.reference.neighbours import production, with_neighbours
from heliowatch.simulation import ALL_SIGNALS, Site

HISTORY, DAYS = 45, 14
ALICE_SPRINGS, OSLO = Site(-23.7, 133.9, "Australia/Darwin"), Site(59.9, 10.8, "Europe/Oslo")
EVERYONE = range(5)


class Street(Scene):
    def __init__(self, faults=None, region=ALICE_SPRINGS, days=DAYS, **options):
        self.sim, *others = roofs(day(-HISTORY), HISTORY + days, faults, region=region, **options)
        self.plant, self.days = self.sim.plant, days
        series = {other.plant.id: production(other.readings()) for other in others}
        self.readings = with_neighbours(self.sim.readings(), series)

    def causes(self):
        return [incident.cause for incident in self.scan()]


def loss(size):
    return [fault("string_loss", "inv01", 3, 30, size=size)]


def test_a_lost_string_is_found_and_costed_under_cloud():
    street = Street({0: loss(0.25)})
    (incident,) = street.scan()
    assert (incident.cause, incident.started_on) == ("underperformance", day(3))
    assert incident.lost_kwh == pytest.approx(street.true_loss("inv01"), rel=0.2)
    assert set(street.assessments["reference"]) == {"neighbours"}


TROUBLED = {
    1: loss(0.2),
    2: [fault("outage", "inv01", 2, 4), fault("data_gap", "", 8, 3)],
    3: [fault("derating", "inv01", 4, 7, size=0.3)],
}


def test_faulty_neighbours_neither_open_an_incident_nor_hide_one():
    assert Street(TROUBLED).causes() == []
    assert Street(TROUBLED | {0: loss(0.2)}).causes() == ["underperformance"]


def test_the_repair_of_the_only_neighbour_is_no_loss():
    assert Street({1: [fault("string_loss", "inv01", -6, 12)]}, count=2).causes() == []


@pytest.mark.parametrize(
    ("trouble", "alone", "together"),
    [
        (fault("derating", "inv01", 3, 3, size=0.3), "derating", "curtailment"),
        (fault("trip", "inv01", 3, hours=(11.25, 13)), "outage", "grid_outage"),
    ],
)
def test_what_the_whole_street_shares_is_no_equipment_fault(trouble, alone, together):
    assert Street({0: [trouble]}, weather="clear").causes() == [alone]
    assert Street(dict.fromkeys(EVERYONE, (trouble,)), weather="clear").causes() == [together]


def test_snow_that_leaves_one_roof_last_is_snow():
    snow = {n: [fault("snow", "", 3, 2 if n else 4, size=1.0)] for n in EVERYONE}
    assert Street(snow, region=OSLO).causes() == ["snow"]


def test_a_neighbour_whose_clock_is_off_serves_as_well():
    street = Street({0: loss(0.2)}, count=2)
    on_time = street.scan()
    late = np.roll(street.readings.values("neighbour=roof1")[:, 0], 3)
    street.readings = with_neighbours(street.readings, {"roof1": late})
    assert [one.opened_on for one in street.scan()] == [one.opened_on for one in on_time] != []


def test_distant_neighbours_show_only_larger_losses():
    smallest = []
    for km in 0.05, 25:
        street = Street(km=km)
        assert street.causes() == []
        smallest.append(np.nanmedian(street.assessments["smallest_loss"]))
    assert smallest[0] < 0.06 < smallest[1]


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [(loss(0.25), "underperformance"), ([fault("derating", "inv01", 3, 7, size=0.45)], "derating")],
)
def test_the_other_clouds_of_distant_neighbours_do_not_hide_a_fault(trouble, cause):
    assert Street({0: trouble}, km=8, days=30, seed=7).causes() == [cause]


def test_a_plant_with_a_sensor_is_judged_as_without_neighbours():
    street = Street({0: loss(0.2)}, signals=ALL_SIGNALS)
    found, assessments = street.scan(), street.assessments
    street.readings = street.sim.readings()
    assert found == street.scan() != []
    assert assessments.equals(street.assessments)
