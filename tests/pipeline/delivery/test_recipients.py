"""Routes that change while their messages wait, against a real mail server."""

import pytest
from tests.support.desk import Desk, fault, may, text_of
from tests.support.mail import MailServer

from heliowatch.airflow.senders import senders
from heliowatch.pipeline.delivery import deliver, report_failure, waiting
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.workspace import Workspace

ANA, BEN, EVA = (f"{name}@example.org" for name in ("ana", "ben", "eva"))
OPENED = "heliowatch 17 May: string loss, severity 3: north-field / inv07"
RESOLVED = "heliowatch 18 May: 1 incident resolved"


def route(*to, **keys):
    return {"channel": "email", "to": list(to), **keys}


@pytest.fixture
def server(monkeypatch):
    with MailServer() as server:
        monkeypatch.setenv("AIRFLOW_CONN_SMTP_DEFAULT", server.connection())
        yield server


def queued(tmp_path, *routes):
    desk = Desk(tmp_path, alerts=list(routes))
    desk.scan(fault())
    queue_messages(desk.workspace)
    return desk


def send(desk):
    queue_messages(desk.workspace)
    assert deliver(desk.workspace, senders()).failures == []
    assert waiting(desk.workspace) == []


@pytest.mark.parametrize(
    ("to", "expected"),
    [
        ([ANA, BEN, EVA], {ANA: [OPENED, RESOLVED], BEN: [OPENED, RESOLVED]}),
        ([ANA], {ANA: [OPENED, RESOLVED], BEN: [OPENED]}),
        ([ANA, EVA], {ANA: [OPENED, RESOLVED], BEN: [OPENED]}),
        ([EVA], {ANA: [OPENED], BEN: [OPENED]}),
    ],
)
def test_a_waiting_message_reaches_those_for_whom_it_was_meant(tmp_path, server, to, expected):
    desk = queued(tmp_path, route(ANA, BEN))
    desk.configure(alerts=[route(*to)])
    assert [message.subject for _, message in waiting(desk.workspace)] == [OPENED]
    desk.scan(fault(closed_on=may(17)), day=18)
    send(desk)
    assert {address: server.subjects(address) for address in (ANA, BEN)} == expected
    assert OPENED not in server.subjects(EVA)


def test_only_an_added_recipient_hears_again_of_what_is_open(tmp_path, server):
    desk = queued(tmp_path, route(ANA))
    send(desk)
    desk.configure(alerts=[route(ANA, BEN)])
    send(desk)
    send(desk)
    desk.scan(fault(closed_on=may(17)), day=18)
    send(desk)
    assert server.subjects(ANA) == server.subjects(BEN) == [OPENED, RESOLVED]


def test_a_waiting_email_takes_the_connection_that_replaces_a_broken_one(tmp_path, server):
    desk = queued(tmp_path, route(ANA, conn_id="misspelt"))
    assert deliver(desk.workspace, senders()).failures
    desk.configure(alerts=[route(ANA)])
    send(desk)
    assert server.subjects(ANA) == [OPENED]


def test_a_mistyped_address_that_was_corrected_does_not_fail_for_ever(tmp_path, server):
    server.refusals["anna@example.org"] = "550 No such user"
    desk = queued(tmp_path, route("anna@example.org"))
    assert deliver(desk.workspace, senders()).failures
    desk.configure(alerts=[route(ANA)])
    send(desk)
    assert server.subjects(ANA) == [OPENED]


@pytest.mark.parametrize("store", ["fleet.yaml", "missing.yaml"])
def test_a_route_for_some_plants_learns_nothing_of_others_from_a_failure(tmp_path, server, store):
    desk = Desk(tmp_path, alerts=[route(ANA), route(BEN, plants=["north-field"])])
    report_failure(
        desk.workspace.fleet.alerts,
        senders(),
        open_workspace=lambda: Workspace.open(tmp_path / store),
        error="1 of the plants failed. other-customer: sftp://their-host cannot be reached",
        dag_id="heliowatch_nightly",
        run_id="monday",
        task_id="shard.ingest",
    )
    named = {to: "other-customer" in text_of(message) for (to,), message in server.received}
    assert named == {ANA: True, BEN: False}


def test_a_route_for_some_plants_learns_no_address_of_another_route(tmp_path, server):
    server.refusals[EVA] = "550 No such user"
    send(queued(tmp_path, route(ANA, EVA), route(BEN, plants=["north-field"])))
    assert server.subjects(ANA) == [OPENED, f"heliowatch: messages do not reach {EVA}"]
    assert server.subjects(BEN) == [OPENED]
