"""The monthly figures on the page, in the API and in the owner's report."""

import csv
import re
from datetime import date, timedelta

import pandas as pd
import pytest
from tests.support import panel
from tests.support.books import NO_DATA, Books, april, eventful, produced
from tests.support.desk import fault
from tests.support.panel import Document
from tests.support.stores import postgres
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.storage.records import scores

PLANT = {"plant": "north-field"}


@pytest.fixture
def books(tmp_path):
    return Books(tmp_path)


def text(books, address, **query):
    response = panel.client(books.workspace).get(address, params=query)
    return Document(response.raise_for_status().text).text


def test_the_api_pages_through_the_rows_of_the_csv(books):
    books.write({("inv07", 31): NO_DATA}, last=31)
    web = panel.client(books.workspace)
    pages = [
        web.get("/api/v1/months", params={"per_page": 2, "page": n}).json() for n in (1, 2, 3, 4)
    ]
    assert [(len(page["items"]), page["total"]) for page in pages] == [(2, 6)] * 3 + [(0, 6)]
    items = [item for page in pages for item in page["items"]]
    as_text = [{k: "" if v is None else str(v) for k, v in item.items()} for item in items]
    assert as_text == list(csv.DictReader(web.get("/months.csv").text.splitlines()))
    query = PLANT | {"device": "inv07", "first": april(31)}
    assert web.get("/api/v1/months", params=query).json()["items"] == [items[3]]
    assert items[3]["energy_kwh"] is None
    for wrong, status in [("device=inv07", 422), ("plant=nowhere", 404), ("by=year", 422)]:
        assert web.get(f"/api/v1/months?{wrong}").status_code == status


def test_the_owners_report_adds_up_and_needs_nothing_else(books, tmp_path):
    ids, path = eventful(books), tmp_path / "april.html"
    panel.client(books.workspace).post(
        f"/incidents/{ids['curtailment']}", data={"finding": "false"}
    )
    arguments = ["report", f"--config={books.config}", f"--output={path}"]
    assert CliRunner().invoke(build_app(), [*arguments, "--month=2025-04"]).exit_code == 0
    report = Document(path.read_text("utf-8"))
    assert (
        "Expected 34,800 kWh 100% Outage 1,400 kWh 4.0% String loss 1,000 kWh 2.9% "
        "Grid outage 240 kWh 0.7% Planned work 160 kWh 0.5% Residual 220 kWh 0.6% "
        "Produced 31,780 kWh 91.3%"
    ) in report.text
    assert "Revenue 3,178 EUR Lost to incidents 264 EUR" in report.text
    assert "inv07: outage" in report.text and "plant: curtailment" not in report.text
    assert report.links == ["data:,"] and not report.tags & {"script", "form", "img"}
    assert CliRunner().invoke(build_app(), [*arguments, "--month=2025-01"]).exit_code == 1


def test_reviews_reach_the_plants_losses_and_heat_map(books):
    ids, web = eventful(books), panel.client(books.workspace)
    assert "11 Apr to 20 Apr 2025: string loss" in web.get("/plant", params=PLANT).text
    web.post(f"/incidents/{ids['string_loss']}", data={"finding": "correct soiling"})
    web.post(f"/incidents/{ids['outage']}", data={"finding": "false"})
    page = web.get("/plant", params=PLANT).text
    losses = "as reviewed Soiling 1,000 kWh Grid outage 240 kWh Curtailment 210 kWh Data"
    assert losses in Document(page).text
    for stretch in ("11 Apr to 20 Apr 2025: soiling", "1 Apr to 4 Apr 2025: healthy"):
        assert stretch in page
    assert "5 Apr to 6 Apr 2025: no data" in page


def test_inverters_are_ranked_by_specific_yield(books):
    books.keys["plants"][0]["inverters"][0]["dc_kw"] = 150
    books.configure()
    books.write({("inv09", 1): produced(700)})
    ranking = "1. inv09 123.0 +2.5% 2. inv08 120.0 +0.0% 3. inv07 80.0 −33.3%"
    assert ranking in text(books, "/plant", **PLANT)


def test_what_is_unknown_is_not_shown_as_zero(books):
    nothing = NO_DATA | {"status": "not_assessed", "reason": "no data"}
    books.write({(f"inv0{n}", day): nothing for n in (7, 8, 9) for day in range(1, 31)})
    for address in ("/plant", "/months", "/monthly-report"):
        shown = text(books, address, **PLANT)
        assert "Production unknown" in shown
        assert " 0 kWh" not in shown and " 0 h" not in shown


def test_the_reference_and_the_smallest_loss_are_on_the_page_and_in_the_status(books):
    assert "Reference: unknown" in text(books, "/plant", **PLANT)
    noise = {"inv07": 0.02, "inv08": 0.031, "inv09": 0.08}
    books.write({(d, 29): {"reference": "neighbours", "smallest_loss": noise[d]} for d in noise})
    assert "Reference: neighbours. Smallest detectable loss: 3.1%" in text(books, "/plant", **PLANT)
    status = CliRunner().invoke(build_app(), ["status", f"--config={books.config}"]).output
    assert "reference: neighbours; smallest detectable loss: 3.1%" in status


