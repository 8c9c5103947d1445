"""A table that drops its old rows, as a retention policy does."""

import pytest
from tests.support.exports import sunny


@pytest.mark.parametrize("kind", ["sqlite"], indirect=True)
def test_dropped_rows_stay_when_the_settings_change_and_a_row_is_corrected(kind, station):
    true = sunny("2024-05-12", 2)
    kind.hold(true)
    station.night("2024-05-13")
    true.loc[150, "power_ac"] -= 0.25
    kind.hold(true[140:])
    station.configure(field=kind.source | {"units": {"power_ac": "kW"}})
    assert station.night("2024-05-13")["field"].state == "ok"
    stored = station.stored("field")
    assert stored.timestamp.tolist() == true.timestamp.tolist()
    assert stored.power_ac.to_numpy() == pytest.approx(true.power_ac.to_numpy())
