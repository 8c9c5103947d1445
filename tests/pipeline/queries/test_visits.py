import csv
import io

import pytest
import sqlalchemy as sa
import yaml
from tests.support import panel
from tests.support.desk import EMAIL, HOSTILE, Desk, fault, may
from tests.support.scanning import day, fleet, incidents, run, simulation
from tests.support.working_day import WorkingDay, at

from heliowatch import api
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.queries.visits import visits
from heliowatch.simulation import Fault
from heliowatch.util.errors import HeliowatchError


def energy(site, device, number):
    rows = site.samples["north"]
    rows = rows[
        (rows["device"] == device) & rows["timestamp"].between(at(number, 0), at(number, 23))
    ]
    return rows["power_ac"].mean() * 23


def test_a_stop_since_the_afternoon_counts_with_a_whole_day_and_a_repair_is_checked(tmp_path):
    site = WorkingDay(tmp_path)
    usual = energy(site, "inv01", 1)
    site.stop(["inv01"], at(1, 16), at(2, 6))
    site.stop(["inv02"], at(1, 16), at(9, 0))
    site.night(1)
    [visit] = visits(site.workspace)
    assert [job.daily_kwh for job in visit.jobs] == pytest.approx([usual] * 2, rel=0.1)
    assert all(job.incident.lost_kwh < usual / 2 for job in visit.jobs)

    web = panel.client(site.workspace)
    for one in incidents(site.workspace):
        review = {"action": "repaired", "repaired_on": str(day(1))}
        assert web.post(f"/api/v1/incidents/{one.id}/verdicts", json=review).status_code == 201
    assert visits(site.workspace) == []
    [confirmed], [rejected] = site.night(2), site.night(3)
    assert "inv01: outage" in confirmed and "The repair is confirmed." in confirmed
    assert "[Not repaired] north / inv02" in rejected
    assert site.night(4) == []
    assert [job.incident.device for job in visits(site.workspace)[0].jobs] == ["inv02"]
    assert (
        "heliowatch rejected the repair"
        in panel.Document(web.get(f"/incidents/{one.id}").text).text
    )

    with site.workspace.db.read() as connection:
        query = sa.text(
            "SELECT id, lost_kwh, repair FROM heliowatch_view_incidents ORDER BY device"
        )
        rows = connection.execute(query).all()
    assert rows == [(one.id, one.lost_kwh, one.repair) for one in incidents(site.workspace)]
    [month] = api.months(by="plant", config=site.config).to_dict("records")
    assert month["lost_outage_kwh"] == pytest.approx(sum(row[1] for row in rows), abs=0.01)
    samples = api.samples("north", day(2), day(2), config=site.config)
    assert samples.groupby("device")["power_ac"].max()["inv02"] == 0
    assert samples["timestamp"].between(at(2, 0), at(3, 0), "left").all()


@pytest.fixture
def desk(tmp_path):
    """Each inverter should give 500 kWh. The plant with the smaller loss has the higher tariff."""
    desk = Desk(tmp_path, ["cheap", "dear", "snowy"], alerts=[])
    for plant, tariff, tag in zip(desk.keys["plants"], (0.1, 0.3, 1), "aba", strict=True):
        plant |= {"tariff": tariff, "tags": [HOSTILE if tag == "b" else "acme"]}
    desk.configure(alerts=[EMAIL | {"tags": "acme", "weekly_visits": True, "min_severity": 4}])
    days = {"started_on": may(17), "opened_on": may(17)}
    for plant, kwh in ("cheap", 100), ("dear", 50):
        desk.scan(fault(lost_kwh=kwh, **days), plant=plant)
    desk.scan(fault("", cause="snow", lost_kwh=900, **days), plant="snowy")
    return desk


def test_sites_are_ranked_by_money_without_snow(desk):
    web = panel.client(desk.workspace)
    rows = csv.DictReader(io.StringIO(web.get("/visits.csv").text))
    assert [(row["plant"], row["site_daily_money"]) for row in rows] == [
        ("dear", "15.0"),
        ("cheap", "10.0"),
    ]
    assert "Visits would recover 150 kWh a day 25 EUR" in panel.Document(web.get("/").text).text
    assert [one["plant"] for one in web.get("/api/v1/visits").json()["items"]] == ["dear", "cheap"]


def test_a_tag_filters_the_pages_and_selects_a_routes_plants(desk):
    web = panel.client(desk.workspace)
    views = "/", "/visits", "/visits.csv", "/incidents", "/incidents.csv", "/months.csv"
    for view in *views, "/api/v1/plants", "/api/v1/incidents", "/api/v1/visits":
        text = web.get(view, params={"tag": HOSTILE}).text
        assert "dear" in text and "cheap" not in text, view
    assert HOSTILE not in web.get("/months", params={"tag": HOSTILE}).text
    assert web.get("/visits?tag=acne").status_code == 404
    weekly = desk.told()
    assert "1. cheap: 10 EUR a day" in weekly and "dear" not in weekly
    assert desk.told() is None
    desk.scan(day=18, plant="dear")  # Sunday.
    assert "Visits as of 18 May" in desk.told()


def test_a_misspelt_tag_is_refused(desk, tmp_path):
    keys = desk.keys | {"storage": "new", "alerts": [EMAIL | {"tags": "acne"}]}
    (tmp_path / "new.yaml").write_text(yaml.safe_dump(keys))
    with pytest.raises(HeliowatchError, match=r"alerts\[0\].tags.*Did you mean 'acme'"):
        api.incidents(config=tmp_path / "new.yaml")


def test_the_form_takes_a_ticket_and_refuses_a_link_that_is_no_web_address(desk):
    web, name = panel.client(desk.workspace), desk.scan(fault(), plant="dear")["inv07"]
    assert web.post(f"/incidents/{name}", data={"ticket": "javascript:x"}).status_code == 422
    given = {"ticket": "https://tickets.example.org/7", "due_on": "2025-05-20"}
    page = panel.Document(web.post(f"/incidents/{name}", data=given).text)
    assert given["ticket"] in page.links and "Overdue since 20 May 2025" in page.text
    assert web.get(f"/api/v1/incidents/{name}").json().items() >= given.items()


def test_a_string_that_was_really_repaired_is_confirmed(tmp_path):
    lost = Fault("string_loss", "inv02", day(1), days=5, size=0.25)
    workspace = fleet(tmp_path, simulation([lost], history=25, last=12), detectors=[])
    run(workspace, 0, 5)
    [incident] = incidents(workspace)
    verdicts.record(workspace, incident.id, "repaired", "ana", repaired_on=day(5))
    for last in 7, 8, 12:
        run(workspace, 6, last)
    history = verdicts.history(workspace, incident.id)
    assert [one.action for one in history] == ["repaired", "repair_confirmed"]
