import email
import email.policy
import json
import socket
from email.message import EmailMessage

import pytest
from tests.support.slack import TOKEN, SlackStandIn

from heliowatch.airflow.senders import send_email, send_slack
from heliowatch.demo.mailbox import Mailbox
from heliowatch.util.errors import HeliowatchError


@pytest.fixture
def slack(monkeypatch):
    with SlackStandIn() as server:
        monkeypatch.setenv("AIRFLOW_CONN_CHAT", server.connection)
        yield server


@pytest.fixture
def message():
    message = EmailMessage()
    message["To"], message["Subject"] = "ops@example.org", "Århus {{ 7*7 }}"
    message.set_content("plain {{ 7*7 }}")
    message.add_alternative("<p>rich</p>", subtype="html")
    return message


def test_email_arrives_unrendered_with_both_parts_and_a_sender(tmp_path, monkeypatch, message):
    with Mailbox(tmp_path) as mailbox:
        monkeypatch.setenv("AIRFLOW_CONN_MAIL", mailbox.connection)
        send_email("mail", message)
    (file,) = mailbox.files
    received = email.message_from_bytes(file.read_bytes(), policy=email.policy.default)
    assert received["Subject"] == "Århus {{ 7*7 }}"
    assert received["From"] == "heliowatch@example.org"
    assert received.get_body(["plain"]).get_content().strip() == "plain {{ 7*7 }}"
    assert received.get_body(["html"]).get_content().strip() == "<p>rich</p>"


def test_a_mail_server_that_is_down_is_named(tmp_path, monkeypatch, message):
    monkeypatch.setenv("AIRFLOW_CONN_MAIL", Mailbox(tmp_path).connection)
    with pytest.raises(HeliowatchError, match="'mail': ConnectionRefusedError"):
        send_email("mail", message)


def test_a_missing_connection_says_how_to_add_it(message):
    with pytest.raises(HeliowatchError, match="AIRFLOW_CONN_NOWHERE"):
        send_email("nowhere", message)


def test_slack_gets_the_payload_as_it_is(slack):
    send_slack("chat", {"text": "{{ 7*7 }}"})
    assert slack.payloads == [{"text": "{{ 7*7 }}"}]


@pytest.mark.parametrize("status", [429, 500])
def test_slack_refusing_is_one_try_and_an_error_without_the_token(slack, status):
    slack.status = status
    with pytest.raises(HeliowatchError, match=str(status)) as caught:
        send_slack("chat", {"text": "hello"})
    assert slack.requests == 1
    assert TOKEN not in str(caught.value)


def test_a_silent_webhook_times_out(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/{TOKEN}"
        connection = {"conn_type": "slackwebhook", "password": url, "extra": {"timeout": 1}}
        monkeypatch.setenv("AIRFLOW_CONN_CHAT", json.dumps(connection))
        with pytest.raises(HeliowatchError, match="timed out"):
            send_slack("chat", {"text": "hello"})
