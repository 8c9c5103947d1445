import shutil
from contextlib import closing
from datetime import date

import pytest
from tests.support import scanning
from tests.support.exports import sunny
from tests.support.renaming import rename, reopen
from tests.support.site import Site

from heliowatch.pipeline.integrity import check
from heliowatch.pipeline.nightly.ingest import Scope, ingest
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.ids.renaming import holding


@pytest.fixture
def site(tmp_path):
    """Three days from a rolling export, which still has the last. The second has a bad value."""
    site = Site(tmp_path)
    for day in 13, 14, 15:
        samples = sunny(f"2024-05-{day}", seed=day)
        samples.loc[48, "voltage_dc"] = 4321 if day == 14 else 500
        site.write("latest.csv", samples)
        site.run()
    yield site
    site.workspace.close()


def report(workspace, repair=False):
    [one] = check(workspace, workspace.plants(), repair)
    return one


def partition(site, area, day):
    return next(site.folder.glob(f"lake/{area}/*/2024-05/{day}.parquet"))


@pytest.mark.parametrize(("area", "name"), [("raw", "raw rows"), ("samples", "samples")])
@pytest.mark.parametrize("harm", ["missing", "damaged", "older"])
def test_either_copy_of_a_day_is_rebuilt_from_the_other(site, area, name, harm):
    samples, rejected = site.stored(), site.stored("rejected")
    assert report(site.workspace).found == []
    path = partition(site, area, "2024-05-14")
    if harm == "older":
        day = site.workspace.lake.tables(area, "field", [date(2024, 5, 14)])
        site.workspace.lake.write(area, "field", {d: rows[:40] for d, rows in day.items()})
    else:
        path.unlink() if harm == "missing" else path.write_bytes(path.read_bytes()[:-9])
    said = {"missing": "not in the lake", "damaged": "are damaged", "older": "older or newer"}
    [found] = report(site.workspace).found
    assert found.startswith(f"The {name} of 2024-05-14 ")
    assert said[harm] in found

    assert report(site.workspace, repair=True).remaining == []
    assert report(site.workspace).found == []
    assert site.stored().equals(samples)
    assert site.stored("rejected").equals(rejected)


def test_a_damaged_compacted_month_is_rebuilt_and_kept(site):
    samples = site.stored()
    site.workspace.lake.compact("raw", "field", date(2024, 5, 1))
    partition(site, "raw", "month").write_bytes(b"junk")
    assert "The raw rows of 2024-05 are damaged." in report(site.workspace, repair=True).found
    assert report(site.workspace).found == []
    assert site.stored().equals(samples)
    assert partition(site, "damaged/raw", "month").read_bytes() == b"junk"


def test_what_no_copy_and_no_source_has_is_named(site):
    for area in "raw", "samples", "rejected":
        shutil.rmtree(site.folder / "lake" / area)
    assert report(site.workspace, repair=True).remaining == [
        "The samples of 2024-05-13 to 2024-05-14 could not be recovered."
    ]
    assert len(site.stored()) == 96
    assert report(site.workspace).found == []


def test_a_correction_whose_file_is_gone_survives_the_loss_of_the_raw_rows(site):
    site.write("fix.csv", "timestamp,power_ac\n2024-05-15 13:00,1.5\n")
    site.run()
    samples = site.stored()
    (site.folder / "fix.csv").unlink()
    partition(site, "raw", "2024-05-15").unlink()
    assert report(site.workspace, repair=True).remaining == []
    assert site.stored().equals(samples)


def test_an_older_database_takes_up_the_days_that_only_the_lake_has(site):
    site.workspace.close()
    shutil.copy(site.folder / "lake/heliowatch.db", site.folder / "backup")
    for day in 16, 17:
        site.write("latest.csv", sunny(f"2024-05-{day}"))
        site.run()
    samples = site.stored()
    site.workspace.close()
    shutil.copy(site.folder / "backup", site.folder / "lake/heliowatch.db")
    assert report(site.workspace).found[0] == (
        "The raw rows of 2024-05-16 to 2024-05-17 are in the lake but not in the database."
    )
    ingest(site.workspace, [site.plant], Scope(date(2024, 5, 17)))
    validate(site.workspace, [site.plant])
    assert site.stored().equals(samples)


@pytest.mark.parametrize("lost", ["heliowatch.db", "models", "curves", "."])
def test_the_results_are_the_same_after_a_repair_and_a_scan(tmp_path, lost):
    keys = {"database": "sqlite:///heliowatch.db"}
    with closing(scanning.fleet(tmp_path, scanning.simulation(last=4), **keys)) as workspace:
        scanning.run(workspace, last=4)
        before = scanning.results(workspace)
    if lost == "heliowatch.db":
        (tmp_path / lost).unlink()
    else:
        shutil.rmtree((tmp_path / "lake" / lost).resolve())
    with closing(Workspace(workspace.fleet, repair=True)) as workspace:
        repaired = report(workspace, repair=True)
        assert (bool(repaired.found), repaired.remaining) == (True, [])
        scanning.run(workspace, last=4)
        assert scanning.results(workspace) == before
        assert report(workspace).found == []


def test_a_renaming_that_had_to_wait_is_finished_first(site):
    partition(site, "raw", "2024-05-14").unlink()
    rename(site.folder, "campo")
    with holding(site.workspace.db, ["field"]):
        workspace = reopen(site.folder)
    with closing(workspace):
        assert report(workspace).found == [
            "The raw rows of 2024-05-14 are in the database but not in the lake."
        ]
