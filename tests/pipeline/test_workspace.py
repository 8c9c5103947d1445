import sqlite3
from contextlib import closing
from datetime import date

import pytest

from heliowatch.fleet import Fleet
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import make_plant
from heliowatch.storage import registry
from heliowatch.util.errors import HeliowatchError


@pytest.mark.parametrize("part", ["lake", "database", "model"])
def test_store_with_a_part_from_a_newer_release_is_refused_untouched(tmp_path, part):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.iterdir() if path.suffix in kinds}

    kinds, fleet = (".db", ".json"), Fleet(storage=str(tmp_path), plants=[make_plant(1)])
    with closing(Workspace(fleet)) as workspace, workspace.db.write() as connection:
        found = 2 if part == "model" else 1
        registry.record(connection, registry.Version("p", "m", date(2024, 5, 1), format=found))
    if part == "lake":
        (tmp_path / "heliowatch.json").write_text('{"format": 9999}')
    if part == "database":
        with closing(sqlite3.connect(tmp_path / "heliowatch.db")) as file, file:
            file.execute("UPDATE heliowatch_version SET version_num = '9999'")
    before = contents()
    with pytest.raises(
        HeliowatchError, match=rf"{part} .*has format (2|9999), .*Upgrade heliowatch"
    ):
        Workspace(fleet)
    assert contents() == before
