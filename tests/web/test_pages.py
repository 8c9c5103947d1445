import csv
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import pytest
from tests.support import panel
from tests.support.desk import HOSTILE, Desk, fault, may
from tests.support.panel import Document, day
from tests.support.stores import postgres

from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import write_fleet
from heliowatch.storage.records import outcomes


def read(web, address, **query):
    return Document(web.get(address, params=query or None).raise_for_status().text)


def crawl(web):
    """Follow one link of each shape from the fleet on, and return the pages."""
    pages, shapes, waiting = [], set(), ["/heliowatch/"]
    while waiting:
        link = waiting.pop()
        parts = urlsplit(link)
        shape = parts.path, *sorted(pair.partition("=")[0] for pair in parts.query.split("&"))
        if link != "data:," and shape not in shapes:
            shapes.add(shape)
            assert link.startswith("/heliowatch/")
            response = web.get(f"http://testserver{link}").raise_for_status()
            if "html" in response.headers["content-type"] and "download" not in link:
                pages.append(Document(response.text))
                waiting += pages[-1].links
    return pages


def test_every_link_works_and_stays_on_this_host(web):
    reached = " ".join(page.text for page in crawl(web))
    for view in (
        "Needs attention",
        "Filter",
        "Inverters by day",
        "Incidents of this inverter",
        "Review",
        "Monthly report",
    ):
        assert view in reached


@pytest.mark.cluster
def test_alerts_verdicts_and_views_on_postgresql(tmp_path):
    with postgres() as new_database:
        desk = Desk(tmp_path, database=new_database())
        names = desk.scan(fault("inv07"), fault("inv08", closed_on=may(17)))
        assert "1 new incident, 1 opened and resolved" in desk.told()
        assert desk.told() is None
        web = panel.client(desk.workspace)
        web.post(f"/incidents/{names['inv07']}", data={"finding": "false"}).raise_for_status()
        assert "Need attention 0 1 more" in crawl(web)[0].text
        assert web.get("/api/v1/scores?plant=north-field&device=inv07").json()["total"] == 1
        web.post(f"/incidents/{names['inv07']}", data={"undoes": 1}).raise_for_status()
        assert "Need attention 1 " in read(web, "/").text
        assert web.get("/api/v1/months").json()["total"] == 3
        desk.workspace.close()


def test_the_fleet_shows_what_needs_attention(web):
    text = read(web, "/").text
    assert "Need attention 1 " in text
    assert "Healthy at last scan 3 of 4" in text
    assert text.index("inv02: string loss") < text.index("Resolved") < text.index("inv04: outage")
    assert "Scanned up to 11 May 2024" in text


def test_the_incident_shows_its_evidence(web, incident):
    text = read(web, f"/incidents/{incident}").text
    for expected in [
        *("Check the string fuses", "Healthy range", "Far below", "Power against its peers"),
        *("μ − 3σ", "Calibration map", "This day", "Dual baseline Abnormal", "Nuisance tree"),
        *(
            "Far below for",
            "o weather effect for",
            ", limit 0.",
            "%, limit ",
            ", level ",
            "Level 4",
        ),
    ]:
        assert expected in text


def test_a_map_that_is_not_that_days_says_why_it_has_no_mark(web, incident):
    assert "is not marked" not in read(web, f"/incidents/{incident}").text
    text = read(web, f"/incidents/{incident}", day=day(-20)).text
    assert "This day is not marked: its own map is not kept" in text


