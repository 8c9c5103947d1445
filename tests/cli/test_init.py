import pytest
from tests.support.exports import sunny
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.fleet import load_fleet
from heliowatch.pipeline.ingest import ingest
from heliowatch.pipeline.validate import validate
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import findings, manifest
from heliowatch.util.errors import HeliowatchError


def init(folder, *options):
    return CliRunner().invoke(build_app(), ["init", str(folder), *options])


def export(folder, name, first, watts=1):
    days = sunny(first, days=4)
    days["timestamp"] = days.timestamp.dt.tz_localize(None)
    days["Pac [kW]"] = days.power_ac * watts
    days[["timestamp", "Pac [kW]"]].to_csv(folder / name, index=False)


def test_from_bare_files_to_samples_that_agree_with_the_sun(tmp_path):
    for name in ("inv1", "inv2"):
        export(tmp_path, f"{name}_2024_01.csv", "2024-01-10")
        export(tmp_path, f"{name}_2024_06.csv", "2024-06-10")
    (tmp_path / "notes.csv").write_text("who,what\nme,nothing\n")
    result = init(tmp_path)
    assert "Left out notes.csv" in result.stdout
    assert "Guessed" in result.stdout
    workspace = Workspace.open(tmp_path / "fleet.yaml")
    [plant] = workspace.plants()
    assert plant.inverter_ids == ["inv1", "inv2"]
    assert [source.path for source in plant.sources] == ["inv1_*.csv", "inv2_*.csv"]
    assert plant.latitude == pytest.approx(40.4, abs=3)
    assert plant.inverters[0].dc_kw == pytest.approx(10, rel=0.1)
    outcomes = ingest(workspace, [plant]) + validate(workspace, [plant])
    assert {outcome.state for outcome in outcomes} == {"ok"}
    with workspace.db.read() as connection:
        assert len(manifest.stored_days(connection, plant.id)) == 8
        assert not findings.read(connection, plant.id)
    workspace.close()


def test_what_is_given_is_not_guessed_and_nothing_is_overwritten(tmp_path):
    export(tmp_path, "a.csv", "2024-06-10")
    init(tmp_path, "--latitude", "40.4", "--longitude", "-3.7", "--timezone", "Europe/Madrid")
    plant = load_fleet(tmp_path / "fleet.yaml").plants[0]
    assert (plant.latitude, plant.longitude, plant.timezone) == (40.4, -3.7, "Europe/Madrid")
    assert "--force" in str(init(tmp_path).exception)


def test_a_rating_that_cannot_be_guessed_is_asked_for(tmp_path):
    export(tmp_path, "a.csv", "2024-06-10", watts=1000)
    assert "Still needed" in init(tmp_path).stdout
    with pytest.raises(HeliowatchError, match="dc_kw: 'NEEDED'"):
        load_fleet(tmp_path / "fleet.yaml")


def test_the_id_is_marked_as_a_guess(tmp_path):
    folder = tmp_path / "north" / "exports"
    folder.mkdir(parents=True)
    export(folder, "a.csv", "2024-06-10")
    assert "the plant's id 'north'" in init(folder).stdout
    assert "- id: north  # GUESS" in (folder / "fleet.yaml").read_text()


@pytest.mark.parametrize("options", [[], ["--timezone", "Europe/Madrid"]])
def test_times_in_utc_give_the_true_longitude(tmp_path, options):
    days = sunny("2024-06-10", days=4)
    days.assign(timestamp=days.timestamp.dt.tz_convert("UTC")).to_csv(tmp_path / "a.csv")
    init(tmp_path, *options)
    plant = load_fleet(tmp_path / "fleet.yaml").plants[0]
    assert (plant.longitude, plant.timezone) == (pytest.approx(-3.7, abs=2), "Europe/Madrid")


def test_a_source_takes_in_no_file_that_was_left_out(tmp_path):
    export(tmp_path, "2024-06-10.csv", "2024-06-10")
    (tmp_path / "notes.csv").write_text("who,what\nme,nothing\n")
    init(tmp_path)
    [source] = load_fleet(tmp_path / "fleet.yaml").plants[0].sources
    assert [path.name for path in tmp_path.glob(source.path)] == ["2024-06-10.csv"]
