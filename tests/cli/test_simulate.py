import pandas as pd
import pytest
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.fleet import load_fleet
from heliowatch.pipeline import logbook
from heliowatch.util.errors import HeliowatchError


def simulate(folder, *options):
    arguments = ["simulate", str(folder), "--days", "40", "--inverters", "3", *options]
    return CliRunner().invoke(build_app(), arguments, catch_exceptions=False)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def test_it_writes_a_fleet_that_can_be_read(tmp_path):
    result = simulate(
        tmp_path, "--plants", "2", "--faults", "30", "--format", "csv", "--step", "60"
    )
    fleet = load_fleet(tmp_path / "fleet.yaml")
    assert "--from 2024-01-11 --to 2024-02-09" in result.stdout
    assert (tmp_path / "fleet.yaml").read_text().startswith("# SIMULATED")
    assert [len(plant.inverters) for plant in fleet.plants] == [3, 3]
    for plant in fleet.plants:
        samples = pd.concat(map(pd.read_csv, tmp_path.glob(plant.sources[0].path)))
        book = logbook.read(fleet, plant)
        assert set(samples["device"]) == {"inv01", "inv02", "inv03", "station"}
        assert "snow" in {entry.cause for entry in book.entries}
        assert any(entry.device for entry in book.entries)
        assert book.problems == []


def test_the_same_seed_gives_the_same_files(tmp_path):
    for name, seed in zip("abc", "112", strict=True):
        simulate(tmp_path / name, "--seed", seed)
    assert contents(tmp_path / "a") == contents(tmp_path / "b") != contents(tmp_path / "c")


def test_it_overwrites_nothing(tmp_path):
    (tmp_path / "fleet.yaml").write_text("mine")
    with pytest.raises(HeliowatchError, match="not empty"):
        simulate(tmp_path)
    with pytest.raises(HeliowatchError, match="cannot write"):
        simulate(tmp_path / "fleet.yaml")
    assert (tmp_path / "fleet.yaml").read_text() == "mine"


def test_a_wrong_site_is_named(tmp_path):
    with pytest.raises(HeliowatchError, match=r"--site: timezone .* 'Europe/Madrid'"):
        simulate(tmp_path, "--site", "40", "-3", "Europe/Madird")