def test_the_plant_adds_up_to_what_was_simulated(web):
    truth = panel.simulation().truth.loc[day(0) : day(5)]
    words = read(web, "/plant", plant="north").text.replace(",", "").split()
    assert float(words[words.index("Production") + 1]) == pytest.approx(
        truth["energy_kwh"].sum(), 0.01
    )
    assert float(words[words.index("Lost") + 3]) == pytest.approx(truth["lost_kwh"].sum(), 0.1)
    assert "Assessed 100% of 24 inverter-days" in " ".join(words)
    insolation = panel.simulation().between(day(0), day(5))["poa_global"].sum() / 4 / 1000
    ratio = float(words[words.index("ratio") + 1].rstrip("%"))
    assert ratio == pytest.approx(100 * truth["energy_kwh"].sum() / (400 * insolation), abs=1.5)
    days = web.get("/days.csv", params={"plant": "north", "first": day(0)}).text.splitlines()
    assert len(list(csv.DictReader(days))) == 6 * 4


def test_with_no_data_every_view_says_so(tmp_path):
    web = panel.client(Workspace.open(write_fleet(tmp_path, [panel.simulation()])))
    crawl(web)
    assert "Nothing has been scanned yet" in read(web, "/").text
    assert "No day of this period has been scanned" in read(web, "/plant", plant="north").text
    assert "no data for this day" in read(web, "/inverter", plant="north", device="inv01").text


@pytest.mark.parametrize("name", [HOSTILE, '"><script>x</script>', "../a/b?c=d#e", "=1+1"])
def test_names_and_comments_show_as_text(tmp_path, name):
    desk = Desk(tmp_path, [name])
    incident = desk.scan(fault(summary=name, reasons=[name]), plant=name)["inv07"]
    web = panel.client(desk.workspace)
    page = web.post(f"/incidents/{incident}", data={"comment": f"see {name}"})
    assert f"see {name}" in Document(page.text).text
    for document in crawl(web):
        assert name in document.text or "0 results" in document.text
        assert "script" not in document.tags
    [row] = csv.DictReader(web.get("/incidents.csv").text.splitlines())
    assert row["plant"] == ("'=1+1" if name == "=1+1" else name)


def test_the_list_is_filtered_and_paged_and_its_csv_is_whole(tmp_path):
    desk = Desk(tmp_path)
    found = [fault(f"u{n:03}", lost_kwh=n, severity=1 + n % 2) for n in range(1, 121)]
    desk.scan(*found, fault("old", severity=2, closed_on=may(17)))
    web = panel.client(desk.workspace)
    query = {"state": "open", "min_severity": 2, "category": "", "first": ""}
    first = read(web, "/incidents", **query)
    assert "1 to 50 of 60 incidents" in first.text
    [following] = [link for link in first.links if "page=2" in link]
    second = read(web, f"http://testserver{following}").text
    assert "u019" in second
    assert "u021" not in second
    assert len(web.get("/incidents.csv", params=query).text.splitlines()) == 61
    assert "60 incidents" in read(web, "/incidents", min_severity=2, first=may(18)).text
    assert "No incident matches" in read(web, "/incidents", category="grid").text


def test_the_fleet_shows_the_share_of_warnings_confirmed(tmp_path):
    desk = Desk(tmp_path)
    names = desk.scan(*(fault(device) for device in "abcde"))
    web = panel.client(desk.workspace)
    for device, action in zip(
        "aabcde",
        ["false", "confirm", "correct snow", "false", "accept", "acknowledge"],
        strict=True,
    ):
        web.post(f"/incidents/{names[device]}", data={"finding": action})
    text = read(web, "/").text
    assert "Incidents confirmed 75% 3 of 4 reviewed" in text
    assert "Need attention 3 2 more snoozed, dismissed or repaired" in text


def test_a_plant_whose_scans_have_stopped_is_named_though_the_others_go_on(tmp_path):
    desk, now = Desk(tmp_path, ["north", "south"]), datetime.now(UTC)
    ran = {"north": now, "south": now - timedelta(days=3, hours=1)}
    with desk.workspace.db.write() as connection:
        outcomes.record(connection, [outcomes.Outcome(name, "scan", at=ran[name]) for name in ran])
    assert "No scan has run for 3 days at south." in read(panel.client(desk.workspace), "/").text
