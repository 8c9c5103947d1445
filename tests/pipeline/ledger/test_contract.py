"""Every expected value is worked out from `tests.support.field`: 8 h and 320 kWh per 100 kWp."""

import calendar
from datetime import date

import numpy as np
import pandas as pd
import pytest
from tests.support import panel
from tests.support.field import PLANT, Field
from tests.support.panel import Document

from heliowatch.pipeline import logbook

METER = [{"id": "revenue", "kind": "meter"}]


@pytest.fixture
def april(tmp_path):
    return Field(tmp_path, "2025-04-01", "2025-04-30")


def check(row, rel=1e-6, **expected):
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=rel, abs=1e-9, nan_ok=True)


def exclude(field, start, end, **more):
    body = {"plant": PLANT, "starts_at": start, "ends_at": end, "reason": "Storm", **more}
    return panel.client(field.workspace).post("/api/v1/exclusions", json=body)


def text(field, address, **query):
    page = panel.client(field.workspace).get(address, params={"plant": PLANT, **query})
    return Document(page.raise_for_status().text).text


def meter(field, kw):
    field.others = [pd.DataFrame({"power_ac": kw}).assign(device="revenue")]


def test_a_contract_year_with_a_budget_two_tariffs_an_exclusion_a_successor_and_a_meter(tmp_path):
    """April 2024 to March 2025: 150 kWp, which produce 480 kWh a day, of which 98% are metered."""
    lengths = [calendar.monthrange(2025, month)[1] for month in range(1, 13)]
    inverters = [{"id": "a", "dc_kw": 100}, {"id": "old", "dc_kw": 50, "successor": "new"}]
    field = Field(
        tmp_path,
        "2024-04-01",
        "2025-03-31",
        inverters=[*inverters, {"id": "new", "dc_kw": 50}],
        components=METER,
        tariff=None,
        tariffs=[{"since": "2024-05-15", "price": 0.2}, {"since": "2024-01-01", "price": 0.1}],
        budget={"energy_kwh": [500 * n for n in lengths], "insolation": [5 * n for n in lengths]},
        contract={"first_month": 4, "availability": 0.995, "performance_ratio": 0.79},
    )
    field.power.loc[:"2024-09-10", "new"] = field.power.loc["2024-09-11":, "old"] = np.nan
    # Four days and 1,280 kWh, half at each price. The owner bears the first day and a half.
    field.stop("a", "outage", ("2024-05-13", "2024-05-17"))
    # Two days and 320 kWh.
    field.stop("new", "outage", ("2025-02-03", "2025-02-05"))
    meter(field, 0.98 * field.power.sum(axis=1))
    field.store(absent=lambda day, device: device == "old" and day > date(2024, 9, 10))
    exclude(field, "2024-05-13T00:00", "2024-05-14T12:00", inverters=["a"]).raise_for_status()

    may_kwh = 31 * 480 - 1280
    may_revenue = 0.98 * (0.1 * (14 * 480 - 640) + 0.2 * (17 * 480 - 640))
    may_hours = 150 * 31 * 8 - 100 * 12
    may = field.row("2024-05")
    check(may, dc_kw=150, coverage=1, energy_kwh=may_kwh, billed_kwh=0.98 * may_kwh)
    check(may, revenue=may_revenue, revenue_lost=64 + 128, lost_outage_kwh=1280, hours_excluded=8)
    check(may, budget_kwh=15_500, adjusted_budget_kwh=12_400, insolation=124, unknown_share=0)
    check(may, technical_availability_time=1 - 100 * 20 / may_hours, excluded_kwh=480)
    check(may, technical_availability_energy=1 - 800 / (31 * 480 - 480))
    check(may, rel=1e-4, performance_ratio=may_kwh / (0.5 * may_hours))
    check(field.row("2024-09"), dc_kw=150, specific_yield=96, coverage=1, hours_available=240)
    outage = panel.client(field.workspace).get("/api/v1/incidents").json()["items"][0]
    assert (outage["lost_kwh"], outage["lost_money"]) == pytest.approx((1280, 192))

    # 365 × 480 − 1,600 = 173,600 kWh, of which 170,128 are billed, against 182,500 and 146,000.
    # 438,000 − 1,200 kWp·h count, of which 2,000 + 800 were down: 99.359%.
    # The ratio is 173,600 / 218,400 = 79.487%.
    # Revenue is 0.98 × (0.1 × (44 × 480 − 640) + 0.2 × (321 × 480 − 960)) = 32,018.56.
    year = (
        "The contract year so far April 2024 to March 2025 Agreed Actual "
        "Budget 182,500 kWh 170,128 kWh −6.8% "
        "Budget, adjusted for the weather 146,000 kWh 170,128 kWh +16.5% "
        "Budgeted insolation 1,825.0 kWh/m² 1,460.0 kWh/m² −20.0% "
        "Guaranteed performance ratio met 79.0% 79.5% +0.49 points "
        "Guaranteed technical availability by time not met 99.5% 99.4% −0.14 points "
        "Data covers 100% of the daylight of 12 scanned months. Revenue was 32,019 EUR."
    )
    assert year in text(field, "/monthly-report", month="2025-03")
    for month in "2024-05", "2025-02":
        panel.client(field.workspace).post("/api/v1/reports", json={"plant": PLANT, "month": month})
    assert f"{year} Earlier months that were issued" in text(field, "/months", month="2025-03")
    report = text(field, "/monthly-report", month="2024-05")
    assert "2 inverters, 150 kWp" in report
    assert "13 May 2024, 00:00 to 14 May 2024, 12:00, a Storm." in report


