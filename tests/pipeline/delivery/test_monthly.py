import re

import pytest
from tests.support import panel
from tests.support.books import NO_DATA, Books, april, eventful, produced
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


def run(books, day=1, **options):
    workspace, sent = books.workspace, []
    troubles = write_reports(workspace, workspace.plants(), april(day), monthly_report, **options)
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
        "Data covers 94.6% of the month's daylight. "
        "Production at north-field was 31,780 kWh, 91.3% of the 34,800 kWh expected. "
        "Availability was 94.8% by time and 94.2% by energy."
    ) in text_of(mail)
    assert "Outage: 1,400 kWh" in text_of(slack)
    assert "Losses in April 2025, by cause" in text_of(mail)
    assert "Largest incidents, with their loss in April 2025" in text_of(mail)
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


@pytest.fixture
def owned(tmp_path):
    return Books(tmp_path, alerts=[OWNER])


def report(books, **query):
    query |= {"plant": "north-field", "month": "2025-04"}
    return panel.client(books.workspace).get("/monthly-report", params=query)


def test_a_third_of_a_month_is_not_mailed_as_a_whole_one_and_follows_when_complete(owned):
    owned.write({(f"inv0{n}", day): NO_DATA for n in (7, 8, 9) for day in range(12, 31)})
    _, [notice] = run(owned)
    assert notice["Subject"].endswith("April 2025: north-field (incomplete, not issued)")
    # In Madrid the sun is above 5° for 11.85 h on those 11 days, and 12.24 h on all 30.
    assert "data covers only 35.5% of the month's daylight" in text_of(notice)
    assert "expected" not in text_of(notice) and not list(notice.iter_attachments())
    draft = Document(report(owned).text).text
    assert "Data covers 35.5% of the month's daylight. Draft, not issued Incomplete month" in draft
    assert run(owned) == ({}, [])
    owned.write({}, last=61)
    subjects = [mail["Subject"] for mail in run(owned, day=31)[1]]
    assert subjects == [
        f"heliowatch monthly report, {m} 2025: north-field" for m in ("April", "May")
    ]


def test_a_plant_that_was_first_scanned_late_in_the_month_is_incomplete_too(owned):
    owned.write({}, first=20)
    _, [notice] = run(owned)
    assert "data covers only 37.9%" in text_of(notice)
    body = {"plant": "north-field", "month": "2025-04"}
    panel.client(owned.workspace).post("/api/v1/reports", json=body).raise_for_status()
    _, [mail] = run(owned)
    assert mail["Subject"].endswith("(incomplete: 37.9% coverage)")


def test_an_issued_report_never_changes_and_late_data_makes_a_revision(owned):
    owned.write({("inv07", 5): NO_DATA})
    run(owned)
    first = report(owned).text
    assert "Revision 1, issued on" in first
    owned.write({("inv07", 5): produced(350)}, last=61)
    assert report(owned).text == first
    assert "35,950 kWh" in report(owned, revision=0).text
    _, [revision, _] = run(owned, day=31)
    assert revision["Subject"].endswith("April 2025: north-field (revision 2)")
    for text in text_of(revision), Document(report(owned).text).text:
        assert "Changes since revision 1" in text
        assert re.search("Production\\W+[Ww]as 35,600 kWh, now 35,950 kWh", text)
    assert report(owned, revision=1).text == first
    assert report(owned, revision=3).status_code == 404
    assert run(owned) == run(owned, day=31) == ({}, [])


def test_a_plant_that_asks_for_approval_waits_for_a_person(owned):
    owned.keys["plants"][0]["contract"] = {"approval": True}
    owned.configure()
    owned.write({}, last=40)
    assert run(owned) == ({}, [])
    web = panel.client(owned.workspace)
    for month, status in ("2025-05", 422), ("2025-04", 201), ("2025-04", 201):
        body = {"plant": "north-field", "month": month}
        assert web.post("/api/v1/reports", json=body).status_code == status
    [issued] = web.get("/api/v1/reports?plant=north-field").json()["items"]
    assert (issued["month"], issued["revision"], issued["issued_by"]) == ("2025-04", 1, "ana")
    assert len(run(owned)[1]) == 1
    owned.write({("inv07", 5): produced(350)})
    assert run(owned) == ({}, [])
    assert "Revision 1, issued on" in report(owned).text


def test_a_renamed_plant_keeps_its_revisions_and_sends_none_again(owned):
    for kwh in 300, 350:
        owned.write({("inv07", 5): produced(kwh)})
        assert len(run(owned)[1]) == 1
    owned.keys["plants"][0] |= {"id": "north", "previous_ids": ["north-field"]}
    owned.configure()
    assert run(owned) == ({}, [])
    assert "Revision 2, issued on" in report(owned).text
