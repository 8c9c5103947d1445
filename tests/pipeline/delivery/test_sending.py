"""Against a real mail server and a stand-in for Slack, both on loopback."""

import csv
import email
import email.policy
import json
import smtplib
import subprocess
import sys
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest
from tests.support.desk import EMAIL, HOSTILE, SLACK, Desk, fault, may, text_of
from tests.support.slack import TOKEN, SlackStandIn

from heliowatch.demo.mailbox import Mailbox
from heliowatch.pipeline import delivery
from heliowatch.pipeline.delivery import Senders, deliver, report_failure
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.workspace import Workspace


class Post:
    def __init__(self, mailbox, slack):
        self.mailbox, self.slack = mailbox, slack
        self.senders = Senders(self._email, self._slack)

    def _email(self, _, message):
        message["From"] = "heliowatch@example.org"
        with smtplib.SMTP("127.0.0.1", self.mailbox.port, "localhost") as client:
            client.send_message(message)

    def _slack(self, _, payload):
        url = json.loads(self.slack.connection)["password"]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            direct.open(url, json.dumps(payload).encode()).close()
        except OSError as error:
            raise OSError(f"{error} from {url}") from None

    @property
    def mails(self):
        texts = (file.read_bytes() for file in self.mailbox.files)
        return [email.message_from_bytes(text, policy=email.policy.default) for text in texts]


@pytest.fixture
def post(tmp_path):
    with Mailbox(tmp_path / "mail") as mailbox, SlackStandIn() as slack:
        yield Post(mailbox, slack)


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path, alerts=[SLACK, EMAIL])
    desk.scan(fault())
    queue_messages(desk.workspace)
    return desk


@pytest.mark.parametrize("status", [429, 500])
def test_a_refused_message_waits_and_holds_up_no_other_route(desk, post, status):
    post.slack.status = status
    result = deliver(desk.workspace, post.senders)
    assert (result.sent, len(post.mails)) == (1, 1)
    [failure] = result.failures
    assert str(status) in failure
    [(_, waiting)] = delivery.waiting(desk.workspace)
    assert TOKEN not in failure + waiting.error
    post.slack.status = 200
    assert deliver(desk.workspace, post.senders) == delivery.Delivery(sent=1)
    assert deliver(desk.workspace, post.senders) == delivery.Delivery()
    assert (len(post.mails), len(post.slack.payloads)) == (1, 1)


def test_nights_that_the_mail_server_missed_arrive_in_order(desk, tmp_path):
    with SlackStandIn() as slack:
        post = Post(Mailbox(tmp_path / "mail"), slack)
        desk.scan(fault(closed_on=may(17)), day=18)
        queue_messages(desk.workspace)
        assert "2 messages still in the outbox" in deliver(desk.workspace, post.senders).failures[0]
        with post.mailbox:
            assert deliver(desk.workspace, post.senders).failures == []
    assert [mail["Subject"] for mail in post.mails] == [
        "heliowatch 17 May: string loss, severity 3: north-field / inv07",
        "heliowatch 18 May: 1 incident resolved",
    ]


def test_a_message_that_is_always_refused_does_not_block_its_route_for_ever(desk):
    desk.scan(fault(closed_on=may(17)), day=18)
    queue_messages(desk.workspace)
    taken = []

    def picky(_, payload):
        if "17 May:" in payload["text"]:
            raise ValueError("invalid_blocks")
        taken.append(payload)

    for _ in range(12):
        assert deliver(desk.workspace, Senders(lambda *_: None, picky)).failures
    assert len(taken) == 1


def test_senders_at_once_send_each_message_once(desk, post):
    def slowly(send):
        return lambda *arguments: (time.sleep(0.2), send(*arguments))

    slow = Senders(*map(slowly, post.senders[:2]))
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: deliver(desk.workspace, slow), range(3)))
    assert [result.failures for result in results] == [[], [], []]
    assert (len(post.mails), len(post.slack.payloads)) == (1, 1)


def test_a_sender_that_is_killed_loses_no_message(desk, post):
    code = (
        "import os, sys; from heliowatch.pipeline.delivery import *;"
        "from heliowatch.pipeline.workspace import Workspace;"
        "die = lambda *_: os.kill(os.getpid(), 9);"
        "deliver(Workspace.open(sys.argv[1]), Senders(die, die))"
    )
    assert subprocess.run([sys.executable, "-c", code, desk.config]).returncode == -9
    assert deliver(desk.workspace, post.senders) == delivery.Delivery(sent=2)


def test_500_incidents_are_one_short_message_with_all_attached(tmp_path, post):
    desk = Desk(tmp_path, alerts=[SLACK, EMAIL])
    desk.scan(*(fault(f"unit{number}", lost_kwh=number) for number in range(1, 501)))
    queue_messages(desk.workspace)
    deliver(desk.workspace, post.senders)
    [mail], [payload] = post.mails, post.slack.payloads
    for text in (text_of(mail), text_of(payload)):
        assert len(text) < 6000
        assert text.index("unit500") < text.index("unit499") < text.index("unit486")
        # 1 + 2 + ... + 485
        assert "And 485 more at 1 plant, with 117,855 kWh lost: 485 string loss." in text
    [listing] = mail.iter_attachments()
    assert len(list(csv.DictReader(listing.get_content().splitlines()))) == 500


@pytest.mark.parametrize("name", [HOSTILE, "../../up", "Süd ☀ =?utf-8?q?=0D=0ABcc:_a@b.c?="])
def test_a_name_arrives_as_text(tmp_path, post, name):
    desk = Desk(tmp_path, [name], alerts=[SLACK, EMAIL])
    desk.scan(fault(), plant=name)
    queue_messages(desk.workspace)
    assert deliver(desk.workspace, post.senders).failures == []
    [mail], [payload] = post.mails, post.slack.payloads
    assert name.replace("=?", "= ?") in mail["Subject"]
    assert name in text_of(mail)
    assert set(mail) == {
        *("To", "From", "Subject", "Date", "Message-ID", "Auto-Submitted"),
        *("MIME-Version", "Content-Type"),
    }
    assert "<!channel>" not in json.dumps(payload) + mail.get_body(["html"]).get_content()
    if name == HOSTILE:
        assert "{{ 7*7 }} &lt;b&gt;&amp;&lt;!channel&gt;" in text_of(payload)


def fail(desk, post, run="monday", task="warn", config=None):
    return report_failure(
        desk.workspace.fleet.alerts,
        post.senders,
        open_workspace=lambda: Workspace.open(config or desk.config),
        error="postgresql://hw:hunter2@db/x is down",
        dag_id="heliowatch_nightly",
        run_id=run,
        task_id=task,
    )


def test_the_platform_team_hears_once_of_each_failed_run(tmp_path, post):
    desk = Desk(tmp_path, alerts=[SLACK, EMAIL | {"failures": True, "plants": []}])
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda task: fail(desk, post, task=task), ["a", "b", "a"]))
    fail(desk, post, run="tuesday")
    assert ["monday" in text_of(mail) for mail in post.mails] == [True, False]
    assert "hunter2" not in text_of(post.mails[0])
    assert post.slack.payloads == []


def test_a_failure_is_told_even_without_the_store(tmp_path, post):
    desk = Desk(tmp_path, alerts=[SLACK, EMAIL | {"failures": False}])
    assert fail(desk, post, config=tmp_path / "missing.yaml").sent == 1
    assert "A task failed" in text_of(post.slack.payloads[0])