def test_the_budget_and_the_coverage_of_a_part_of_a_month(tmp_path):
    budget = {"energy_kwh": [18_000] * 12, "performance_ratio": [0.6] * 12}
    field = Field(tmp_path, "2025-04-01", "2025-04-11", budget=budget)
    field.store()
    # 600 kWh a day at 0.6 from 200 kWp take 5 kWh/m², and there were 4.
    check(field.row("2025-04"), budget_kwh=6600, adjusted_budget_kwh=5280, revenue=704)
    check(field.row("2025-04"), rel=1e-3, coverage=11 / 30, budget_performance_ratio=0.6)


@pytest.mark.parametrize("profiles", [True, False], ids=["intervals", "an earlier release"])
def test_a_logged_grid_outage_excuses_its_own_hour_only(april, profiles):
    spans = ("2025-04-07 09:00", "2025-04-07 15:00"), ("2025-04-10 10:00", "2025-04-10 12:00")
    april.stop("", "grid_outage", *spans)
    april.store(profiles=profiles)
    check(april.row("2025-04"), hours_grid=8, hours_down=0)
    april.log("start,end,event\n2025-04-07 09:00,2025-04-07 10:00,Grid outage\n")
    logbook.entries(april.workspace, april.plant)
    row = april.row("2025-04")
    check(row, hours_grid=1, hours_down=7, technical_availability_time=232 / 239)
    check(row, grid_kwh=80, down_kwh=560, lost_grid_outage_kwh=640)


def test_a_stop_between_two_grid_outages_is_not_excused(april):
    spans = ("2025-04-07 09:00", "2025-04-07 10:00"), ("2025-04-10 10:00", "2025-04-10 11:00")
    april.stop("", "grid_outage", *spans)
    april.power.loc[april.between("2025-04-08 12:00", "2025-04-08 12:30"), "a"] = 0
    april.store()
    check(april.row("2025-04", "a"), hours_grid=2, hours_down=0.5, down_kwh=20)


def test_exclusions_from_the_api_and_the_logbook_count_once_and_can_be_withdrawn(april):
    april.stop("a", "outage", ("2025-04-07 09:00", "2025-04-07 15:00"))
    april.log(
        "start,end,device,event,reason,author\n"
        "2025-04-07 09:00,2025-04-07 11:00,a,Exclusion,Roof repair by the owner,Ana\n"
        "2025-04-07 13:00,2025-04-07 15:00,a,Ground fault excluded,,Ana\n"
        "2025-04-08 09:00,,a,Exclusion: no end,,Ana\n"
    )
    april.store()
    assert logbook.read(april.workspace.fleet, april.plant).problems == [
        "log.csv, line 4 is left out: an exclusion needs a start, an end and a reason."
    ]
    check(april.row("2025-04", "a"), hours_down=4, hours_excluded=2, lost_outage_kwh=240)
    twice = [exclude(april, "2025-04-07T12:00+02:00", "2025-04-07T12:00").json() for _ in "12"]
    web = panel.client(april.workspace)
    listed = web.get("/api/v1/exclusions", params={"plant": PLANT}).json()["items"]
    assert [(one["reason"], one["author"], one["inverters"], one["source"]) for one in listed] == [
        ("Roof repair by the owner", "Ana", ["a"], "logbook"),
        ("Storm", "ana", [], "operator"),
    ]
    row = april.row("2025-04", "a")
    check(row, hours_down=3, availability_time=234 / 237, availability_energy=234 / 237)
    check(row, rel=1e-4, performance_ratio=0.8 * 234 / 237)
    check(april.row("2025-04", "b"), rel=1e-4, hours_excluded=2, performance_ratio=0.8)
    assert web.delete(f"/api/v1/exclusions/{listed[0]['id']}").status_code == 404
    assert web.delete(f"/api/v1/exclusions/{twice[1]['id']}").status_code == 204
    check(april.row("2025-04", "a"), hours_down=4)
    april.log("start,end,event\n2025-04-01,,Inspection\n")
    logbook.entries(april.workspace, april.plant)
    check(april.row("2025-04", "a"), hours_down=6, hours_excluded=0)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"ends_at": "2025-04-06T00:00"}, "ends_at"),
        ({"inverters": ["c"]}, "inverters"),
        ({"reason": " "}, "reason"),
        ({"starts_at": "0001-01-01T00:00"}, "starts_at"),
    ],
)
def test_a_bad_exclusion_is_refused_by_its_field(april, changes, field):
    answer = exclude(april, "2025-04-07T00:00", "2025-04-08T00:00", **changes)
    assert (answer.status_code, answer.json()["detail"][0]["loc"][-1]) == (422, field)


