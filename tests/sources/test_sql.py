import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from tests.support.exports import sunny
from tests.support.sources.kinds import QUERY, each_kind

from heliowatch.fleet.queries import parameters_in

both = pytest.mark.parametrize(
    "kind", [one for one in each_kind() if one.values[0] in ("sqlite", "postgres")], indirect=True
)
sqlite = pytest.mark.parametrize("kind", ["sqlite"], indirect=True)
WIDE = pd.concat(
    [sunny("2024-05-12", 2, device=f"inv{n}", seed=n) for n in (1, 2)], ignore_index=True
)
SIGNALS = ["power_ac", "voltage_dc", "poa_global"]


def run(kind, statement):
    with closing(sqlite3.connect(kind.connection["host"])) as database, database:
        return database.execute(statement).fetchall()


def assert_holds_all(station, name="field"):
    stored = station.stored(name)
    assert stored.timestamp.tolist() == WIDE.timestamp.tolist()
    assert stored[SIGNALS].to_numpy() == pytest.approx(WIDE[SIGNALS].to_numpy())


@both
def test_a_row_for_each_value_is_read_across_chunks(kind, station, monkeypatch):
    monkeypatch.setattr("heliowatch.sources.sql.CHUNK_ROWS", 100)
    kind.hold(WIDE.melt(["timestamp", "device"], SIGNALS, "metric", "value"))
    assert station.night("2024-05-13")["field"].state == "ok"
    assert_holds_all(station)


@both
@pytest.mark.parametrize(
    "sql",
    [
        "select * from samples;",
        "select * from samples where ts >= :start -- not :end",
        "select * from samples where device like 'inv%' and plant <> ' :plant' and ts < :end",
    ],
)
def test_each_parameter_is_optional(kind, station, sql):
    station.configure(field=kind.source | {"sql": sql})
    kind.hold(WIDE[WIDE.timestamp.dt.day == 12])
    station.night("2024-05-12")
    kind.hold(WIDE)
    assert station.night("2024-05-13")["field"].state == "ok"
    assert_holds_all(station)


@pytest.mark.servers
@pytest.mark.parametrize("kind", ["postgres"], indirect=True)
def test_postgresql_s_own_types_and_casts(kind, station):
    kind.hold(WIDE)
    numbers = ", ".join(f"{name}::numeric as {name}" for name in SIGNALS)
    sql = f"select ts at time zone 'UTC' as ts, device, {numbers}, gen_random_uuid() as row_key"
    sql += " from samples where ts >= :start::timestamp and ts < :end"
    station.configure(field=kind.source | {"sql": sql})
    assert station.night("2024-05-13")["field"].state == "ok"
    assert_holds_all(station)


@sqlite
def test_a_plant_s_id_is_bound_as_text(kind, station):
    name = "O'Brien'; drop table samples; --"
    kind.hold(WIDE)
    run(kind, "update samples set plant = 'O''Brien''; drop table samples; --'")
    station.configure(**{name: kind.source, "x' or 'a' = 'a": kind.source})
    station.night("2024-05-13")
    assert_holds_all(station, name)
    assert station.stored("x' or 'a' = 'a").empty


@sqlite
def test_iso_times_and_numbers_among_text_are_read(kind, station, monkeypatch):
    monkeypatch.setattr("heliowatch.sources.sql.CHUNK_ROWS", 50)
    kind.hold(WIDE)
    run(kind, "update samples set ts = strftime('%Y-%m-%dT%H:%M:%SZ', ts)")
    run(
        kind,
        "update samples set temp_inverter = 'n/a', power_ac = 'n/a' where ts like '%13T00:00%'",
    )
    station.night("2024-05-13")
    stored = station.stored()
    assert (len(stored), stored.power_ac.sum()) == (len(WIDE), pytest.approx(WIDE.power_ac.sum()))


@sqlite
def test_a_night_asks_only_for_recent_weeks_and_a_replay_for_its_days(kind, station):
    kind.hold(WIDE)
    station.night("2024-06-13")
    run(kind, "update samples set power_ac = 1")
    station.night("2024-06-14")
    assert_holds_all(station)
    station.night("2024-05-13", first="2024-05-12")
    assert set(station.stored().power_ac) == {1}


@both
def test_one_plant_s_wrong_query_stops_no_other_on_the_connection(kind, station):
    kind.hold(WIDE)
    wrong = kind.source | {"sql": QUERY.replace("samples", "sampels")}
    station.configure(**dict.fromkeys("abcd", wrong), field=kind.source)
    outcomes = station.night("2024-05-13")
    assert [one.state for one in outcomes.values()] == [*["failed"] * 4, "ok"]
    assert (
        "sampels" in outcomes["d"].message and "Check the source's `sql`" in outcomes["d"].message
    )


@sqlite
def test_a_connection_that_is_no_database_says_so(kind, station):
    station.connect({"conn_type": "smtp", "host": "127.0.0.1"})
    assert "is not a database" in station.night("2024-05-13")["field"].message


@pytest.mark.parametrize(
    ("sql", "names"),
    [
        ("a::date = :start::date", {"start"}),
        ("""':a' ":b" /* :c */ -- :d\n:plant""", {"plant"}),
        ("t > '12:30' and 'it''s :x' = :end", {"end"}),
    ],
)
def test_parameters_are_found_outside_quotes_comments_and_casts(sql, names):
    assert parameters_in(sql) == names
