"""Each provider's own hook: against a real server where Debian has one, or up to its driver."""

import sqlite3
import sys
from contextlib import closing
from datetime import UTC, datetime
from types import SimpleNamespace

import pandas as pd
import pytest
from sqlalchemy import URL, create_engine
from tests.support.exports import sunny
from tests.support.sources.kinds import QUERY, assert_no_secret
from tests.support.sources.servers import mariadb
from tests.support.sources.web import SECRET, StandIn

ROWS = sunny("2024-05-12", 2)[["timestamp", "device", "power_ac"]]
SOURCE = {"sql": QUERY, "conn_id": "source", "history_days": 1}
ONE_WEEK = SOURCE | {"history_days": 0}
NOON = datetime(2024, 5, 13, 10, tzinfo=UTC)
CLIENTS = ["mysqlclient", "mysql-connector-python"]
postgres = pytest.mark.parametrize("kind", ["postgres"], indirect=True)


def night(station, **sources):
    station.configure(**sources or {"field": SOURCE})
    return station.night("2024-05-13")


def assert_holds(station, outcomes, times=ROWS.timestamp, powers=ROWS.power_ac):
    assert outcomes["field"].state == "ok", outcomes["field"].message
    stored = station.stored()
    assert stored.timestamp.tolist() == list(times)
    assert stored.power_ac.tolist() == pytest.approx(list(powers))


@pytest.fixture(scope="module")
def mysql():
    """`samples` has a TIMESTAMP `ts`, and the same times in UTC as a DATETIME `plain`."""
    pytest.importorskip("airflow.providers.mysql")
    import MySQLdb

    with mariadb() as (port, ca):

        def session():
            return closing(MySQLdb.connect("127.0.0.1", "ops", SECRET, "solar", port))

        with session() as database:
            cursor = database.cursor()
            columns = "plant text, ts timestamp, plain datetime, device text, power_ac double"
            cursor.execute(f"create table samples ({columns})")
            cursor.execute("create table other like samples")
            for when, device, power in ROWS.to_numpy():
                cursor.execute(
                    "insert into samples values ('field', from_unixtime(%s), %s, %s, %s)",
                    (when.timestamp(), f"{when.tz_convert('UTC'):%F %T}", device, power),
                )
            database.commit()
        login = {"login": "ops", "password": SECRET, "schema": "solar"}
        connection = {"conn_type": "mysql", "host": "127.0.0.1", "port": port, **login}
        yield SimpleNamespace(connection=connection, ca=ca, session=session)


@pytest.mark.cluster
@pytest.mark.parametrize("client", CLIENTS)
@pytest.mark.parametrize(
    ("time", "settings"),
    [
        ("ts", {}),
        ("ts", {"timezone": "Asia/Tokyo"}),
        ("plain", {}),
        ("date_format(plain, '%Y-%m-%d %H:%i:%s')", {}),
    ],
)
def test_mysql_s_times_are_right_in_any_zone_of_the_server(mysql, station, client, time, settings):
    station.connect(mysql.connection | {"extra": {"client": client}})
    sql = QUERY.replace("*", f"{time} as timestamp, device, power_ac")
    assert_holds(station, night(station, field=SOURCE | {"sql": sql} | settings))


@pytest.mark.cluster
def test_mysql_s_ssl_and_cursor_are_left_to_its_hook(mysql, station):
    extra = {"ssl": {"ca": mysql.ca}, "cursor": "dictcursor"}
    station.connect(mysql.connection | {"login": "strict", "extra": extra})
    sql = QUERY.replace("*", "ts, device, power_ac")
    assert_holds(station, night(station, field=SOURCE | {"sql": sql}))


@pytest.mark.cluster
def test_mysql_logs_in_with_the_token_of_its_hook(mysql, station, monkeypatch):
    hook, port = "airflow.providers.mysql.hooks.mysql.MySqlHook", mysql.connection["port"]
    monkeypatch.setattr(f"{hook}.get_iam_token", lambda *_: (SECRET, port))
    station.connect(mysql.connection | {"password": "", "extra": {"iam": True}})
    sql = QUERY.replace("*", "ts, device, power_ac")
    assert_holds(station, night(station, field=SOURCE | {"sql": sql}))


def assert_a_lock_fails_its_plant_alone(station, connection):
    station.connect(connection | {"extra": {"query_timeout": 2}})
    free = SOURCE | {"sql": QUERY.replace("*", "ts, device, power_ac")}
    outcomes = night(station, locked=SOURCE | {"sql": "select * from other"}, field=free)
    assert outcomes["locked"].state == "failed"
    assert "did not finish within 2 s" in outcomes["locked"].message
    assert_holds(station, outcomes)
    assert_no_secret(station, outcomes["locked"].message)


