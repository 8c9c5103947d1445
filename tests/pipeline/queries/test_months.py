"""Every expected value is worked out by hand from `tests.support.books`."""

import csv
import io

import numpy as np
import pytest
from tests.support.books import (
    NO_DATA,
    Books,
    april,
    eventful,
    incident,
    losing,
    produced,
    stopped,
)
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.diagnosis.causes import CAUSES
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.queries.degradation import degradation
from heliowatch.pipeline.queries.plant import Period

FIRST_RELEASE = ["day", "device", "status", "reason", "cause"]
FIRST_RELEASE += ["energy_kwh", "expected_kwh", "lost_kwh"]


@pytest.fixture
def books(tmp_path):
    return Books(tmp_path)


def losses(row):
    return {name[5:-4]: kwh for name, kwh in row.items() if name.startswith("lost_") and kwh > 0}


def check(row, **expected):
    assert row[list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)


def test_an_outage_is_downtime_with_and_without_data(books):
    eventful(books)
    row = books.rows().loc["inv07"]
    assert losses(row) == {"outage": 1400, "curtailment": 80, "grid_outage": 80}
    check(row, expected_kwh=12_000, energy_kwh=10_440, residual_kwh=0, specific_yield=104.4)
    check(row, hours_available=263, hours_down=35, hours_grid=2, unknown_share=0)
    check(row, availability_time=263 / 300, technical_availability_time=263 / 298)
    check(row, availability_energy=1 - 1560 / 12_000)
    check(row, technical_availability_energy=1 - 1400 / 11_840)
    check(row, performance_ratio=10_440 / 15_000, corrected_performance_ratio=10_440 / 13_500)


def test_a_string_loss_is_no_downtime_and_shares_its_day_with_curtailment(books):
    eventful(books)
    row = books.rows().loc["inv08"]
    assert losses(row) == {"string_loss": 1000, "curtailment": 50, "grid_outage": 80}
    check(row, energy_kwh=10_870, technical_availability_time=1, technical_availability_energy=1)


def test_missing_data_is_unknown_and_planned_work_is_shown_apart(books):
    eventful(books)
    row = books.rows().loc["inv09"]
    assert losses(row) == {"planned": 160, "curtailment": 80, "grid_outage": 80}
    check(row, expected_kwh=10_800, unmeasured_kwh=1200, energy_kwh=10_470, residual_kwh=10)
    check(row, availability_time=264 / 270, technical_availability_time=1, unknown_share=0.1)
    check(row, performance_ratio=10_470 / 13_500, assessed_days=27)


def test_plants_and_the_fleet_weigh_their_inverters_by_rating(tmp_path):
    books = Books(tmp_path, ["north-field", "roof"])
    books.keys["plants"][1]["inverters"] = [{"id": "one", "dc_kw": 50}]
    books.configure()
    eventful(books)
    books.write({}, plant="roof")
    plant, [(_, fleet)] = books.rows("plant").loc["north-field"], books.rows("fleet").iterrows()
    check(plant, energy_kwh=31_780, specific_yield=31_780 / 300, availability_time=825 / 870)
    check(fleet, energy_kwh=43_780, dc_kw=350, availability_time=(825 + 150) / (870 + 150))


def test_reviews_reach_the_figures(books):
    ids = eventful(books)
    verdicts.record(books.workspace, ids["string_loss"], "correct", "ana", cause="soiling")
    verdicts.record(books.workspace, ids["curtailment"], "false", "ana")
    verdicts.record(books.workspace, ids["outage"], "correct", "ana", cause="grid_outage")
    verdicts.record(books.workspace, ids["data_gap"], "correct", "ana", cause="outage")
    rows = books.rows()
    assert losses(rows.loc["inv08"]) == {"soiling": 1000, "grid_outage": 80}
    check(rows.loc["inv08"], residual_kwh=50)
    check(rows.loc["inv07"], hours_grid=37, hours_down=0, technical_availability_energy=1)
    check(rows.loc["inv09"], hours_down=30, lost_outage_kwh=1200, expected_kwh=12_000)


def test_a_false_outage_is_neither_a_loss_nor_downtime(books):
    verdicts.record(books.workspace, eventful(books)["outage"], "false", "ana")
    row = books.rows().loc["inv07"]
    check(row, lost_outage_kwh=0, residual_kwh=600, unmeasured_kwh=800, hours_unknown=35)


def test_a_maintenance_window_changes_no_figure(books):
    eventful(books)
    before = books.rows()
    books.configure(maintenance=[{"start": april(5), "end": april(6)}])
    assert books.rows().equals(before)


