from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl

import pytest
from tests.support.desk import EMAIL, SLACK, fault, may, text_of
from tests.support.mail import MailServer, self_signed

from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.storage.tables import outbox

ANN, BOB = "ann@example.org", "bob@example.org"
BOTH = {"channel": "email", "to": [ANN, BOB]}
PLATFORM = SLACK | {"failures": True, "plants": []}


@pytest.fixture
def mail(monkeypatch):
    with MailServer() as mail:
        monkeypatch.setenv(
            "AIRFLOW_CONN_SMTP_DEFAULT", mail.connection(from_email="hw@example.org")
        )
        yield mail


def second_night(desk):
    desk.scan(fault(closed_on=may(17)), day=18)
    queue_messages(desk.workspace)


def test_email_arrives_unrendered_with_both_parts_and_a_sender(queue, deliver, mail):
    queue(EMAIL, plant="Århus {{ 7*7 }}")
    assert deliver() == ""
    ((_, message),) = mail.received
    assert message["From"] == "hw@example.org"
    for text in message["Subject"], text_of(message), message.get_body(["html"]).get_content():
        assert "Århus {{ 7*7 }}" in text


def test_a_mail_server_that_is_down_is_named(queue, deliver, monkeypatch):
    queue(EMAIL)
    monkeypatch.setenv("AIRFLOW_CONN_SMTP_DEFAULT", MailServer().connection())
    assert "'smtp_default': ConnectionRefusedError" in deliver()


def test_a_greylisted_recipient_gets_each_message_later_and_delays_nobody(queue, deliver, mail):
    desk = queue(BOTH)
    mail.refusals[BOB] = "450 4.2.0 Greylisted"
    assert f"{BOB} was refused: 450 4.2.0 Greylisted" in deliver()
    second_night(desk)
    assert "2 messages still in the outbox" in deliver()
    assert (len(mail.subjects(ANN)), len(mail.subjects(BOB))) == (2, 0)
    mail.refusals.clear()
    assert deliver() == deliver() == ""
    assert len(mail.subjects(ANN)) == 2 and mail.subjects(BOB) == mail.subjects(ANN)


def test_a_421_at_the_second_recipient_loses_neither(queue, deliver, mail):
    queue(BOTH)
    mail.refusals[BOB] = "421 Shutting down"
    assert "421" in deliver()
    mail.refusals.clear()
    assert deliver() == ""
    assert [to for to, _ in mail.received] == [[ANN, BOB]]


def test_a_permanent_refusal_is_reported_once_to_the_platform_team(queue, deliver, mail, server):
    desk = queue(BOTH, PLATFORM)
    mail.refusals[BOB] = "550 5.1.1 No such user"
    assert deliver() == ""
    (report,) = server.payloads
    assert BOB in text_of(report) and "550 5.1.1 No such user" in text_of(report)
    second_night(desk)
    assert deliver() == ""
    assert (len(mail.subjects(ANN)), len(server.payloads)) == (2, 1)


def test_a_report_that_is_itself_refused_causes_no_other(queue, deliver, mail):
    queue(BOTH)
    mail.refusals[BOB] = "550 5.1.1 No such user"
    assert deliver() == deliver() == ""
    _, report = mail.subjects(ANN)
    assert BOB in report


def test_a_message_that_nobody_got_is_kept_whatever_the_code(queue, deliver, mail):
    queue(BOTH | {"failures": False})
    mail.refusals = dict.fromkeys([ANN, BOB], "554 Relay access denied")
    assert "Relay access denied" in deliver()
    mail.refusals.clear()
    assert deliver() == ""
    assert [to for to, _ in mail.received] == [[ANN, BOB]]


def test_a_mailbox_that_stays_full_is_given_up_and_reported(queue, deliver, mail, server):
    desk = queue(BOTH, PLATFORM)
    mail.refusals[BOB] = "452 4.2.2 Mailbox full"
    assert deliver() and not server.payloads
    with desk.workspace.db.write() as connection:
        connection.execute(outbox.update().values(queued_at=datetime.now(UTC) - timedelta(days=6)))
    assert deliver() == ""
    assert "Mailbox full" in text_of(server.payloads[0])


@pytest.mark.parametrize("starttls", [True, False], ids=["STARTTLS", "TLS"])
@pytest.mark.parametrize(
    ("certificate", "accepted"),
    [("trusted", True), ("unknown", False), ("another host's", False), ("unchecked", True)],
)
def test_certificates_are_checked(
    queue, deliver, tmp_path, monkeypatch, starttls, certificate, accepted
):
    queue(EMAIL)
    file = tmp_path / "server.pem"
    context = self_signed(file, "127.0.0.2" if certificate == "another host's" else "127.0.0.1")
    if certificate in ("trusted", "another host's"):
        monkeypatch.setenv("SSL_CERT_FILE", str(file))
    extra = {"disable_ssl": starttls, "disable_tls": not starttls}
    extra |= {"ssl_context": "none"} if certificate == "unchecked" else {}
    with MailServer(**{"tls_context" if starttls else "ssl_context": context}) as mail:
        monkeypatch.setenv("AIRFLOW_CONN_SMTP_DEFAULT", mail.connection(**extra))
        error = deliver()
    assert len(mail.received) == accepted
    assert (error == "") if accepted else ("CERTIFICATE_VERIFY_FAILED" in error)


@pytest.fixture
def oauth2(queue, tmp_path, monkeypatch):
    """A server that takes mail only after STARTTLS and a login, and a way to connect to it."""
    queue(EMAIL)
    context = self_signed(tmp_path / "server.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "server.pem"))
    with MailServer(tls_context=context, require_starttls=True, auth_required=True) as mail:

        def connect(**extra):
            connection = mail.connection(ANN, auth_type="oauth2", disable_tls=False, **extra)
            monkeypatch.setenv("AIRFLOW_CONN_SMTP_DEFAULT", connection)
            return mail

        yield connect


def test_oauth2_with_a_given_token(deliver, oauth2):
    oauth2(access_token="expired-token")
    error = deliver()
    assert "535" in error and "expired-token" not in error
    mail = oauth2(access_token="valid")
    assert deliver() == ""
    assert (mail.logins[-1], len(mail.received)) == (f"user={ANN}\1auth=Bearer valid\1\1", 1)


@pytest.mark.parametrize(
    ("extra", "grant"),
    [
        ({}, {"grant_type": "client_credentials", "scope": "https://outlook.office.com/.default"}),
        ({"refresh_token": "r"}, {"grant_type": "refresh_token", "refresh_token": "r"}),
    ],
    ids=["Microsoft 365", "Gmail"],
)
def test_oauth2_fetches_a_fresh_token(deliver, oauth2, server, extra, grant):
    client = {"client_id": "app", "client_secret": "s&cret"}
    server.answers = [(200, {}, '{"access_token": "valid", "expires_in": 3599}')]
    mail = oauth2(token_url=server.url, **client, **extra)
    assert deliver() == ""
    assert dict(parse_qsl(server.posts[0].body.decode())) == client | grant
    assert len(mail.received) == 1
