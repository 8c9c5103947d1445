"""A stored sample is replaced only by another for the same device and time."""

import gzip
import os
import shutil
from datetime import date

import pandas as pd
import pytest
from sqlalchemy import delete
from tests.support.exports import sunny
from tests.support.site import Site

from heliowatch.pipeline.nightly.ingest import add_samples
from heliowatch.pipeline.nightly.ingest import source as ingest_source
from heliowatch.storage import tables
from heliowatch.storage.lake import Lake
from heliowatch.storage.records import files


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    site.configure(sources=[{"path": "in"}])
    (tmp_path / "in/archive").mkdir(parents=True)
    yield site
    site.workspace.close()


def export(*samples):
    """Each sample is a day of May 2024, a time and a power. A second row shows the step."""
    rows = (
        f"2024-05-{one},,inv1\n2024-05-{one[:6]}15{one[8:].split(',')[0]},,500,inv1\n"
        for one in samples
    )
    return "timestamp,power_ac,voltage_dc,device\n" + "".join(rows)


def stored(site):
    samples = site.stored().dropna(subset="power_ac")
    return list(zip(samples.timestamp.dt.strftime("%d %H:%M"), samples.power_ac, strict=True))


def roll_twice(site):
    site.write("in/latest.csv", export("10 12:00,1", "11 12:00,2"))
    site.run()
    site.write("in/latest.csv", export("11 12:00,2", "12 12:00,3"))
    site.run()


@pytest.mark.parametrize(
    "change",
    [
        lambda site: site.configure("inv1", "inv2", sources=[{"path": "in"}]),
        lambda site: site.configure(sources=[{"path": "in", "decimal": "."}]),
    ],
    ids=["inverter added", "setting changed"],
)
def test_a_rolling_export_keeps_its_older_days_when_the_configuration_changes(site, change):
    roll_twice(site)
    change(site)
    site.write("in/latest.csv", export("13 12:00,4"))
    site.run()
    assert site.stored().power_ac.dropna().tolist() == [1, 2, 3, 4]


def test_a_stray_date_takes_no_days_from_a_rolling_export(site):
    roll_twice(site)
    site.write("in/latest.csv", export("01 12:00,9", "13 12:00,4"))
    site.run()
    assert site.stored().power_ac.dropna().tolist() == [9, 1, 2, 3, 4]


def test_a_corrected_clock_and_unit_correct_the_rows_that_can_be_read_again(site):
    roll_twice(site)
    site.configure(sources=[{"path": "in", "timezone": "UTC", "units": {"power_ac": "2 kW"}}])
    site.write("in/latest.csv", export("12 12:00,3", "13 12:00,4"))
    site.run()
    assert stored(site) == [("10 10:00", 1), ("11 10:00", 2), ("12 12:00", 6), ("13 12:00", 8)]


def test_a_clock_is_corrected_in_a_store_that_kept_no_settings(site):
    roll_twice(site)
    with site.workspace.db.write() as connection:  # As release 1.1.0 left it.
        entry = files.seen(connection, "field")["in/latest.csv"]
        entry.details["span"] = ["2024-05-11T10:00:00+00:00", "2024-05-12T10:15:00+00:00"]
        connection.execute(delete(tables.files))
        files.record(connection, "field", [entry])
    site.configure(sources=[{"path": "in", "timezone": "UTC"}])
    site.run()
    assert stored(site) == [("10 10:00", 1), ("11 12:00", 2), ("12 12:00", 3)]


def test_a_mistyped_id_takes_no_rows_from_a_lone_inverter(site):
    site.write("in/latest.csv", "timestamp,power_ac\n2024-05-10 12:00,1\n")
    site.run()
    site.configure("inv1x", sources=[{"path": "in"}])
    site.run()
    site.configure(sources=[{"path": "in"}])
    site.write("in/latest.csv", "timestamp,power_ac\n2024-05-11 12:00,2\n")
    site.run()
    assert site.stored().query("device == 'inv1'").power_ac.tolist() == [1, 2]


def test_a_column_that_an_export_drops_keeps_its_stored_values(site):
    site.write("in/a.csv", "timestamp,power_ac,voltage_dc\n2024-05-10 12:00,1,500\n")
    site.run()
    site.write("in/a.csv", "timestamp,power_ac\n2024-05-10 12:00,2\n")
    site.run()
    assert site.stored()[["power_ac", "voltage_dc"]].to_numpy().tolist() == [[2, 500]]


