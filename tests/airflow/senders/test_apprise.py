import json

import pytest
from tests.support.desk import HOSTILE
from tests.support.slack import TOKEN, SlackStandIn

APPRISE = {"channel": "apprise"}


def connect(monkeypatch, *urls):
    config = json.dumps([{"path": url, "tag": "alert"} for url in urls])
    connection = {"conn_type": "apprise", "extra": {"config": config}}
    monkeypatch.setenv("AIRFLOW_CONN_APPRISE_DEFAULT", json.dumps(connection))


def test_only_the_service_that_failed_is_tried_again(queue, deliver, server, monkeypatch):
    queue(APPRISE, plant=HOSTILE)
    with SlackStandIn() as other:
        connect(monkeypatch, *(one.url.replace("http", "json") for one in (server, other)))
        other.status = 500
        error = deliver()
        assert "still in the outbox" in error and TOKEN not in error
        other.status = 200
        assert deliver() == deliver() == ""
    (payload,) = server.payloads
    assert other.payloads == [payload]
    assert HOSTILE in payload["title"] and HOSTILE in payload["message"]
    assert payload["type"] == "warning"


def test_a_name_mentions_and_links_nothing_in_a_chat(queue, deliver, server, monkeypatch):
    markup = ["<at>ann</at>", "@everyone", "[x](y)"]
    queue(APPRISE, plant=" ".join(markup))
    connect(monkeypatch, server.url.replace("http", "mmost").replace(TOKEN, "token"))
    assert deliver() == ""
    (payload,) = server.payloads
    assert "everyone" in payload["text"]
    assert [one for one in markup if one in payload["text"]] == []


@pytest.mark.parametrize(
    ("urls", "complaint"), [((), "give the services"), ((f"nosuch://{TOKEN}",), "address 1")]
)
def test_a_wrong_connection_keeps_the_message(queue, deliver, monkeypatch, urls, complaint):
    queue(APPRISE)
    connect(monkeypatch, *urls)
    error = deliver()
    assert complaint in error and "still in the outbox" in error and TOKEN not in error
