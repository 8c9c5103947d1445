"""`heliowatch init` from a query or a vendor's account."""

import pandas as pd
import pytest
from tests.support.exports import sunny
from tests.support.sources.kinds import QUERY, WRONG
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.fleet import load_fleet

SAMPLES = pd.concat([sunny("2024-05-01", 10, "30min", f"inv{n}") for n in (1, 2)])
SAMPLES = SAMPLES[["timestamp", "device", "power_ac"]]
vendors = pytest.mark.parametrize("kind", ["vcom", "huawei", "solaredge"], indirect=True)
sqlite = pytest.mark.parametrize("kind", ["sqlite"], indirect=True)


def init(station, *options):
    common = ["init", "--conn-id", "source", "--output", str(station.config), "--force"]
    result = CliRunner().invoke(build_app(), [*common, *options])
    return str(result.exception) if result.exception else result.stdout


@vendors
def test_an_account_is_drafted_and_the_draft_works(kind, station):
    kind.stand_in.sites.update({"A1": SAMPLES, "007": SAMPLES[SAMPLES.device == "inv1"]})
    said = init(station, "--api", kind.source["api"], "--timezone", "Europe/Madrid")
    assert "for 2 plant(s)" in said and "Still needed" not in said
    small, large = load_fleet(station.config).plants
    assert (small.id, small.latitude, small.sources[0].site) == ("Plant 007", 40.4, "007")
    assert [(one.id, one.dc_kw) for one in large.inverters] == [("inv1", 10), ("inv2", 10)]
    station.config.write_text(station.config.read_text().replace("site:", "history_days: 0, site:"))
    assert station.night("2024-05-10")["Plant A1"].state == "ok"
    assert set(station.stored("Plant A1").device) == {"inv1", "inv2"}


@pytest.mark.parametrize(
    ("kind", "sites"), [("huawei", 101), ("solaredge", 1001)], indirect=["kind"]
)
def test_every_page_of_sites_is_listed(kind, station, sites):
    kind.stand_in.sites.update(dict.fromkeys(map(str, range(sites)), SAMPLES[:1]))
    said = init(station, "--api", kind.source["api"], "--plant", str(sites - 1))
    assert "for 1 plant(s)" in said
    assert ("timezone of 'Plant 100'" in said) == (kind.source["api"] == "huawei")


@pytest.mark.parametrize("kind", ["vcom"], indirect=True)
def test_a_draft_that_runs_out_of_quota_says_where_to_go_on(kind, station):
    kind.stand_in.sites.update(dict.fromkeys("ABC", SAMPLES))
    kind.stand_in.per_day = 9
    assert "--from-site C" in init(station, "--api", "vcom")
    assert len(load_fleet(station.config).plants) == 2
    kind.stand_in.counts.clear()
    init(station, "--api", "vcom", "--from-site", "C")
    assert [plant.id for plant in load_fleet(station.config).plants] == ["Plant C"]


@vendors
def test_a_refused_login_is_said_without_the_password(kind, station):
    station.connect(kind.connection | {"password": WRONG})
    said = init(station, "--api", kind.source["api"])
    assert "connection 'source'" in said and "s3cret" not in said


@sqlite
def test_a_query_is_drafted_from_its_latest_weeks_and_the_draft_works(kind, station):
    kind.hold(SAMPLES.assign(ac_power=SAMPLES.power_ac * 1000).drop(columns="power_ac"))
    listed = "select 'field', 40.4 as latitude, -3.7 as longitude union select 'empty', 0, 0"
    sql = QUERY.replace(" where", "\n  where")
    said = init(station, "--sql", sql, "--plants-sql", listed, "--timezone", "Europe/Madrid")
    assert "1 plant(s); 1 left out" in said and "--to 2024-05-10" in said
    (plant,) = load_fleet(station.config).plants
    assert (plant.id, plant.latitude, plant.sources[0].sql) == ("field", 40.4, sql)
    assert [one.dc_kw for one in plant.inverters] == pytest.approx([10, 10], rel=0.1)
    station.night("2024-05-10")
    assert station.stored().power_ac.sum() == pytest.approx(SAMPLES.power_ac.sum())


@sqlite
@pytest.mark.parametrize("zone", ["UTC", "Europe/Madrid"])
def test_a_table_of_local_times_is_told_from_one_in_utc(kind, station, zone):
    written = SAMPLES.timestamp.dt.tz_convert(zone).dt.tz_localize(None)
    kind.hold(SAMPLES.assign(timestamp=written.dt.tz_localize("UTC")))
    place = ["--latitude", "40.4", "--longitude", "-3.7", "--timezone", "Europe/Madrid"]
    init(station, "--sql", QUERY, "--plant", "field", *place)
    (source,) = load_fleet(station.config).plants[0].sources
    assert (source.timezone or "UTC", source.clock_shifts) == (zone, [])
    station.night("2024-05-10")
    stored = station.stored()
    peak = stored.timestamp[stored.power_ac.idxmax()]
    assert peak == SAMPLES.timestamp.iloc[SAMPLES.power_ac.argmax()]


@sqlite
def test_a_place_that_is_not_given_is_guessed_from_the_sun(kind, station):
    kind.hold(SAMPLES)
    init(station, "--sql", "select * from samples")
    (plant,) = load_fleet(station.config).plants
    assert (plant.latitude, plant.longitude) == pytest.approx((40.4, -3.7), abs=6)


@sqlite
@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--sql", QUERY], "Name the plants with --plant"),
        (["--sql", "select * from absent"], "no such table"),
        (["--api", "vcmo"], "Did you mean 'vcom'"),
        ([], "give one of FOLDER, --sql and --api"),
    ],
)
def test_a_mistake_is_explained(kind, station, options, said):
    assert said in init(station, *options)