@pytest.mark.parametrize(("least", "hours", "down"), [(None, 9, 1), (100, 8, 0), (20, 10, 2)])
def test_a_contracts_own_irradiance_threshold_needs_no_new_scan(april, least, hours, down):
    """Inverter a sleeps through an hour at 80 W/m² and another at 30 W/m² each day."""
    hour = april.irradiance.index.hour
    april.irradiance[hour == 7], april.irradiance[hour == 16] = 80, 30
    april.shine()
    april.power.loc[hour.isin([7, 16]), "a"] = 0
    april.store()
    april.keys["plants"][0]["contract"] = {"min_irradiance": least}
    april.configure()
    row = april.row("2025-04", "a")
    check(row, hours_down=30 * down, availability_time=8 / hours)
    check(row, rel=3e-3, performance_ratio=0.8 if least == 100 else 0.8 * 4000 / 4110)


@pytest.mark.parametrize(
    ("start", "end", "months"),
    [
        ("2025-01-07 10:00", "2025-01-07 13:00", {"2025-01": 31}),
        ("2025-01-07 14:00", "2025-01-08 11:00", {"2025-01": 31}),
        ("2025-01-20 13:00", "2025-04-10 10:00", {"2025-01": 31, "2025-02": 28, "2025-04": 30}),
    ],
    ids=["within a day", "overnight", "eighty days"],
)
def test_what_a_counter_shows_across_a_gap_is_production(tmp_path, start, end, months):
    field = Field(tmp_path, "2025-01-01", "2025-04-30")
    gap, kw = field.between(start, end), field.power["a"]
    counter = (90_000 + (kw.cumsum() - kw / 2) / 4).mask(gap)
    field.power.loc[gap, "a"] = np.nan
    field.store(counters={"a": counter})
    for month, days in months.items():
        check(field.row(month, "a"), rel=2e-3, energy_kwh=320 * days, hours_unknown=0)
    assert "Production 76,800 kWh" in text(field, "/plant", days=120)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_inverters_fill_a_gap_in_the_meter(tmp_path, sign):
    field = Field(tmp_path, "2025-04-01", "2025-04-30", components=METER)
    kw = (sign * 0.9 * field.power.sum(axis=1)).mask(
        field.between("2025-04-07 12:00", "2025-04-09")
    )
    meter(field, kw[::4])
    field.store()
    billed = 0.9 * 640 * 28.5 + 640 * 1.5
    check(field.row("2025-04"), billed_kwh=billed, revenue=billed / 10, energy_kwh=19_200)
    check(field.row("2025-04"), metered_share=1 - 960 / billed)
    check(field.row("2025-04", "a"), billed_kwh=np.nan, revenue=np.nan)


def test_a_meters_counter_bridges_its_own_gap(tmp_path):
    field = Field(tmp_path, "2025-04-01", "2025-04-30", components=METER)
    kw = 0.9 * field.power.sum(axis=1)
    samples = pd.DataFrame({"power_ac": kw, "energy_counter": 5e5 + (kw.cumsum() - kw / 2) / 4})
    field.others = [
        samples[~field.between("2025-04-07 12:00", "2025-04-12")].assign(device="revenue")
    ]
    field.store()
    check(field.row("2025-04"), rel=1e-3, billed_kwh=0.9 * 19_200, metered_share=1)


def test_a_ratio_from_satellite_irradiance_says_so(april):
    april.store()
    assert "as in IEC 61724-1" in text(april, "/monthly-report")
    check(april.row("2025-04"), satellite_share=0)
    april.sensor = "satellite"
    april.store()
    check(april.row("2025-04"), satellite_share=1, performance_ratio=0.8)
    report = text(april, "/monthly-report")
    assert "IEC 61724-1" not in report and "80.0% estimated with satellite irradiance" in report
