"""A roof with one inverter and no sensor, judged by the roofs nearby."""

import numpy as np
import pytest
from tests.diagnosis.scenes import Scene, day, fault
from tests.support.roofs import roofs

from heliowatch.expectation.neighbours import production, with_neighbours
from heliowatch.simulation import ALL_SIGNALS, WINDSOR

HISTORY, DAYS = 45, 14
EVERYONE = range(5)


class Street(Scene):
    def __init__(self, faults=None, history=HISTORY, **options):
        self.sim, *others = roofs(day(-history), history + DAYS, faults, **options)
        self.plant, self.days = self.sim.plant, DAYS
        series = {other.plant.id: production(other.readings()) for other in others}
        self.readings = with_neighbours(self.sim.readings(), series)

    def causes(self):
        return [incident.cause for incident in self.scan()]


def loss(size):
    return [fault("string_loss", "inv01", 3, 30, size=size)]


def test_a_loss_of_a_tenth_is_found_and_costed_under_cloud():
    street = Street({0: loss(0.1)})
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
    assert Street(snow, region=WINDSOR).causes() == ["snow"]


def test_distant_neighbours_show_only_larger_losses():
    smallest = []
    for km in 0.3, 25:
        street = Street(km=km)
        assert street.causes() == []
        smallest.append(np.nanmedian(street.assessments["smallest_loss"]))
    assert smallest[0] < 0.06 < smallest[1]


def test_a_plant_with_a_sensor_is_judged_as_without_neighbours():
    street = Street({0: loss(0.2)}, signals=ALL_SIGNALS)
    found, assessments = street.scan(), street.assessments
    street.readings = street.sim.readings()
    assert found == street.scan() != []
    assert assessments.equals(street.assessments)
