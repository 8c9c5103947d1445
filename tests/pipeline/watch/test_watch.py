import pandas as pd
import pytest
from tests.support import panel
from tests.support.scanning import day, incidents, results
from tests.support.working_day import WorkingDay, at
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.push import push
from heliowatch.pipeline.queries import incidents as queries

ALL = ["inv01", "inv02", "inv03"]


@pytest.fixture
def site(tmp_path):
    return WorkingDay(tmp_path / "watched")


def test_a_stop_is_notified_once_and_the_night_finds_what_it_would_have_found(site, tmp_path):
    unwatched = WorkingDay(tmp_path / "unwatched")
    for one in site, unwatched:
        one.stop(["inv02"], at(1, 10), at(2, 12))
    assert site.watch(1, 10) == []
    [mail] = site.watch(1, 11, 12, 18)
    assert "north / inv02: outage (severity 4" in mail and "from 10:00 to at least 11:00" in mail
    [early] = incidents(site.workspace)
    assert panel.client(site.workspace).get(f"/incidents/{early.id}").status_code == 200

    assert site.night(1) == [] and len(unwatched.night(1)) == 1
    [carried] = incidents(site.workspace)
    assert (carried.id, carried.provisional) == (early.id, False)
    assert site.watch(2, 11) == []
    [mail] = site.watch(2, 13, 14)
    assert "production is back: north / inv02" in mail
    for number in 2, 3:
        assert site.night(number) == []
        unwatched.night(number)
        assert results(site.workspace) == results(unwatched.workspace)
    assert incidents(site.workspace)[0].closed_on == day(2)


def test_a_stop_that_returns_within_a_week_joins_its_incident_with_its_reviews(site):
    site.stop(["inv01"], at(1, 10), at(1, 13))
    site.stop(["inv01"], at(3, 12), at(4, 0))
    opened, back = site.watch(1, 11, 14)
    assert "outage" in opened and "Production is back" in back
    assert site.night(1) == site.night(2) == []
    assert len(site.watch(3, 13)) == 1
    first, second = incidents(site.workspace)
    verdicts.record(site.workspace, second.id, "assign", "ana", assignee="crew")
    assert site.night(3) == []
    [only] = incidents(site.workspace)
    assert (only.id, only.assignee, only.state) == (first.id, "crew", "open")
    assert queries.get(site.workspace, second.id).id == first.id


def test_the_night_withdraws_a_stop_that_a_corrected_export_no_longer_has(site):
    healthy = site.samples["north"].copy()
    site.stop(ALL, at(1, 11), at(2, 0))
    [mail] = site.watch(1, 12, 13)
    assert "north / whole plant: outage" in mail
    site.samples["north"] = healthy
    [mail] = site.night(1)
    assert "1 incident withdrawn" in mail and incidents(site.workspace) == []


def test_data_that_stops_in_the_afternoon_is_one_message_until_it_is_back(site):
    site.lose(at(1, 15), at(3, 11))
    assert site.watch(1, 14, 15, 16) == []
    [mail] = site.watch(1, 17, 18)
    assert "data gap" in mail and "No data has arrived since 15:00" in mail
    assert site.night(1) == site.watch(2, 12, 13) == site.night(2) == site.watch(3, 10) == []
    [mail] = site.watch(3, 12)
    assert "Data is back" in mail
    assert site.night(3) == []


def test_a_loggers_error_value_is_no_outage(site):
    rows = site.samples["north"]
    rows.loc[(rows["device"] == "inv01") & (rows["timestamp"] >= at(1, 11)), "power_ac"] = -9999.0
    assert site.watch(1, 12, 13) == []


def test_darkness_and_a_daily_export_are_skipped(site):
    assert site.watch(1, 3) == site.outcomes == []
    assert site.watch(1, 12, 16, plants=[]) == incidents(site.workspace) == []
    assert "does not arrive during the day" in site.outcomes[0].message


@pytest.mark.parametrize("excuse", [{"status": "curtailed"}, {"temp_air": -4.0}])
def test_curtailment_and_snow_send_nothing(site, excuse):
    site.stop(ALL, at(1, 0), at(2, 0))
    rows = site.samples["north"]
    [(signal, value)] = excuse.items()
    today = rows["timestamp"] >= at(1, 0)
    if signal == "temp_air":
        today &= rows[signal].notna()
        value += rows.loc[today, signal] / 10
    rows.loc[today, signal] = value
    assert site.watch(1, 12, 14) == []


def test_pushed_samples_are_classed_as_an_outage_and_watched_from_the_command_line(site):
    site.stop(["inv03"], at(1, 10), at(2, 0))
    rows = site.samples["north"]
    rows = rows[rows["timestamp"].between(at(1, 9), at(1, 11), "left")].reset_index(drop=True)
    classes = pd.Series(push(site.workspace, site.workspace.plant("north"), rows).classes)
    stopped = (rows["device"] == "inv03") & (rows["timestamp"] >= at(1, 10))
    assert ((classes == "outage") == stopped).all()

    def call(*words):
        return CliRunner().invoke(build_app(), [*words, "--config", str(site.config)])

    assert call("watch", "--at", at(1, 11).isoformat()).output == "north: inv03: outage.\n"
    assert ",north,inv03,equipment,outage,4," in call("export", "incidents").output
    assert site.messages() == []
    assert [call("watch", "--at", text).exit_code for text in ("noon", "2199-01-01")] == [2, 2]
