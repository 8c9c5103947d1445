import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from tests.support.exports import plant, sunny

from heliowatch.fleet import load_fleet
from heliowatch.pipeline.nightly.ingest import add_samples
from heliowatch.pipeline.workspace import Workspace
from heliowatch.util.errors import HeliowatchError


@pytest.fixture
def open_store(tmp_path):
    """Opens a lake and a database by their names, stores a day in them, and closes them."""

    def open_store(lake="lake", database="state.db", store=True, **options):
        plants = [plant().model_dump(mode="json", exclude_defaults=True)]
        fleet = {"storage": lake, "database": f"sqlite:///{database}", "plants": plants}
        (tmp_path / "fleet.yaml").write_text(json.dumps(fleet))
        workspace = Workspace(load_fleet(tmp_path / "fleet.yaml"), **options)
        if store:
            add_samples(workspace, workspace.plants()[0], sunny())
        workspace.close()
        return workspace

    return open_store


@pytest.mark.parametrize("options", [{}, {"repair": True}])
def test_a_second_fleet_is_refused_the_firsts_database(open_store, options):
    open_store()
    with pytest.raises(HeliowatchError, match=r"belongs to the lake in .*/lake, not to"):
        open_store("other", **options)
    open_store("other", "other.db")
    with pytest.raises(HeliowatchError, match="belongs to the lake"):
        open_store("other", **options)
    open_store()


@pytest.mark.parametrize("lose", [lambda path: path.unlink(), lambda path: path.write_bytes(b"")])
def test_a_lost_database_is_not_replaced_in_silence(open_store, tmp_path, lose):
    open_store()
    lose(tmp_path / "state.db")
    for _ in range(2):
        with pytest.raises(HeliowatchError, match="is new or empty"):
            open_store()
    open_store(repair=True)
    open_store()


def test_a_lost_lake_is_not_replaced_in_silence(open_store, tmp_path):
    open_store()
    shutil.rmtree(tmp_path / "lake")
    with pytest.raises(HeliowatchError, match="Check that it is mounted"):
        open_store()
    open_store(store=False, repair=True)
    open_store(store=False)


def test_a_pair_can_be_moved(open_store, tmp_path):
    open_store()
    (tmp_path / "lake").rename(tmp_path / "moved")
    (tmp_path / "state.db").rename(tmp_path / "moved.db")
    assert open_store("moved", "moved.db").lake.months("raw", "field")


def test_workers_that_start_together_agree_on_one_identity(open_store, tmp_path):
    fleet = open_store(store=False).fleet
    shutil.rmtree(tmp_path / "lake")
    with Workspace(fleet, repair=True).db.write() as connection:
        connection.exec_driver_sql("DELETE FROM heliowatch_store")
    shutil.rmtree(tmp_path / "lake")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: Workspace(fleet).close(), range(4)))
    marker = json.loads((tmp_path / "lake/heliowatch.json").read_text())
    with Workspace(fleet).db.read() as connection:
        stored = dict(connection.exec_driver_sql("SELECT * FROM heliowatch_store").all())
    assert stored["identity"] == marker["identity"]


def test_lake_of_a_newer_release_is_refused(open_store, tmp_path):
    open_store()
    (tmp_path / "lake/heliowatch.json").write_text('{"format": 3}')
    with pytest.raises(HeliowatchError, match=r"format 3.*Upgrade"):
        open_store()
