import pytest
from tests.support.books import Books, april, eventful
from tests.support.desk import EMAIL, HOSTILE, SLACK, text_of
from tests.support.panel import Document

from heliowatch.pipeline.delivery import Senders, deliver
from heliowatch.pipeline.delivery.monthly import write_reports
from heliowatch.web.report import monthly_report

OWNER = {"channel": "email", "to": ["owner@example.org"], "monthly_report": True, "categories": []}


@pytest.fixture
def books(tmp_path):
    routes = [EMAIL, OWNER, SLACK | {"monthly_report": True, "plants": ["north-field"]}]
    return Books(tmp_path, [HOSTILE, "north-field", "new"], alerts=routes)


def run(books, **options):
    workspace, sent = books.workspace, []
    troubles = write_reports(workspace, workspace.plants(), april(1), monthly_report, **options)
    deliver(workspace, Senders(*[lambda _, message: sent.append(message)] * 2))
    return troubles, sent


def test_a_report_is_stored_and_sent_once_to_the_routes_that_ask(books, tmp_path):
    eventful(books)
    assert run(books, notify=False) == ({}, [])
    [stored] = (tmp_path / "lake" / "reports").glob("*/2025-04.html")
    _, sent = run(books, page="https://example.org/heliowatch")
    slack, mail = sorted(sent, key=lambda message: not isinstance(message, dict))
    assert mail["To"] == "owner@example.org"
    assert (
        "Production at north-field was 31.8 MWh, 91.3% of the 34.8 MWh expected. "
        "Availability was 94.8% by time and 94.2% by energy."
    ) in text_of(mail)
    assert "Outage: 1,400 kWh" in text_of(slack)
    assert "Losses in April 2025, by cause" in text_of(mail)
    assert "Largest incidents, with their loss in all months" in text_of(mail)
    assert "monthly-report?plant=north-field&month=2025-04" in text_of(mail)
    [attached] = mail.iter_attachments()
    assert attached.get_filename() == "north-field-2025-04.html"
    assert Document(attached.get_content()).text == Document(stored.read_text("utf-8")).text
    assert run(books) == ({}, [])


def test_a_month_that_is_not_scanned_to_its_end_waits_and_holds_up_no_other(books):
    books.write({}, plant=HOSTILE, last=28)
    eventful(books)
    troubles, sent = run(books)
    assert list(troubles) == [HOSTILE] and "2025-04-29 has not been scanned" in troubles[HOSTILE]
    assert len(sent) == 2
    books.write({}, plant=HOSTILE)
    troubles, [mail] = run(books)
    assert (troubles, mail["Subject"]) == ({}, f"heliowatch monthly report, April 2025: {HOSTILE}")