def test_a_foretold_outage_keeps_its_cause_and_is_downtime(books):
    hot = incident("inv07", "overheating", 1, 4)
    changes = {
        ("inv07", 1): NO_DATA | losing((hot, 0)),
        ("inv07", 2): produced(380) | losing((hot, 20)),
        ("inv07", 3): stopped(10) | losing((hot, 400)),
        ("inv07", 4): NO_DATA | losing((hot, 400)),
    }
    books.write(changes, [hot])
    row = books.rows().loc["inv07"]
    assert losses(row) == {"overheating": 820}
    check(row, hours_down=20, hours_unknown=10, availability_energy=1 - 800 / 11_600)


def test_a_loss_from_before_an_incident_was_opened_goes_to_its_month(books):
    """Soiling began on 27 April and was certain on 3 May; a string was found after two days."""
    late = {"opened_on": april(33), "lost_kwh": 6 * 90 + 3 * 40}
    soiling = incident("", "soiling", 27, 33).model_copy(update=late)
    late = {"opened_on": april(12), "lost_kwh": 300}
    string = incident("inv08", "string_loss", 10, 12).model_copy(update=late)
    changes = {(f"inv0{n}", 33): produced(360) | losing((soiling, 40)) for n in (7, 8, 9)}
    changes |= {("inv08", day): produced(300) for day in (10, 11)}
    changes["inv08", 12] = produced(300) | losing((string, 100))
    books.write(changes, [soiling, string], last=33)
    row = books.rows().loc["inv08"]
    assert losses(row) == pytest.approx({"soiling": 4 * 30, "string_loss": 300})
    check(row, expected_kwh=12_120, energy_kwh=11_700, residual_kwh=0)
    [may] = export(books, "months", "--by=plant", "--from=2025-05-01")
    assert float(may["lost_soiling_kwh"]) == 2 * 90 + 120
    shown = Period(books.workspace, books.workspace.plants()[0], april(11), april(30)).losses()
    assert {cause: one.kwh for cause, one in shown.items()} == pytest.approx(
        {"soiling": 360, "string_loss": 200}
    )


def test_a_gap_that_a_later_scan_finds_to_be_an_outage_is_a_loss(books):
    found = {"opened_on": april(12), "lost_kwh": 800}
    outage = incident("inv07", "outage", 10, 12).model_copy(update=found)
    books.write({("inv07", day): NO_DATA for day in (10, 11)}, [outage])
    check(books.rows().loc["inv07"], lost_outage_kwh=800, hours_down=20, unmeasured_kwh=0)


def test_a_stop_too_short_for_an_incident_is_downtime_but_snow_is_not(books):
    snow = incident("inv08", "snow", 2, 2)
    books.write(
        {("inv07", 1): stopped(0.5), ("inv08", 2): stopped(10) | losing((snow, 400))}, [snow]
    )
    check(books.rows().loc["inv07"], hours_down=0.5, availability_energy=1 - 20 / 12_000)
    check(books.rows().loc["inv08"], availability_time=1, lost_snow_kwh=400)


@pytest.mark.parametrize(("rise", "energy", "unknown"), [(780, 11_980, 0), (30, 11_230, 20)])
def test_a_counter_bridges_whole_days_without_data(books, rise, energy, unknown):
    changes = {
        ("inv07", 9): {"counter_first": 4600.0, "counter_last": 5000.0},
        **{("inv07", day): NO_DATA for day in (10, 11)},
        ("inv07", 12): {"counter_first": 5000.0 + rise, "counter_last": 5400.0 + rise},
    }
    books.write(changes)
    check(books.rows().loc["inv07"], energy_kwh=energy, hours_unknown=unknown, residual_kwh=0)


def test_a_month_without_data_is_unknown_and_not_zero(books):
    books.write({("inv07", day): NO_DATA for day in range(1, 31)})
    unknown = ["energy_kwh", "expected_kwh", "specific_yield", "availability_time"]
    check(books.rows().loc["inv07"], **dict.fromkeys(unknown, np.nan), unknown_share=1)
    check(books.rows("plant").iloc[0], specific_yield=120)


def test_a_faulty_sensors_days_are_left_out_of_the_performance_ratio(books):
    changes = {("inv07", day): {"insolation": 1.0} for day in (1, 2, 3)}
    books.write(changes, [incident("station", "sensor_fault", 1, 3)])
    check(books.rows().loc["inv07"], performance_ratio=0.8)