def test_a_changed_time_zone_regroups_the_days_that_no_export_has_any_more(site):
    for day, power in (10, 1), (11, 2), (12, 3):
        site.write("in/a.csv", export(f"{day} 11:00Z,{power}", f"{day} 13:00Z,{power + 0.5}"))
        site.run()
    before = stored(site)
    site.configure(sources=[{"path": "in"}], timezone="Pacific/Auckland")
    site.run()
    assert stored(site) == before
    day = site.workspace.lake.read("samples", "field", [date(2024, 5, 11)])
    assert day.power_ac.dropna().tolist() == [1.5, 2]


@pytest.mark.parametrize("then", ["new rating", "late rows"])
def test_a_missing_raw_day_is_not_taken_for_an_empty_one(site, then):
    roll_twice(site)
    next(site.folder.glob("lake/raw/*/*/2024-05-11.parquet")).unlink()
    if then == "new rating":
        site.configure(sources=[{"path": "in"}], inverters=[{"id": "inv1", "dc_kw": 11}])
    else:
        site.write("in/late.csv", export("11 13:00,5"))
    messages = site.run().message + site.validated.message
    assert "2024-05-11 are in the database but not in the lake" in messages
    assert site.stored().power_ac.dropna().tolist() == [1, 2, 3]


def move(old, new):
    old.rename(new)


def copy_and_delete(old, new):
    """As an object store moves a file, which gives it a new time."""
    shutil.copyfile(old, new.with_name("done-1.csv"))
    old.unlink()


def compress(old, new):
    new.with_suffix(".csv.gz").write_bytes(gzip.compress(old.read_bytes()))


@pytest.mark.parametrize("archive", [move, copy_and_delete, shutil.copyfile, compress])
def test_archiving_an_export_does_not_undo_its_correction(site, archive):
    site.write("in/a.csv", export("10 12:00,0", "10 13:00,2"))
    site.write("in/corrected.csv", export("10 12:00,1"))
    site.run()
    archive(site.folder / "in/a.csv", site.folder / "in/archive/a.csv")
    assert site.run().state == "ok"
    assert site.stored().power_ac.dropna().tolist() == [1, 2]


def test_an_old_export_that_is_delivered_late_does_not_undo_its_correction(site):
    site.write("in/corrected.csv", export("10 12:00,1"))
    site.run()
    site.write("in/old.csv", export("10 12:00,0", "10 13:00,2"))
    os.utime(site.folder / "in/old.csv", (1e9, 1e9))
    site.run()
    assert site.stored().power_ac.dropna().tolist() == [1, 2]


def test_a_correction_can_be_taken_back(site):
    for name, power in ("a", 1), ("b", 2), ("c", 1):
        site.write(f"in/{name}.csv", export(f"10 12:00,{power}"))
        site.run()
        assert site.stored().power_ac.dropna().tolist() == [power]


def test_reading_a_file_again_does_not_undo_a_later_push(site):
    site.write("in/a.csv", export("10 12:00,1"))
    site.run()
    pushed = {"timestamp": [pd.Timestamp("2024-05-10 10:00Z")], "device": "inv1", "power_ac": 5}
    add_samples(site.workspace, site.plant, pd.DataFrame(pushed))
    site.configure(sources=[{"path": "in", "units": {"power_ac": "2 kW"}}])
    site.run()
    assert site.stored().power_ac.dropna().tolist() == [5]


def test_a_crash_between_the_lake_and_the_database_needs_no_repair(site, monkeypatch):
    roll_twice(site)
    site.write("in/latest.csv", export("12 12:00,3", "12 13:00,4"))
    write = Lake.write

    def crash_after(*arguments):
        write(*arguments)
        raise OSError("power cut")

    with monkeypatch.context() as patch:
        patch.setattr(Lake, "write", crash_after)
        assert site.run().state == "failed"
    assert site.run().state == site.validated.state == "ok"
    assert site.stored().power_ac.dropna().tolist() == [1, 2, 3, 4]


def test_an_enlarged_array_is_validated_against_its_new_rating(site):
    samples = sunny(days=2)[["timestamp", "device", "power_ac"]]
    samples.loc[96:, "power_ac"] *= 2.5
    site.write("in/a.csv", samples)
    site.run()
    assert site.stored().power_ac.sum() < 0.7 * samples.power_ac.sum()
    ratings = [{"since": "2024-05-14", "dc_kw": 25}]
    inverters = [{"id": "inv1", "dc_kw": 10, "ratings": ratings}]
    site.configure(sources=[{"path": "in"}], inverters=inverters)
    site.run()
    assert site.stored().power_ac.sum() == pytest.approx(samples.power_ac.sum())


def test_running_out_of_memory_is_not_blamed_on_the_export(site, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    site.write("in/a.csv", export("10 12:00,1"))
    monkeypatch.setattr(ingest_source, "read_export", exhausted)
    outcome = site.run()
    assert (outcome.state, "out of memory" in outcome.message) == ("failed", True)
