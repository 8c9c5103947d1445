"""docker-compose.yaml's stack as local processes: PostgreSQL, Redis, S3 and two Celery workers."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
import yaml
from cryptography.fernet import Fernet
from sqlalchemy import create_engine, make_url, text
from tests.airflow import helpers
from tests.support.stores import postgres, s3

from heliowatch.airflow import NIGHTLY, RETRAIN
from heliowatch.demo.cluster import LAST_DAY
from heliowatch.demo.fleet import write_demo_fleet
from heliowatch.demo.local_airflow import AIRFLOW, LocalAirflow
from heliowatch.demo.mailbox import Mailbox
from heliowatch.demo.processes import LOOPBACK, Processes, free_port

pytestmark = pytest.mark.cluster

COMPOSE_FILE = Path(__file__).parents[2] / "docker-compose.yaml"
SECRETS = {name: secrets.token_hex(32) for name in ("POSTGRES_PASSWORD", "AIRFLOW_SECRET")}
SECRETS["FERNET_KEY"] = Fernet.generate_key().decode()
WORKERS = ("worker-1", "worker-2")
FIRST, LAST = "2012-08-14", "2012-08-27"


def test_the_compose_file_is_valid_and_publishes_only_on_loopback():
    command = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    result = subprocess.run(
        [*command, "--file", COMPOSE_FILE, "config"],
        env=os.environ | SECRETS,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    services = yaml.safe_load(COMPOSE_FILE.read_text())["services"]
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert ports and all(port.startswith("127.0.0.1:") for port in ports)
    assert [name for name, service in services.items() if "healthcheck" not in service] == ["setup"]


def test_airflows_services_share_their_key_their_logs_and_a_base_url():
    services = yaml.safe_load(COMPOSE_FILE.read_text())["services"]
    airflows = [service for service in services.values() if "build" in service]
    published = services["api-server"]["ports"][0].rpartition(":")[0]
    assert len(airflows) == 6
    for service in airflows:
        assert service["environment"]["AIRFLOW__CORE__FERNET_KEY"].startswith("${FERNET_KEY:?")
        assert service["environment"]["AIRFLOW__API__BASE_URL"] == f"http://{published}"
        assert "logs:/opt/airflow/logs" in service["volumes"]


def test_a_killed_worker_changes_no_incident(tmp_path, cluster):
    airflow, mailbox, database = cluster
    helpers.succeed(airflow, airflow.trigger(RETRAIN, day=FIRST))
    helpers.succeed(airflow, airflow.trigger(NIGHTLY, day=FIRST))
    run = airflow.trigger(NIGHTLY, day=LAST)
    kill_the_worker_that_scans(airflow, database)
    helpers.succeed(airflow, run)
    tries = {task["task_id"]: task["try_number"] for task in helpers.task_instances(airflow, run)}
    assert tries["shard.warn"] == 2

    one_machine = write_demo_fleet(tmp_path / "one-machine", LAST_DAY)
    helpers.heliowatch("run", "--from", FIRST, "--to", LAST, "--config", one_machine)
    expected = helpers.exported_incidents(one_machine)
    assert ("system-50", "outage") in [(row["device"], row["cause"]) for row in expected]
    assert helpers.exported_incidents(airflow.env["HELIOWATCH_CONFIG"], airflow.env) == expected
    assert sum("system-50: outage" in mail for mail in helpers.mail_texts(mailbox)) == 1


def kill_the_worker_that_scans(airflow, database):
    """SIGKILL, at a moment when the warn task holds a plant's lease."""
    tasks = create_engine(airflow.env["AIRFLOW__DATABASE__SQL_ALCHEMY_CONN"])
    leases = create_engine(database)
    warning = text("SELECT 1 FROM task_instance WHERE task_id = 'shard.warn' AND state = 'running'")
    holder = text("SELECT pid FROM heliowatch_leases WHERE name LIKE 'plant:%'")
    deadline = time.monotonic() + 1200
    with tasks.connect() as airflows, leases.connect() as ours:
        while not (airflows.scalar(warning) and (pid := ours.scalar(holder))):
            assert time.monotonic() < deadline, "the scan never started"
            time.sleep(0.05)
    ancestors = {parent.pid for parent in psutil.Process(pid).parents()}
    (worker,) = (name for name in WORKERS if airflow.processes.pid(name) in ancestors)
    airflow.processes.kill(worker)


@pytest.fixture
def cluster(tmp_path):
    with (
        postgres() as new_database,
        s3() as new_bucket,
        Mailbox(tmp_path / "mail") as mailbox,
        Processes(tmp_path / "logs") as processes,
    ):
        ports = {
            "postgres": add_airflows_database(new_database()),
            "s3": urlsplit(new_bucket()[1]["endpoint_url"]).port,
            "redis": free_port(),
            "api-server": free_port(),
        }
        redis = ["redis-server", "--bind", LOOPBACK, "--port", str(ports["redis"]), "--save", ""]
        processes.start("redis", redis, os.environ)
        processes.wait_for("Redis", lambda: listens(ports["redis"]))

        compose = yaml.safe_load(on_loopback(COMPOSE_FILE.read_text(), ports, mailbox.port))
        database = compose["services"]["setup"]["command"][-1].split()[-1]
        fleet = tmp_path / "fleet"
        settings = compose["x-settings"] | {"HELIOWATCH_CONFIG": str(fleet / "fleet.yaml")}
        airflow = LocalAirflow(tmp_path / "airflow", processes, settings, ports["api-server"])
        assert f"http://{LOOPBACK}:{ports['s3']}" in settings["AIRFLOW_CONN_LAKE"]
        setup = [sys.executable, "-m", "heliowatch.demo.cluster", str(fleet), database]
        processes.run("setup", setup, airflow.env)
        airflow.start(helpers.dag_file())
        for name in WORKERS:
            shutil.copytree(airflow.home / "dags", tmp_path / name / "dags")
            worker = ["celery", "worker", "--skip-serve-logs", "--celery-hostname", name]
            own_home = airflow.env | {"AIRFLOW_HOME": str(tmp_path / name)}
            processes.start(name, [*AIRFLOW, *worker], own_home)
        yield airflow, mailbox, database


def on_loopback(compose, ports, mail_port):
    """The compose file with its variables filled in and its services at local ports."""
    compose = re.sub(r"\$\{(\w+):[^}]*\}", lambda match: SECRETS[match[1]], compose)
    for name, port in ports.items():
        compose = re.sub(rf"(?<=[/@]){name}:\d+", f"{LOOPBACK}:{port}", compose)
    compose = compose.replace(f"//{LOOPBACK}:8080\n", f"//{LOOPBACK}:{ports['api-server']}\n")
    mail = '"host": "mail", "port": 1025'
    assert mail in compose
    return compose.replace(mail, f'"host": "{LOOPBACK}", "port": {mail_port}')


def add_airflows_database(url):
    """What the postgres image does with POSTGRES_USER. Returns the server's port."""
    with create_engine(url, isolation_level="AUTOCOMMIT").connect() as connection:
        connection.execute(text("CREATE ROLE airflow SUPERUSER LOGIN"))
        connection.execute(text("CREATE DATABASE airflow OWNER airflow"))
    return make_url(url).port


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0
