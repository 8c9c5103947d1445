from datetime import date, datetime

import pytest
from tests.support.scanning import fleet, results, succeeded

from heliowatch.pipeline.calendar import last_due_day
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.nightly.scan import Request
from heliowatch.simulation import GREENSBORO, MADRID, SYDNEY, make_plant, simulate
from heliowatch.util.errors import HeliowatchError


def plant_in(zone):
    return make_plant(1).model_copy(update={"timezone": zone})


@pytest.mark.parametrize(
    ("zone", "now", "expected"),
    [
        ("Pacific/Kiritimati", "2024-06-01T10:30Z", "2024-06-01"),
        ("Europe/Madrid", "2024-06-01T10:30Z", "2024-05-31"),
        ("Pacific/Pago_Pago", "2024-06-01T10:30Z", "2024-05-30"),
        # The day of 23 hours, and that of 25.
        ("Europe/Madrid", "2024-03-31T21:59Z", "2024-03-30"),
        ("Europe/Madrid", "2024-03-31T22:00Z", "2024-03-31"),
        ("Europe/Madrid", "2024-10-27T22:59Z", "2024-10-26"),
        ("Europe/Madrid", "2024-10-27T23:00Z", "2024-10-27"),
        # Clocks go back at midnight.
        ("America/Santiago", "2024-04-07T03:30Z", "2024-04-05"),
        ("America/Santiago", "2024-04-07T04:00Z", "2024-04-06"),
    ],
)
def test_each_plant_gets_its_own_last_complete_day(zone, now, expected):
    period = Request(now=datetime.fromisoformat(now)).period(plant_in(zone))
    assert [str(day) for day in period] == [expected, expected]


def test_day_that_has_not_ended_is_not_scanned():
    now, plant = datetime.fromisoformat("2024-06-01T10:30Z"), plant_in("Europe/Madrid")
    ahead = Request(date(2024, 12, 31), date(2024, 5, 1), now=now)
    assert ahead.period(plant) == (date(2024, 5, 1), date(2024, 5, 31))
    with pytest.raises(HeliowatchError, match="2024-06-01 has not ended"):
        Request(date(2024, 6, 1), now=now).period(plant)


def test_models_fall_due_on_a_calendar_counted_from_a_sunday_in_1970():
    assert last_due_day(date(2024, 5, 11), 7) == date(2024, 5, 5)
    assert last_due_day(date(2024, 5, 12), 7) == date(2024, 5, 12)
    assert last_due_day(date(1970, 2, 28), 28) == date(1970, 2, 1)


@pytest.mark.parametrize(("site", "change"), [(MADRID, 31), (GREENSBORO, 10), (SYDNEY, 38)])
def test_days_around_a_clock_change_are_healthy_and_keep_their_energy(tmp_path, site, change):
    first = date.fromordinal(date(2024, 2, 29).toordinal() + change - 3)
    made = simulate(make_plant(2, site=site), first, 5, weather="clear")
    workspace = fleet(tmp_path, made)
    succeeded(replay(workspace, workspace.plants(), made.days[2], made.days[4]))
    days = results(workspace)["days"]
    assert [row["status"] for row in days] == ["healthy"] * 6
    for row in days:
        truth = made.truth.loc[(row["day"], row["device"]), "energy_kwh"]
        assert row["energy_kwh"] == pytest.approx(truth, rel=1e-3)
