"""A fleet that release 1.0.0 watched opens whole, and its next nights go on from where it was."""

import hashlib
import io
import json
import shutil
import signal
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, time
from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from tests.support.scanning import day, incidents, night, read_exports, run, succeeded
from tests.support.upgrading import CUT, HISTORY, LAST, REPAIR, RETRAINING, export_days

from heliowatch import api
from heliowatch.alerts import compose, mail
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.delivery import Senders, deliver, waiting
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.training import pins
from heliowatch.pipeline.training.retrain import retrain
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import database, tables
from heliowatch.storage.records import assessments

STORE = Path(__file__).parent / "releases" / "1.0.0-fleet.zip"
DIAGNOSIS = ["status", "reason", "cause", "lost_kwh"]
MIGRATIONS = Path(database.__file__).with_name("migrations")


@pytest.fixture
def config(url, tmp_path):
    """Not yet opened by this release. On PostgreSQL it has the same rows in 1.0.0's tables."""
    shutil.unpack_archive(STORE, tmp_path)
    file, path = tmp_path / "lake" / "heliowatch.db", tmp_path / "fleet.yaml"
    if url.startswith("sqlite"):
        file.rename(sa.make_url(url).database)
    else:
        copy_to_postgres(file, url)
        file.unlink()
    path.write_text(f"{path.read_text()}database: {url}\n")
    return path


def copy_to_postgres(file, url):
    source, target = (
        sa.create_engine(address, poolclass=sa.NullPool) for address in (f"sqlite:///{file}", url)
    )
    with source.connect() as reading, target.begin() as writing:
        alembic = Config(attributes={"connection": writing})
        alembic.set_main_option("script_location", str(MIGRATIONS))
        command.upgrade(alembic, "0001")
        old, new = sa.MetaData(), sa.MetaData()
        old.reflect(reading)
        new.reflect(writing)
        for table in new.sorted_tables:
            rows = [
                dict(row) for row in reading.execute(old.tables[table.name].select()).mappings()
            ]
            if rows and table.name != database.VERSION_TABLE:
                writing.execute(table.insert(), rows)
                if (serial := table.autoincrement_column) is not None:
                    sequence = sa.func.pg_get_serial_sequence(table.name, serial.name)
                    writing.execute(sa.select(sa.func.setval(sequence, sa.func.max(serial))))


@pytest.fixture
def workspace(config):
    with closing(Workspace.open(config)) as opened:
        yield opened


@pytest.fixture
def facts(config):
    return json.loads(config.with_name("facts.json").read_text())


@pytest.fixture
def news(monkeypatch):
    """Each change that a message reports, as (kind, incident id), whichever route it goes to."""
    changes, write = set(), compose.nightly

    def record(found, page):
        changes.update((change.kind, change.incident.id) for change in found.changes)
        changes.update(("unassessed", plant) for plant in found.unassessed)
        return write(found, page)

    monkeypatch.setattr(compose, "nightly", record)
    return changes


def next_night(workspace, config, number):
    export_days(config.parent, [number])
    read_exports(workspace)
    assert {outcome.state for outcome in night(workspace, number)} == {"ok"}
    queue_messages(workspace)


def assert_exports_are_those_of_1_0_0(config, names=("incidents", "days", "scores")):
    """Up to the upgrade, to the last digit."""
    for name in names:
        stored = pd.read_csv(config.with_name(f"{name}.csv"))
        if name == "incidents":
            table = api.incidents(config=config)
            # The advice comes from the cause, and is not stored.
            table, stored = table.drop(columns="advice"), stored.drop(columns="advice")
        else:
            read = getattr(api, name)
            table = pd.concat(read(plant, config=config) for plant in stored["plant"].unique())
            table = table[table["day"].astype(str) <= str(day(CUT))]
        found = pd.read_csv(io.StringIO(table.to_csv(index=False)))
        if name == "incidents":
            stored.loc[found["review"] == "false", ["lost_kwh", "lost_money"]] *= 0
        if name == "days":
            # The export follows the reviews, so the scan's own diagnosis is read from the store.
            found[DIAGNOSIS] = scanned(config, found)
        pd.testing.assert_frame_equal(found[stored.columns], stored, check_exact=True)


def scanned(config, days):
    with closing(Workspace.open(config)) as workspace, workspace.db.read() as connection:
        rows = assessments.find(connection, ["plant", "day", "device", *DIAGNOSIS]).round(4)
    rows = pd.read_csv(io.StringIO(rows.to_csv(index=False)))
    return days[["plant", "day", "device"]].merge(rows, how="left")[DIAGNOSIS]


def models(workspace):
    return {
        plant.id: [
            [one.name, str(one.due_on), state] for one, state in pins.list_models(workspace, plant)
        ]
        for plant in workspace.plants()
    }


def identities(workspace):
    return {(one.id, one.device, one.cause) for one in incidents(workspace)}


def test_samples_scores_incidents_reviews_and_models_are_all_there(workspace, config, facts):
    assert_exports_are_those_of_1_0_0(config)
    days = [day(number) for number in range(-HISTORY, CUT + 1)]
    for plant, signals in facts["samples"].items():
        samples = workspace.lake.read("samples", plant, days)
        for name, stored in signals.items():
            assert samples[name].agg(["count", "sum"]).to_dict() == pytest.approx(stored)
    for incident, stored in facts["reviews"].items():
        reviews = verdicts.history(workspace, incident)
        assert [[str(r.at), r.action, r.who, r.comment, r.cause] for r in reviews] == stored
    assert models(workspace) == facts["models"]


