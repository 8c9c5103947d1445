import json
import socket
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from tests.support.desk import SLACK
from tests.support.slack import TOKEN


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        ((302, {"Location": "/"}, ""), "a redirect"),
        ((200, {}, "<!DOCTYPE html><p>Log in"), "not Slack's 'ok' but a web page"),
        ((200, {}, ""), "an empty answer"),
        ((404, {}, f"no_service at {TOKEN}"), "404: no_service"),
        ((429, {"Retry-After": "soon"}, ""), "429"),
    ],
)
def test_only_slacks_ok_is_a_delivery(queue, deliver, server, answer, complaint):
    queue(SLACK, plant="{{ 7*7 }}")
    server.answers = [answer]
    error = deliver()
    assert complaint in error and TOKEN not in error
    assert len(server.posts) == 1
    assert deliver() == deliver() == ""
    (payload,) = server.payloads
    assert "{{ 7*7 }}" in payload["text"]


def test_a_short_pause_is_waited_for(queue, deliver, server):
    queue(SLACK)
    server.answers = [(429, {"Retry-After": "1"}, "rate_limited")]
    assert deliver() == ""
    refused, accepted = server.posts
    assert accepted.at - refused.at >= 1


@pytest.mark.parametrize("as_date", [False, True])
def test_a_long_pause_holds_for_later_tasks_too(queue, deliver, server, as_date):
    queue(SLACK)
    end = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    server.answers = [(429, {"Retry-After": end if as_date else "3600"}, "rate_limited")]
    assert "asks for a pause of 3" in deliver()
    assert "asks for a pause of 3" in deliver()
    assert len(server.posts) == 1


def test_a_webhook_that_never_answers_times_out(queue, deliver, monkeypatch):
    queue(SLACK)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/{TOKEN}"
        connection = {"conn_type": "slackwebhook", "password": url, "extra": {"timeout": 1}}
        monkeypatch.setenv("AIRFLOW_CONN_SLACK_DEFAULT", json.dumps(connection))
        assert "timed out" in deliver()


def test_a_missing_connection_says_how_to_add_it(queue, deliver):
    queue(SLACK | {"conn_id": "nowhere"})
    assert "AIRFLOW_CONN_NOWHERE" in deliver()
