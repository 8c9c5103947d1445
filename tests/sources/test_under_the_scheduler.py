"""PostgreSQL and a vendor as sources of the real DAGs, and of the command line."""

import json
import os
from types import SimpleNamespace

import pytest
from tests.airflow import helpers
from tests.support.airflow import running_airflow
from tests.support.sources import kinds, outage
from tests.support.sources.vendors import Vcom

from heliowatch.airflow import BACKFILL, NIGHTLY
from heliowatch.demo.mailbox import Mailbox

pytestmark = pytest.mark.servers
PERIOD = {"from": str(outage.FIRST), "to": str(outage.LAST)}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder, samples = tmp_path_factory.mktemp("sources"), outage.samples()
    with (
        kinds.postgres(folder) as database,
        Vcom({"A1": samples}, per_minute=1000) as vendor,
        Mailbox(folder / "mail") as mailbox,
    ):
        database.hold(samples)
        connections = {"SOURCE": database.connection, "VCOM": vendor.connection}
        connections["EXPIRED"] = vendor.connection | {"password": kinds.WRONG}
        settings = {f"AIRFLOW_CONN_{name}": json.dumps(one) for name, one in connections.items()}
        settings["AIRFLOW_CONN_SMTP_DEFAULT"] = mailbox.connection

        def use_lake(name, **more):
            route = {"channel": "email", "to": ["ops@example.org"], "failures": True}
            cloud = {"api": "vcom", "conn_id": "vcom", "site": "A1"}
            keys = {"storage": name, "alerts": [route]}
            sources = {"field": database.source, "cloud": cloud} | more
            return outage.write_fleet(folder / "fleet.yaml", keys, **sources)

        config, env = use_lake("command-line"), os.environ | settings
        days = "--from", outage.FIRST, "--to", outage.LAST
        helpers.heliowatch("run", *days, "--jobs", 2, "--config", config, env=env)
        expected = helpers.exported_incidents(config)
        assert sorted((row["plant"], row["device"], row["cause"]) for row in expected) == [
            ("cloud", "inv02", "outage"),
            ("field", "inv02", "outage"),
        ]
        with running_airflow(folder, config, True, settings, helpers.dag_file()) as airflow:
            yield SimpleNamespace(**locals())


def test_the_backfill_dag_gives_the_incidents_of_the_command_line(site):
    config = site.use_lake("backfill")
    helpers.succeed(site.airflow, site.airflow.trigger(BACKFILL, **PERIOD))
    assert helpers.exported_incidents(config) == site.expected


def test_a_refused_account_turns_the_night_red_and_the_other_plants_are_warned_of(site):
    config = site.use_lake("night", locked={"api": "vcom", "conn_id": "expired", "site": "A1"})
    logins = site.vendor.counts["logins"]
    run = site.airflow.trigger(NIGHTLY, day=str(outage.FIRST))
    assert site.airflow.finish(run) == "failed"
    assert helpers.failed_tasks(site.airflow, run) == ["fetch", "shard.ingest"]
    assert site.vendor.counts["logins"] == logins + 2, "one for each account, and no retry"
    found = helpers.exported_incidents(config)
    assert sorted((row["plant"], row["cause"]) for row in found) == [
        ("cloud", "outage"),
        ("field", "outage"),
    ]
    mails = helpers.mail_texts(site.mailbox)
    assert any("vcom:expired" in mail and "login was refused" in mail for mail in mails)
    assert any("inv02" in mail for mail in mails)
    written = [*(site.airflow.home / "logs").rglob("*.log"), *(site.folder / "night").rglob("*")]
    written = [path for path in written if path.is_file()]
    assert len(written) > 20
    assert [path for path in written if b"s3cret" in path.read_bytes()] == []
    assert not any("s3cret" in mail for mail in mails)


def test_a_fleet_without_accounts_skips_the_fetch_and_ends_green(site):
    config = site.use_lake("plain", cloud=site.database.source)
    helpers.succeed(site.airflow, site.airflow.trigger(NIGHTLY, day=str(outage.FIRST)))
    assert [row["plant"] for row in helpers.exported_incidents(config)] == ["field"]


def test_a_broken_fleet_fails_at_the_plan_alone(site):
    site.config.write_text("plants: [")
    run = site.airflow.trigger(NIGHTLY)
    assert site.airflow.finish(run) == "failed"
    assert helpers.failed_tasks(site.airflow, run) == ["plan"]
