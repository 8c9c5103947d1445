"""`run`, and the commands that show what it found."""

import csv
import io

import pytest
from tests.support.scanning import day, simulation
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.simulation import make_plant, write_fleet
from heliowatch.util.errors import HeliowatchError

NAME = "=../../[bold]{{ 7*7 }}"
PERIOD = "--from", day(1), "--to", day(3)


def heliowatch(config, *arguments):
    return CliRunner().invoke(build_app(), [*map(str, arguments), "--config", str(config)])


def export(config, *arguments):
    return list(csv.DictReader(io.StringIO(heliowatch(config, "export", *arguments).stdout)))


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli") / "a" / "fleet"
    plant = make_plant(3, id=NAME, tariff=0.1)
    path = write_fleet(folder, [simulation(plant=plant)], detectors=["performance_ratio"])
    assert heliowatch(path, "run", *PERIOD).exit_code == 0
    return path


def test_incidents_are_exported_with_their_cost(config):
    (row,) = export(config, "incidents")
    truth = simulation(plant=make_plant(3, id=NAME)).truth.loc[[day(2), day(3)], "lost_kwh"].sum()
    fixed = ["plant", "device", "category", "cause", "started_on", "opened_on", "closed_on"]
    assert [row[name] for name in fixed] == [
        *(f"'{NAME}", "inv01", "equipment", "outage", "2024-05-04", "2024-05-04", "")
    ]
    assert float(row["lost_kwh"]) == pytest.approx(truth, rel=0.05)
    assert float(row["lost_money"]) == pytest.approx(truth / 10, rel=0.05)
    assert export(config, "incidents", "--to", day(1)) == []


def test_days_and_scores_carry_the_performance_ratio(config):
    days = export(config, "days", "--from", day(3))
    assert [row["status"] for row in days] == ["incident", "healthy", "healthy"]
    assert 0.75 < float(days[1]["performance_ratio"]) < 0.95
    scores = export(config, "scores", "--from", day(3))
    ratios = [float(row["value"]) for row in scores if row["name"] == "performance_ratio"]
    assert ratios[-1] == pytest.approx(float(days[-1]["performance_ratio"]), abs=1e-4)


def test_odd_name_is_shown_as_text_and_writes_nowhere_else(config):
    shown = heliowatch(config, "status")
    assert shown.exit_code == 0
    assert NAME in shown.stdout and "inv01: outage" in shown.stdout
    written = {path for path in config.parents[2].rglob("*") if path.is_file()}
    places = {path.relative_to(config.parent).parts[0] for path in written}
    assert places == {"fleet.yaml", "exports", "logbooks", "lake"}


def test_models_are_listed_rolled_back_and_released(config):
    def in_state(state):
        lines = heliowatch(config, "models", "list").stdout.splitlines()
        return [line.split()[3:5] for line in lines if f" {state} " in line]

    assert ["expectation", "2024-05-05"] in in_state("in use")
    heliowatch(config, "models", "rollback", NAME, "expectation")
    assert in_state("pinned") == [["expectation", "2024-05-03"]]
    heliowatch(config, "models", "unpin", NAME, "expectation")
    assert in_state("pinned") == []
    refused = heliowatch(config, "models", "pin", NAME, "expectation", "2020-01-01").exception
    assert "Its latest are 2024-05-03, 2024-05-05" in str(refused)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--from", day(3), "--to", day(1)), "before it starts"),
        ((*PERIOD, "--plant", "nowhere"), "no plant 'nowhere'"),
    ],
)
def test_mistakes_get_a_sentence(config, arguments, message):
    error = heliowatch(config, "run", *arguments).exception
    assert isinstance(error, HeliowatchError) and message in str(error)


def test_period_without_any_samples_is_an_error(tmp_path):
    config = write_fleet(tmp_path, [simulation(history=0, last=0)], detectors=[])
    result = heliowatch(config, "run", "--from", day(-9), "--to", day(-8))
    assert result.exit_code == 1
    assert "No samples up to 2024-04-24" in result.stdout


def test_run_shows_progress_closed_incidents_and_what_to_do_next(tmp_path):
    config = write_fleet(tmp_path / "my fleet", [simulation()], detectors=[])
    result = heliowatch(config, "run", "--from", day(1), "--to", day(10))
    assert result.stderr.startswith("Reading exports")
    assert "Scanned 10 of 10 plant-days." in result.stderr
    still_open, closed = result.stdout.split("1 resolved incident in this period")
    assert "inv02: string loss" in still_open
    assert "inv01: outage" in closed and "from 4 May to 6 May 2024" in closed
    assert f"heliowatch report --config '{config}'" in closed


def test_a_day_that_does_not_exist_gets_a_sentence(config):
    result = heliowatch(config, "run", "--from", "2025-02-30", "--to", "2025-03-01")
    assert result.exit_code == 2
    assert "'--from': '2025-02-30' is not a day of the calendar" in result.stderr


def test_a_detector_that_cannot_be_imported_is_a_mistake(tmp_path):
    config = write_fleet(tmp_path, [simulation()], detectors=["absent.module:Ours"])
    error = heliowatch(config, "run", *PERIOD).exception
    assert type(error) is HeliowatchError
    assert "cannot import the detector 'absent.module:Ours'" in str(error)
