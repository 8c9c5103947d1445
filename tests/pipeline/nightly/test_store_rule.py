"""The rule of the store where several of a fleet's events meet."""

import shutil
from contextlib import closing
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from tests.support.exports import ZONE, sunny
from tests.support.renaming import edit, rename, reopen
from tests.support.scanning import read_exports
from tests.support.site import Site

from heliowatch.pipeline.integrity import check
from heliowatch.pipeline.nightly.ingest import add_samples
from heliowatch.storage.records import manifest

NOON = pd.Timestamp("2024-05-13 13:00", tz=ZONE)


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    yield site
    assert [one.found for one in check(site.workspace, [site.plant])] == [[]]
    site.workspace.close()


def values(samples, signal="power_ac"):
    return samples.set_index(samples["timestamp"].dt.tz_convert("UTC"))[signal].dropna().to_dict()


def push(site, device="inv1", **signals):
    samples = pd.DataFrame([{"timestamp": NOON, "device": device, **signals}])
    return add_samples(site.workspace, site.plant, samples)


def compact(site):
    for area in "raw", "samples":
        site.workspace.lake.compact(area, "field", date(2024, 5, 1))


def test_a_push_of_another_signal_does_not_undo_a_correction(site):
    site.write("day.csv", sunny())
    site.run()
    push(site, power_ac=7.0)
    (site.folder / "fix.csv").write_text("timestamp,power_ac\n2024-05-13 13:00,8.25\n")
    site.run()
    assert push(site, temp_inverter=44.0) == [NOON.date()]
    assert push(site, temp_inverter=44.0) == []
    site.run()
    assert values(site.stored())[NOON] == 8.25
    assert values(site.stored(), "temp_inverter")[NOON] == 44


def test_pushed_samples_outlast_a_renaming_a_new_time_zone_and_compaction(site):
    site.run()
    add_samples(site.workspace, site.plant, sunny(days=2))
    site.run()
    compact(site)
    rename(site.folder, inv1="east")
    edit(site.folder, lambda plant: plant.update(timezone="Europe/Lisbon"))
    site.run()
    push(site, "east", power_ac=8.25)
    compact(site)
    site.run()
    assert values(site.stored()) == values(sunny(days=2)) | {NOON: 8.25}
    assert set(site.stored()["device"]) == {"east"}


def test_a_corrected_clock_leaves_nothing_behind_in_a_compacted_month(site):
    true = sunny(days=2)
    written = true["timestamp"].dt.tz_convert("Etc/GMT-3").dt.tz_localize(None)
    site.write("days.csv", true.assign(timestamp=written))
    site.run()
    compact(site)
    site.configure(sources=[{"path": "*.csv", "timezone": "Etc/GMT-3"}])
    site.run()
    assert values(site.stored()) == values(true)
    compact(site)
    assert values(site.stored("raw")) == values(true)


def test_two_sources_of_one_file_may_change_places(site):
    true = sunny()
    site.write("day.csv", true[["timestamp"]].assign(aa=true.power_ac, bb=true.temp_inverter))
    sources = [
        {"path": "day.csv", "columns": {"power_ac": "aa"}, "units": {"power_ac": "kW"}},
        {"path": "day.csv", "columns": {"temp_inverter": "bb"}},
    ]
    for order in sources, sources[::-1], sources:
        site.configure(sources=order)
        site.run()
        for signal in "power_ac", "temp_inverter":
            assert values(site.stored(), signal) == values(true, signal)


def test_correcting_or_removing_a_source_leaves_the_other_of_the_device(site):
    true = sunny()
    written = true.assign(timestamp=true["timestamp"].dt.tz_localize(None))
    site.write("logger.csv", written)
    site.write("portal.csv", written)
    logger, portal = {"path": "logger.csv"}, {"path": "portal.csv"}
    for sources in [logger, portal], [logger, portal | {"timezone": "UTC"}], [logger, portal]:
        site.configure(sources=sources)
        site.run()
    assert values(site.stored()) == values(true)
    site.configure(sources=[portal])
    site.write("portal.csv", written[:10])
    site.run()
    assert values(site.stored()) == values(true)


@pytest.mark.parametrize("exports", ["kept", "gone"])
def test_settings_that_change_at_the_upgrade_take_no_sample(tmp_path, exports):
    shutil.unpack_archive(Path(__file__).parents[2] / "storage/releases/1.1.0.zip", tmp_path)

    def stored(workspace):
        [plant] = workspace.plants()
        with workspace.db.read() as connection:
            days = manifest.stored_days(connection, plant.id)
        samples = workspace.lake.read("samples", plant.id, days).replace({"east": "inv01"})
        return samples.set_index(["timestamp", "device"])["power_ac"].dropna().to_dict()

    with closing(reopen(shutil.copytree(tmp_path, tmp_path / "untouched"))) as workspace:
        before = stored(workspace)

    def change(plant):
        plant["inverters"].append({"id": "new", "dc_kw": 10})
        plant["timezone"] = "Atlantic/Azores"

    edit(tmp_path, change)
    rename(tmp_path, "renamed", inv01="east")
    for path in tmp_path.glob("exports/**/*.*") if exports == "gone" else ():
        path.unlink()
    with closing(reopen(tmp_path)) as workspace:
        read_exports(workspace)
        # The exports go on for a day that the release had not read.
        last = max(time for time, _ in before)
        assert {key: kw for key, kw in stored(workspace).items() if key[0] <= last} == before
        assert [one.found for one in check(workspace, workspace.plants())] == [[]]