def test_waiting_messages_are_delivered_once_as_they_were_written(workspace, facts):
    bodies = {route.channel: one.body for route, one in waiting(workspace)}
    digests = {channel: hashlib.sha256(body).hexdigest() for channel, body in bodies.items()}
    assert digests == {channel: digest for channel, _, digest in facts["waiting"]}

    mails, posts = [], []
    senders = Senders(lambda _, one: mails.append(one), lambda _, one: posts.append(one))
    assert queue_messages(workspace) == 0
    assert [deliver(workspace, senders).sent for _ in range(2)] == [2, 0]
    assert [one.as_bytes(policy=mail.POLICY) for one in mails] == [bodies["email"]]
    assert posts == [json.loads(bodies["slack"])]


def test_nights_and_a_retraining_bring_no_news_until_the_repairs(workspace, config, facts, news):
    before = identities(workspace)
    still_open = {one.id for one in incidents(workspace) if not one.closed_on}
    assert len(still_open) == 10

    next_night(workspace, config, CUT + 1)
    assert models(workspace) == facts["models"]
    assert_exports_are_those_of_1_0_0(config, ["days", "scores"])
    next_night(workspace, config, CUT + 2)
    assert news == set()

    succeeded(
        retrain(workspace, workspace.plants(), datetime.combine(day(RETRAINING), time(), UTC))
    )
    export_days(config.parent, range(RETRAINING, LAST))
    next_night(workspace, config, REPAIR - 1)
    (gap,) = (one.id for one in incidents(workspace) if one.cause == "data_gap")
    assert news == {("escalated", gap)}  # It has lasted a week by now.
    news.clear()
    assert {one.id for one in incidents(workspace) if one.last_seen_on == day(REPAIR - 1)} == (
        still_open
    )
    listed = models(workspace)
    assert ["expectation", str(day(RETRAINING)), "in use"] in listed["roof1"]
    for plant in "pinned", "roof0":
        pinned = [one for one in facts["models"][plant] if one[2] == "pinned"]
        assert [one for one in listed[plant] if one[2] == "pinned"] == pinned != []

    next_night(workspace, config, LAST)
    assert news == {("resolved", incident) for incident in still_open}
    assert identities(workspace) == before


def test_the_days_of_1_0_0_add_up_to_their_incidents_and_keep_their_losses(config):
    stored = pd.read_csv(config.with_name("days.csv"))
    days = pd.concat(api.days(plant, config=config) for plant in stored["plant"].unique())
    assert days["lost_kwh"].sum() == pytest.approx(api.incidents(config=config)["lost_kwh"].sum())
    # Two string losses overlap on this inverter.
    now, then = (rows.query("plant == 'field' and device == 'inv02'") for rows in (days, stored))
    assert now["lost_kwh"].tolist() == pytest.approx(then["lost_kwh"].tolist(), rel=0.11)


def test_the_insolation_of_earlier_days_without_a_sensor_becomes_the_satellites(url):
    engine, table = sa.create_engine(url, poolclass=sa.NullPool), tables.assessments
    row = {"plant": "p", "day": day(0), "status": "", "reason": "", "cause": "", "insolation": 5}
    with engine.begin() as connection:
        alembic = Config(attributes={"connection": connection})
        alembic.set_main_option("script_location", str(MIGRATIONS))
        command.upgrade(alembic, "0006")
        for name in "satellite", "sensor":
            connection.execute(table.insert().values(row | {"device": name, "reference": name}))
        command.upgrade(alembic, "head")
        query = sa.select(table.c.satellite_insolation).order_by(table.c.device)
        assert connection.scalars(query).all() == [5, None]


def test_late_samples_from_before_the_upgrade_repeat_no_warning(workspace, config, news):
    before = {one.id for one in incidents(workspace)}
    export_days(config.parent, [CUT - 2], gain=1.001)
    next_night(workspace, config, CUT + 1)
    scanned = api.days("field", config=config).set_index("day")["energy_kwh"]
    stored = pd.read_csv(config.with_name("days.csv")).query("plant == 'field'").set_index("day")
    assert scanned[day(CUT - 2)].sum() == pytest.approx(
        1.001 * stored["energy_kwh"][str(day(CUT - 2))].sum(), rel=2e-4
    )
    assert news == set()
    assert {one.id for one in incidents(workspace)} == before


def test_a_replay_of_the_next_day_leaves_the_earlier_ones_alone(workspace, config, facts):
    export_days(config.parent, [CUT + 1])
    run(workspace, 0, CUT + 1)
    assert models(workspace) == facts["models"]
    assert_exports_are_those_of_1_0_0(config, ["days", "scores"])


KILLED_AFTER = """
import os, signal, sys
from sqlalchemy import Engine, event
from heliowatch.storage.database import Database

@event.listens_for(Engine, "after_cursor_execute")
def kill(connection, cursor, statement, *_):
    if sys.argv[2] in statement:
        os.kill(os.getpid(), signal.SIGKILL)

Database(sys.argv[1])
"""


def test_a_migration_that_is_killed_leaves_nothing_and_runs_again(url, config):
    """Amid the first step's columns, between two steps, and after the last change of rows."""
    engine = sa.create_engine(url, poolclass=sa.NullPool)
    for statement in "ADD COLUMN hours_idle", "version_num='0003'", "SET kept":
        killed = subprocess.run([sys.executable, "-c", KILLED_AFTER, url, statement], check=False)
        assert killed.returncode == -signal.SIGKILL
        with engine.connect() as connection:
            assert connection.scalar(sa.text("SELECT * FROM heliowatch_version")) == "0001"
            columns = sa.inspect(connection).get_columns("heliowatch_assessments")
            assert "losses" not in [column["name"] for column in columns]
    assert_exports_are_those_of_1_0_0(config)
