from datetime import date

import pandas as pd
from tests.support.roofs import roofs

from heliowatch import expectation
from heliowatch.domain.learning import History
from heliowatch.expectation.reference import neighbours
from heliowatch.simulation import Site


def test_a_roof_with_neighbours_is_expected_to_produce_nothing_in_the_polar_night():
    street = roofs(date(2024, 9, 1), 110, count=3, region=Site(70, 20, "Europe/Oslo"))
    own, *others = (roof.readings() for roof in street)
    series = {other.plant.id: neighbours.production(other) for other in others}
    readings = neighbours.with_neighbours(own, series)
    model = expectation.fit(History(readings, pd.DataFrame(True, readings.days, ["inv01"])), 0)
    assert sorted(neighbours.names(model)) == ["roof1", "roof2"]
    dark = expectation.expect(model, readings.on([date(2024, 12, 19)]))
    assert dark.values("expected_power").ravel().tolist() == [0] * 96