def test_soiling_is_shown_for_the_plant_and_for_each_inverter(books):
    books.keys["plants"][0]["cleaning_cost"] = 120
    books.configure()
    books.write({})
    index = pd.MultiIndex.from_product([[april(28)], ["inv07", "inv08"]], names=["day", "device"])
    values = {
        **{"flag": 0, "soiling_ratio": [0.9, 0.96], "soiling_rate": 0.002, "stage": [4, 3]},
        **{"soiling_rate_error": 0.0005, "recoverable_kwh": [40, 16], "days_to_pay": [10, 25]},
    }
    with books.workspace.db.write() as connection:
        scores.write(connection, "north-field", "dual_baseline", pd.DataFrame(values, index))
    assert (
        "Soiling as of 28 Apr 2025 Soiling ratio 93.0% Soiling rate 0.20% ± 0.05% a day "
        "Recoverable by cleaning 56 kWh a day Cleaning pays after 15 days Stage: low."
    ) in text(books, "/plant", **PLANT)
    assert "Soiling ratio 90.0%" in text(books, "/inverter", **PLANT, device="inv07")
    assert "Soiling ratio" not in text(books, "/inverter", **PLANT, device="inv09")


def test_the_stage_of_a_fault_is_not_given_as_advice_on_soiling(books):
    books.write({})
    index = pd.MultiIndex.from_product([[april(28)], ["inv07", "inv08"]], names=["day", "device"])
    values = pd.DataFrame({"flag": 0, "soiling_ratio": 0.97, "stage": [5, 3]}, index)
    with books.workspace.db.write() as connection:
        scores.write(connection, "north-field", "dual_baseline", values)
    faulty = text(books, "/inverter", **PLANT, device="inv07")
    assert "Soiling ratio 97.0%" in faulty and "Stage:" not in faulty
    assert "Stage: slightly low." in text(books, "/plant", **PLANT)


@pytest.mark.cluster
def test_postgresql_gives_the_same_figures(books, tmp_path):
    (tmp_path / "other").mkdir()
    with postgres() as new_database:
        other = Books(tmp_path / "other", database=new_database())
        for one in (books, other):
            gap, web = eventful(one)["data_gap"], panel.client(one.workspace)
            web.post(f"/incidents/{gap}", data={"finding": "correct outage"}).raise_for_status()
            times = {"starts_at": "2025-04-03T12:00", "ends_at": "2025-04-04T12:00"}
            web.post(
                "/api/v1/exclusions", json=PLANT | times | {"reason": "Storm"}
            ).raise_for_status()
            web.post("/api/v1/reports", json=PLANT | {"month": "2025-04"}).raise_for_status()
        for address in ("/plant", "/months", "/months.csv", "/monthly-report", "/incidents.csv"):
            assert text(other, address, **PLANT) == text(books, address, **PLANT)
        other.workspace.close()


def test_what_the_report_calls_unknown_is_empty_in_the_csv(books):
    unassessed = {"status": "not_assessed", "reason": "no reference"}
    books.write({(f"inv0{n}", day): unassessed for n in (7, 8, 9) for day in range(1, 31)})
    assert "expected energy is unknown" in text(books, "/monthly-report", **PLANT)
    rows = csv.DictReader(panel.client(books.workspace).get("/months.csv").text.splitlines())
    found = {(row["energy_kwh"], row["expected_kwh"], row["residual_kwh"]) for row in rows}
    assert found == {("12000.0", "", "")}


def test_the_residual_has_one_sign(books):
    books.write({("inv07", 1): produced(450)})
    assert books.rows("plant")["residual_kwh"].tolist() == [-50]
    assert "Residual −50 kWh" in text(books, "/months", **PLANT)


def test_the_report_shows_no_staff_names_or_snoozes(books):
    name, web = (
        books.write({}, [fault(started_on=april(2))])["string_loss"],
        panel.client(books.workspace),
    )
    web.post(f"/incidents/{name}", data={"assignee": "Zoë", "until": date.today() + timedelta(9)})
    exclusion = {"starts_at": "2025-04-02T10:00", "ends_at": "2025-04-02T11:00", "reason": "Storm"}
    web.post("/api/v1/exclusions", json=PLANT | exclusion).raise_for_status()
    web.post("/api/v1/reports", json=PLANT | {"month": "2025-04"}).raise_for_status()
    assert "Assigned to Zoë Snoozed until" in text(books, "/incidents")
    report = text(books, "/monthly-report", **PLANT)
    assert "inv07: string loss" in report and "Storm" in report
    assert not re.search(r"Zoë|\bana\b|nooze", report)


def test_downloads_have_the_rows_on_the_screen_and_names_that_tell_them_apart(tmp_path):
    books = Books(tmp_path, ["north-field", "süd/2"])
    eventful(books)
    books.write({}, plant="süd/2")
    web, found = panel.client(books.workspace), {}
    for view in [
        *("/months", "/months?plant=north-field", "/plant?plant=süd/2"),
        *("/incidents", "/incidents?plant=north-field&category=grid"),
    ]:
        for link in Document(web.get(view).text).links:
            if ".csv" in link or "download" in link:
                answer = web.get(f"http://testserver{link}")
                name = answer.headers["content-disposition"].partition("=")[2].strip('"')
                found[name] = len(answer.text.splitlines()) - 1 if ".csv" in link else None
    assert found == {
        "fleet-months-2025-04-by-plant.csv": 2,
        "north-field-months-2025-04-by-inverter.csv": 3,
        "north-field-2025-04-draft.html": None,
        "UTF-8''s%C3%BCd-2-days-2025-04-01-to-2025-04-30.csv": 90,
        "fleet-incidents-all.csv": 5,
        "north-field-incidents-all-grid.csv": 2,
    }
