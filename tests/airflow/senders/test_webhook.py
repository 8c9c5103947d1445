"""After a change to the payload: python -m tests.airflow.senders.test_webhook"""

import json
from pathlib import Path
from types import SimpleNamespace

import jsonschema
import pytest
from standardwebhooks import Webhook
from tests.support.desk import HOSTILE, fault, may
from tests.support.slack import TOKEN

from heliowatch.airflow.callbacks import report_failure
from heliowatch.alerts.webhook import Payload
from heliowatch.pipeline.delivery.queueing import queue_messages

SCHEMA = Path(__file__).parents[3] / "docs" / "webhook.schema.json"
SECRET = "whsec_bWFkZS11cC1zZWNyZXQtZm9yLXRlc3Rz"
WEBHOOK = {"channel": "webhook"}


def connect(monkeypatch, name="WEBHOOK_DEFAULT", **fields):
    connection = {"conn_type": "http", "password": SECRET} | fields
    monkeypatch.setenv(f"AIRFLOW_CONN_{name}", json.dumps(connection))


@pytest.fixture
def hook(server, monkeypatch):
    connect(monkeypatch, host=server.url)
    return server


def verified(post):
    """By the specification's own library, and against the published schema."""
    payload = Webhook(SECRET).verify(post.body, dict(post.headers))
    jsonschema.validate(payload, json.loads(SCHEMA.read_text()))
    assert payload["id"] == post.headers["webhook-id"]
    return payload


def test_a_second_try_has_the_same_ids_and_text_stays_text(queue, deliver, hook):
    queue(WEBHOOK, plant=HOSTILE)
    hook.answers = [(500, {}, f"no {TOKEN}"), (302, {"Location": "/"}, ""), (204, {}, "")]
    error = deliver()
    assert "500" in error and TOKEN not in error
    assert "redirect" in deliver()
    assert deliver() == deliver() == ""
    first, _, last = map(verified, hook.posts)
    assert first == last
    (event,) = last["events"]
    assert (event["type"], event["day"], event["plant"]) == (
        "incident.opened",
        "2025-05-17",
        HOSTILE,
    )
    facts = {"device": "inv07", "cause": "string_loss", "lost_kwh": 310, "lost_money": 31}
    assert facts.items() <= event["incident"].items()
    assert HOSTILE in last["text"]


def test_each_change_is_one_event_with_the_same_id_on_every_route(
    queue, deliver, hook, monkeypatch
):
    connect(monkeypatch, "OTHER", host=hook.url)
    desk = queue(WEBHOOK, WEBHOOK | {"conn_id": "other"})
    assert deliver() == ""
    desk.scan(fault(closed_on=may(17)), *(fault(f"unit{n}") for n in range(40)), day=18)
    queue_messages(desk.workspace)
    assert deliver() == ""
    nights = [verified(post)["events"] for post in hook.posts]
    assert nights[0] == nights[1] and nights[2] == nights[3]
    types = sorted(event["type"] for event in nights[2])
    assert types == ["incident.opened"] * 40 + ["incident.resolved"]
    assert len({event["id"] for night in nights for event in night}) == 42


def test_a_failed_task_is_an_event(queue, hook):
    queue(WEBHOOK | {"plants": []})
    task = SimpleNamespace(dag_id="theirs", run_id="monday", task_id="load", log_url="")
    report_failure({"ti": task, "exception": ValueError("disk full")})
    (event,) = verified(hook.posts[0])["events"]
    assert event["type"] == "task.failed" and "disk full" in event["detail"]


def test_the_address_may_come_in_parts(queue, deliver, server, monkeypatch):
    queue(WEBHOOK)
    port = int(server.url.split(":")[2].partition("/")[0])
    connect(monkeypatch, host="127.0.0.1", schema="http", port=port, extra={"endpoint": "/in?a=1"})
    assert deliver() == ""
    assert server.posts[0].path == "/in?a=1"


@pytest.mark.parametrize("secret", [SECRET, SECRET.removeprefix("whsec_"), "bWFkZS11cA"])
def test_the_library_verifies_with_the_connection_s_password(
    queue, deliver, server, monkeypatch, secret
):
    queue(WEBHOOK)
    connect(monkeypatch, host=server.url, password=secret)
    assert deliver() == ""
    (post,) = server.posts
    assert Webhook(secret).verify(post.body, dict(post.headers))["events"]


@pytest.mark.parametrize("secret", ["made-up pass", "abcde", "contraseña"])
def test_a_password_without_the_prefix_also_signs_as_it_is(
    queue, deliver, server, monkeypatch, secret
):
    queue(WEBHOOK)
    connect(monkeypatch, host=server.url, password=secret)
    assert deliver() == ""
    (post,) = server.posts
    assert Webhook(secret.encode()).verify(post.body, dict(post.headers))["events"]


def test_the_address_is_not_logged(queue, deliver, hook, caplog):
    caplog.set_level("INFO", "httpx")
    queue(WEBHOOK)
    assert (deliver(), len(hook.posts), TOKEN in caplog.text) == ("", 1, False)


def test_nothing_is_sent_unsigned(queue, deliver, server, monkeypatch):
    queue(WEBHOOK)
    connect(monkeypatch, host=server.url, password=None)
    assert "as its password" in deliver()
    assert server.posts == []


def test_the_published_schema_is_current():
    assert json.loads(SCHEMA.read_text()) == Payload.model_json_schema(mode="serialization")


if __name__ == "__main__":
    SCHEMA.write_text(json.dumps(Payload.model_json_schema(mode="serialization"), indent=2) + "\n")