@pytest.mark.cluster
def test_a_locked_mysql_table_fails_its_plant_alone(mysql, station):
    with mysql.session() as holder:
        holder.cursor().execute("lock tables other write")
        assert_a_lock_fails_its_plant_alone(station, mysql.connection)


def postgres_session(kind):
    own = kind.connection
    url = URL.create(
        "postgresql+psycopg", "postgres", None, own["host"], own["port"], own["schema"]
    )
    return create_engine(url).connect()


@pytest.mark.servers
@postgres
def test_a_locked_postgresql_table_fails_its_plant_alone(kind, station):
    kind.hold(ROWS)
    with postgres_session(kind) as holder:
        holder.exec_driver_sql("create table other (ts timestamp)")
        holder.commit()
        holder.exec_driver_sql("lock table other")
        assert_a_lock_fails_its_plant_alone(station, kind.connection)
        assert holder.exec_driver_sql("select * from pg_locks where not granted").all() == []


@pytest.mark.servers
@postgres
def test_a_session_that_the_server_ends_is_opened_again(kind, station):
    kind.hold(ROWS)
    with postgres_session(kind) as session:
        session.exec_driver_sql("create sequence tries")
        session.commit()
    ending = (
        "case nextval('tries') when 1 then pg_terminate_backend(pg_backend_pid()) else true end"
    )
    assert_holds(station, night(station, field=SOURCE | {"sql": f"{QUERY} and (select {ending})"}))


@pytest.mark.servers
@postgres
@pytest.mark.parametrize("cursor", ["dictcursor", "realdictcursor"])
def test_postgresql_s_cursor_does_not_matter(kind, station, cursor):
    kind.hold(ROWS)
    station.connect(kind.connection | {"extra": {"cursor": cursor}})
    assert_holds(station, night(station))


@pytest.mark.parametrize("kind", ["sqlite"], indirect=True)
def test_a_query_that_never_ends_is_waited_for_by_three_plants_only(kind, station):
    kind.hold(ROWS)
    station.connect(kind.connection | {"extra": {"query_timeout": 1}})
    endless = "with recursive n(i) as (select 1 union all select i from n) select max(i) from n"
    outcomes = night(station, **dict.fromkeys("abcd", SOURCE | {"sql": endless}), field=SOURCE)
    assert "did not finish within 1 s" in outcomes["c"].message
    assert (outcomes["d"].state, "was not run" in outcomes["d"].message) == ("failed", True)
    assert_holds(station, outcomes)


@pytest.mark.parametrize("kind", ["sqlite"], indirect=True)
@pytest.mark.parametrize("start", ["sqlite://", "sqlite:///"])
def test_sqlite_s_file_may_be_given_as_a_uri(kind, station, monkeypatch, start):
    kind.hold(ROWS)
    monkeypatch.setenv("AIRFLOW_CONN_SOURCE", start + kind.connection["host"])
    assert_holds(station, night(station))


@pytest.mark.parametrize("kind", ["sqlite"], indirect=True)
def test_nothing_is_committed(kind, station):
    kind.hold(ROWS)
    night(station, field=SOURCE | {"sql": "delete from samples"})
    with closing(sqlite3.connect(kind.connection["host"])) as database:
        assert database.execute("select count(*) from samples").fetchone() == (len(ROWS),)


@pytest.mark.parametrize("kind", ["sqlite"], indirect=True)
@pytest.mark.parametrize("limit", ["soon", 0, None])
def test_an_unusable_time_limit_is_named(kind, station, limit):
    station.connect(kind.connection | {"extra": {"query_timeout": limit}})
    assert "`query_timeout`" in night(station)["field"].message


class Trino(StandIn):
    """Answers each statement at once, as Trino's client protocol allows."""

    def answer(self, request):
        types = {"ts": "timestamp with time zone", "device": "varchar", "power_ac": "double"}
        columns = [
            {"name": name, "type": kind, "typeSignature": {"rawType": kind, "arguments": []}}
            for name, kind in types.items()
        ]
        columns[0]["typeSignature"]["arguments"] = [{"kind": "LONG", "value": 3}]
        columns[1]["typeSignature"]["arguments"] = [{"kind": "LONG", "value": 20}]
        data = [["2024-05-13 19:00:00.000 Asia/Tokyo", "inv1", 4.5]]
        about = {"id": "1", "infoUri": self.url, "stats": {"state": "FINISHED"}}
        return 200, about | {"columns": columns, "data": data}, {}