def test_days_of_the_first_release_share_their_incidents_losses(books):
    ids = eventful(books, FIRST_RELEASE)
    verdicts.record(books.workspace, ids["string_loss"], "correct", "ana", cause="soiling")
    rows = books.rows()
    whole = {"outage": 1400, "soiling": 1000, "curtailment": 210, "grid_outage": 240}
    assert losses(books.rows("plant").iloc[0]) == pytest.approx(whole)
    # Early April's days are shorter than the month's mean.
    assert rows.loc["inv07", "availability_time"] == pytest.approx(1 - 3.7 / 30, abs=0.006)
    check(rows.loc["inv07"], estimated_days=30, lost_outage_kwh=1400)


@pytest.mark.parametrize("seed", range(12))
def test_the_waterfall_adds_up_for_any_incidents_and_reviews(books, seed):
    random = np.random.default_rng(seed)
    devices, found = ["inv07", "inv08", "inv09"], []
    for cause in random.permutation(list(CAUSES))[:9].tolist():
        first, last = sorted(random.integers(1, 31, 2).tolist())
        found.append(incident(str(random.choice([*devices, ""])), cause, first, last))
    changes, charged = {}, dict.fromkeys((one.cause for one in found), 0.0)
    for device, day in ((device, day) for device in devices for day in range(1, 31)):
        kinds = [produced(random.uniform(0, 450)), stopped(3), NO_DATA, {"expected_kwh": np.nan}]
        parts = [
            (one, random.uniform(0, 90) * (CAUSES[one.cause].category != "data"))
            for one in found
            if one.device in ("", device) and one.started_on <= april(day) <= one.last_seen_on
        ]
        changes[device, day] = kinds[random.integers(4)] | (losing(*parts) if parts else {})
        for one, kwh in parts:
            charged[one.cause] += kwh
    ids, wanted = books.write(changes, found), dict.fromkeys(CAUSES, 0.0)
    for cause, name in ids.items():
        action = str(random.choice(["false", "correct", "accept", "confirm", "comment"]))
        other = str(random.choice(list(CAUSES))) if action == "correct" else None
        verdicts.record(books.workspace, name, action, "ana", cause=other)
        wanted[other or cause] += charged[cause] * (action != "false")

    for by in ("inverter", "plant", "fleet"):
        rows = books.rows(by)
        explained = rows.filter(like="lost_").sum(axis=1) + rows["residual_kwh"]
        assert np.allclose(rows["expected_kwh"] - rows["energy_kwh"], explained, atol=1e-6)
        assert rows.filter(like="availability").stack().between(0, 1).all()
        assert np.allclose(rows.filter(like="hours_").sum(axis=1), 300)
    measured = sum(np.nan_to_num(one.get("energy_kwh", 400)) for one in changes.values())
    assert rows["energy_kwh"].sum() == pytest.approx(measured)
    real = {cause: kwh for cause, kwh in wanted.items() if kwh and CAUSES[cause].category != "data"}
    booked = losses(rows.iloc[0])
    # Only an outage also takes the energy of days without data.
    for cause in ("outage", "grid_outage"):
        assert booked.pop(cause, 0) >= real.pop(cause, 0) - 1e-6
    assert booked == pytest.approx(real)


def export(books, *arguments):
    result = CliRunner().invoke(build_app(), ["export", *arguments, f"--config={books.config}"])
    assert result.exit_code == 0, result.output
    return list(csv.DictReader(io.StringIO(result.stdout)))


def test_the_export_has_a_row_for_each_inverter_and_month(books):
    assert export(books, "months", "--to=2020-01-01") == []
    books.write({("inv07", 31): NO_DATA, ("inv08", 31): produced(100 / 3)}, last=31)
    rows = export(books, "months")
    assert [(row["month"], row["device"], row["energy_kwh"]) for row in rows[2:5]] == [
        ("2025-04", "inv09", "12000.0"),
        ("2025-05", "inv07", ""),
        ("2025-05", "inv08", "33.3333"),
    ]
    [row] = export(books, "months", "--by=plant", "--from=2025-05-01")
    assert (row["plant"], row["device"], row["residual_kwh"]) == ("north-field", "", "366.6667")


def test_degradation_needs_two_years_and_leaves_out_the_days_of_faults(books):
    string = incident("inv07", "string_loss", 380, 640)
    changes = {
        (device, day): produced(400 * (1 - rate * day / 365))
        for device, rate in (("inv07", 0.01), ("inv08", 0.01), ("inv09", 0.01))
        for day in range(1, 801)
    }
    changes |= {("inv07", day): produced(300) | losing((string, 95)) for day in range(380, 641)}
    books.write(changes, [string], last=800)
    assert degradation(books.workspace, books.workspace.plants()[0], april(700)) is None
    for by in ("inverter", "plant", "fleet"):
        rate = export(books, "degradation", f"--by={by}")[0]["rate"]
        assert float(rate) == pytest.approx(-0.01 / 0.995, abs=2e-5)
