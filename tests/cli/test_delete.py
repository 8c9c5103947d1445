"""`heliowatch delete`."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from tests.support.renaming import edit, rename, reopen
from tests.support.scanning import fleet, incidents, results, run, simulation
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.stage import take_plant
from heliowatch.simulation import make_plant
from heliowatch.storage.records import files
from heliowatch.util.slug import slug


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    plants = [simulation(plant=make_plant(3, id=name)) for name in ("sold", "kept")]
    workspace = fleet(folder, *plants)
    run(workspace, last=3)
    verdicts.record(workspace, incidents(workspace)[0].id, "comment", "ann", comment="sold soon")
    workspace.close()
    return folder


@pytest.fixture
def home(original, tmp_path):
    return shutil.copytree(original, tmp_path / "fleet")


def delete(home, *words, answer=None):
    config = str(home / "fleet.yaml")
    return CliRunner().invoke(build_app(), ["delete", *words, "--config", config], input=answer)


def traces(home, plant):
    with closing(sqlite3.connect(home / "lake/heliowatch.db")) as connection:
        rows = [line for line in connection.iterdump() if plant in line]
    return rows + [path for path in (home / "lake").rglob("*") if slug(plant) in path.name]


def test_nothing_of_the_plant_is_left_and_the_other_is_untouched(home):
    before, kept = results(reopen(home)), traces(home, "kept")
    rename(home, "former")
    assert (
        "Deleted the data of former from 2024-04-20 to 2024-05-13"
        in delete(home, "former", "--yes").output
    )
    assert traces(home, "sold") + traces(home, "former") == []
    assert traces(home, "kept") == kept
    own = {name: [row for row in rows if row["plant"] == "kept"] for name, rows in before.items()}
    assert results(reopen(home)) == own
    assert any((home / "exports" / "sold").iterdir())


def test_a_plant_that_has_left_fleet_yaml_goes_with_the_replies_of_its_site(home):
    workspace = reopen(home)
    replies = [f"replies/{slug('vcom:portal')}/{slug(site)}" for site in ("S1", "S2")]
    names = [f"{site}/{name}" for site in replies for name in ("devices.json", "feed/1.json.gz")]
    workspace.folder.put(dict.fromkeys(names, b"{}"))
    with workspace.db.write() as connection:
        files.record(connection, "sold", [files.SeenFile("vcom:S1, 2024-05-01", "")])
    rename(home, "another", previous=False)
    assert delete(home, "sold", answer="y\n").exit_code == 0
    assert traces(home, "sold") == []
    assert [*workspace.folder.get(names)] == names[2:]


def test_nothing_is_deleted_without_consent_under_a_wrong_id_or_during_a_scan(home):
    before, workspace = traces(home, "sold"), reopen(home)
    assert delete(home, "sold", answer="\n").exit_code == 1
    assert "Did you mean 'sold'?" in str(delete(home, "solt", "--yes").exception)
    with take_plant(workspace, workspace.plant("sold")):
        assert "a run is working on sold" in str(delete(home, "sold", "--yes").exception)
    assert traces(home, "sold") == before


def test_deleting_one_of_two_histories_lets_the_other_carry_on(home):
    ids = [one.id for one in incidents(reopen(home))]
    rename(home, "north", previous=False)
    run(reopen(home), 3, 3)
    edit(home, lambda plant: plant.update(previous_ids="sold"))
    assert delete(home, "north", "--yes").exit_code == 0
    assert [one.id for one in incidents(reopen(home))] == ids
