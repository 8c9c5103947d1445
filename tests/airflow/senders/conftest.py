"""Each test sends through Airflow's connections, as the task `deliver` does."""

import pytest
from tests.support.desk import Desk, fault
from tests.support.slack import SlackStandIn

from heliowatch.airflow.operators import DeliverOperator
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.util.errors import HeliowatchError


@pytest.fixture
def queue(tmp_path, monkeypatch):
    """Makes a fleet with these routes, and a warning waiting for each."""

    def make(*routes, plant="north-field"):
        desk = Desk(tmp_path, [plant], alerts=list(routes))
        monkeypatch.setenv("HELIOWATCH_CONFIG", str(desk.config))
        desk.scan(fault(), plant=plant)
        queue_messages(desk.workspace)
        return desk

    return make


@pytest.fixture
def deliver():
    """Runs the task, and gives its error or nothing."""

    def run():
        try:
            DeliverOperator(task_id="deliver").execute({})
        except HeliowatchError as error:
            return str(error)
        return ""

    return run


@pytest.fixture
def server(monkeypatch):
    with SlackStandIn() as server:
        monkeypatch.setenv("AIRFLOW_CONN_SLACK_DEFAULT", server.connection)
        yield server