@pytest.mark.cluster
@pytest.mark.parametrize("zone", [None, "Europe/Madrid"])
def test_trino_gets_its_catalog_token_and_zone(station, monkeypatch, zone):
    pytest.importorskip("airflow.providers.trino")
    import trino

    connect, tokens = trino.dbapi.connect, []

    def without_tls(auth, **options):  # The driver sends a token only over TLS.
        tokens.append(auth.token)
        return connect(**options)

    monkeypatch.setattr(trino.dbapi, "connect", without_tls)
    extra = {"catalog": "lake", "auth": "jwt", "jwt__token": SECRET}
    with Trino() as server:
        address = {"host": "127.0.0.1", "port": int(server.url.rpartition(":")[2])}
        login = {
            "login": "ops",
            "schema": "solar",
            "extra": extra | ({"timezone": zone} if zone else {}),
        }
        station.connect({"conn_type": "trino", **address, **login})
        assert_holds(station, night(station, field=ONE_WEEK), [NOON], [4.5])
    last = server.requests[-1]
    sent = [last.headers[f"X-Trino-{name}"] for name in ("Catalog", "Schema", "Time-Zone")]
    assert (sent, tokens) == (["lake", "solar", zone or "UTC"], [SECRET])
    assert "USING 'field',TIMESTAMP '2024-05-12 22:00:00.000000'," in last.body.decode()


class Recording:
    """A connection and its cursor, without transactions. Each query gives `row`."""

    def __init__(self, description, row):
        self.description, self._row, self.queries = description, row, []

    def cursor(self):
        return self

    def execute(self, statement, parameters):
        self.queries.append((statement, parameters))
        self._unread = [[], [self._row]]

    def fetchmany(self, size):
        return self._unread.pop()

    def rollback(self):
        raise NotImplementedError

    def close(self):
        pass


@pytest.mark.cluster
def test_databricks_is_reached_through_its_sql_hook(station, monkeypatch):
    pytest.importorskip("airflow.providers.databricks")
    description = [("ts", "timestamp"), ("device", "string"), ("power_ac", "double")]
    of_the_driver = type("Connection", (Recording,), {"__module__": "databricks.sql.client"})
    driver, logins = of_the_driver(description, (NOON, "inv1", 4.5)), []
    monkeypatch.setattr(
        "databricks.sql.connect", lambda *login, **_: logins.append(login) or driver
    )
    login = {"host": "127.0.0.1", "password": SECRET, "extra": {"http_path": "/sql/1"}}
    station.connect({"conn_type": "databricks", **login})
    assert_holds(station, night(station, field=ONE_WEEK), [NOON], [4.5])
    assert logins == [("127.0.0.1", "/sql/1", SECRET)]
    week = pd.to_datetime(["2024-05-12 22:00Z", "2024-05-19 22:00Z"])
    assert driver.queries[-1] == (QUERY, {"plant": "field", "start": week[0], "end": week[1]})


@pytest.mark.parametrize("conn_type", ["gcpbigquery", "google_cloud_platform"])
def test_bigquery_gets_times_that_suit_any_column(station, monkeypatch, conn_type):
    """As in Google's provider, a TIMESTAMP comes as seconds and a NUMERIC as text.

    Its cursor quotes only text, and fills the statement with the % operator.
    """
    from airflow.providers.common.sql.hooks.sql import DbApiHook

    description = [("ts", "TIMESTAMP"), ("device", "STRING"), ("power_ac", "NUMERIC")]
    driver = Recording(description, [NOON.timestamp(), "inv1", "4.125"])

    class BigQueryHook(DbApiHook):
        def __init__(self, gcp_conn_id, use_legacy_sql=True):
            assert not use_legacy_sql

        def get_conn(self):
            return driver

    module = SimpleNamespace(BigQueryHook=BigQueryHook)
    monkeypatch.setitem(sys.modules, "airflow.providers.google.cloud.hooks.bigquery", module)
    station.connect({"conn_type": conn_type})
    outcomes = night(station, field=ONE_WEEK | {"sql": f"{QUERY} and device like 'inv%'"})
    assert_holds(station, outcomes, [NOON], [4.125])
    statement, parameters = driver.queries[-1]
    assert statement % {name: repr(value) for name, value in parameters.items()} == (
        "select * from samples where plant = 'field' and ts >= '2024-05-12 22:00:00' "
        "and ts < '2024-05-19 22:00:00' and device like 'inv%'"
    )
