"""The ingest and validation stages, from files on disk to stored samples and findings."""

import os
import re
import shutil
from datetime import date
from importlib.resources import files as package_files
from pathlib import Path

import pandas as pd
import pytest
import yaml
from tests.support.exports import ZONE, plant, sunny

from heliowatch.pipeline.ingest import add_samples, ingest
from heliowatch.pipeline.ingest import source as ingest_source
from heliowatch.pipeline.validate import validate
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import findings, manifest

MAY_13, MAY_14 = date(2024, 5, 13), date(2024, 5, 14)


class Site:
    def __init__(self, folder):
        self.folder, self.clock, self.workspace = folder, 1.7e9, None
        self.configure()

    def configure(self, *ids, **settings):
        fleet = {"plants": [plant(*ids, **settings).model_dump(mode="json", exclude_defaults=True)]}
        (self.folder / "fleet.yaml").write_text(yaml.safe_dump(fleet))

    def write(self, name, content):
        path = self.folder / name
        path.write_text(content if isinstance(content, str) else content.to_csv(index=False))
        self.clock += 60
        os.utime(path, (self.clock, self.clock))

    def run(self):
        if self.workspace:
            self.workspace.close()
        self.workspace = Workspace.open(self.folder / "fleet.yaml")
        self.plant = self.workspace.plants()[0]
        [ingested] = ingest(self.workspace, [self.plant])
        [self.validated] = validate(self.workspace, [self.plant])
        return ingested

    def stored(self, area="samples"):
        with self.workspace.db.read() as connection:
            days = manifest.stored_days(connection, self.plant.id)
        return self.workspace.lake.read(area, self.plant.id, days)

    def findings(self):
        with self.workspace.db.read() as connection:
            return findings.read(connection, self.plant.id)


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    yield site
    site.workspace.close()


def rows(*samples):
    return "timestamp,power_ac,voltage_dc\n" + "".join(f"2024-05-{row}\n" for row in samples)


def test_local_times_are_stored_in_utc_under_their_local_day(site):
    site.write("a.csv", rows("13 00:30,0,1", "13 12:00,5,2"))
    assert site.run().state == "ok"
    day = site.workspace.lake.read("samples", "field", [MAY_13])
    assert day.timestamp.astype(str).tolist() == [
        "2024-05-12 22:30:00+00:00",
        "2024-05-13 10:00:00+00:00",
    ]
    assert set(day.device) == {"inv1"}


def test_only_new_or_changed_files_are_parsed(site, monkeypatch):
    parsed, read_export = [], ingest_source.read_export

    def counting(data, name, *more, **options):
        parsed.append(name)
        return read_export(data, name, *more, **options)

    monkeypatch.setattr(ingest_source, "read_export", counting)
    site.write("a.csv", rows("13 12:00,5,1"))
    site.run()
    site.write("a.csv", rows("13 12:00,5,1"))
    site.write("B.CSV", rows("14 12:00,5,1"))
    site.run()
    site.run()
    assert parsed == ["a.csv", "B.CSV"]


def test_a_rolling_export_replaces_its_own_span_and_undoes_no_correction(site):
    site.write(
        "roll.csv", rows("13 12:00,1,500", "14 11:00,2,500", "14 12:00,3,500", "14 13:00,4,500")
    )
    site.run()
    site.write("fix.csv", rows("14 13:00,7,"))
    site.run()
    site.write("roll.csv", rows("14 11:00,2.5,500", "14 13:00,4,500", "14 14:00,5,500"))
    site.run()
    assert site.stored().power_ac.tolist() == [1, 2.5, 7, 5]
    assert site.stored().voltage_dc.tolist() == [500] * 4
    assert [(f.kind, f.count) for f in site.findings()] == [("overlap", 1)]


def test_the_newer_file_wins_whatever_its_name(site):
    site.write("z.csv", rows("13 12:00,1,500"))
    site.write("a.csv", rows("13 12:00,2,500"))
    site.run()
    assert site.stored().power_ac.tolist() == [2]


def test_changed_settings_read_the_file_again_and_leave_no_row_behind(site):
    site.write("a.csv", rows("13 23:00,0,1", "13 23:30,0,2"))
    site.run()
    site.configure(sources=[{"path": "*.csv", "timezone": "UTC"}])
    site.run()
    assert site.stored().timestamp.dt.strftime("%d %H:%M").tolist() == ["13 23:00", "13 23:30"]
    assert site.workspace.lake.read("samples", "field", [MAY_13]).empty


@pytest.mark.parametrize(
    "broken", ["", "\0" * 99 + "x", rows("13 11:00,1,500") + "2024-05-13 12:0"]
)
def test_a_broken_file_is_reported_and_retried_and_loses_nothing(site, broken):
    whole = rows("13 11:00,1,500", "13 12:00,2,500")
    site.write("a.csv", whole)
    site.run()
    site.write("a.csv", broken)
    site.write("b.csv", rows("14 12:00,3,500"))
    for _ in range(2):
        outcome = site.run()
        assert (outcome.state, outcome.message[:6]) == ("warning", "a.csv:")
    assert site.stored().power_ac.tolist() == [1, 2, 3]
    site.write("a.csv", whole.replace(",2,", ",4,"))
    assert site.run().state == "ok"
    assert site.stored().power_ac.tolist() == [1, 4, 3]
    assert not site.findings()


def test_a_source_without_files_is_a_warning(site):
    outcome = site.run()
    assert (outcome.state, "'*.csv'" in outcome.message) == ("warning", True)


@pytest.mark.parametrize("other", ["13/04/2024", "04/04/2024"])
def test_the_order_of_day_and_month_comes_from_the_whole_source(site, other):
    def day(text):
        return f"time,power_ac\n{text} 12:00,1\n"

    site.write("a.csv", day("03/04/2024"))
    assert "`day_first`" in site.run().message
    site.write("b.csv", day(other))
    site.write("c.csv", day("02/04/2024"))
    assert site.run().state == "ok"
    assert set(site.stored().timestamp.dt.month) == {4}


def test_devices_are_matched_by_file_name_and_letter_case(site):
    site.configure("east", "007", "West")
    site.write("log_east_2024.csv", rows("13 12:00,1,500"))
    site.write("b.csv", "time,device,power_ac\n2024-05-13 12:00,7,2\n2024-05-13 12:00,WEST,3\n")
    site.run()
    assert dict(site.stored()[["device", "power_ac"]].to_numpy()) == {
        "east": 1,
        "007": 2,
        "West": 3,
    }


def test_a_push_is_idempotent_and_a_later_one_wins(site):
    site.run()
    first = sunny()[40:44]
    assert add_samples(site.workspace, site.plant, first) == [MAY_13]
    assert add_samples(site.workspace, site.plant, first) == []
    correction = first[["timestamp", "device"]][:1].assign(power_ac=4)
    assert add_samples(site.workspace, site.plant, correction) == [MAY_13]
    site.run()
    assert site.stored().power_ac.tolist() == [4, *first.power_ac[1:]]
    assert site.stored().voltage_dc.tolist() == first.voltage_dc.tolist()


def test_absurd_values_are_set_aside_with_their_reason_and_the_rest_goes_on(site):
    day = sunny()
    day.loc[50:51, "power_ac"] = 40
    day.loc[60:62, "temp_inverter"] = 400
    site.write("a.csv", day)
    site.run()
    rejected = site.stored("rejected")
    assert rejected.groupby("signal").value.agg(list).to_dict() == {
        "power_ac": [40] * 2,
        "temp_inverter": [400] * 3,
    }
    assert "`dc_kw`" in rejected.reason[0]
    assert site.stored().count()[["power_ac", "power_dc"]].tolist() == [94, 96]
    site.configure(inverters=[{"id": "inv1", "dc_kw": 30}])
    site.run()
    assert set(site.stored("rejected").signal) == {"temp_inverter"}


def test_the_example_expectations_and_a_teams_own(site):
    example = Path(__file__).parents[3] / "include" / "expectations.yaml"
    rule = """
  - type: expect_column_values_to_be_between
    kwargs: {column: temp_inverter, max_value: 45}
    reason: Our sensor is unsound up there.
    devices: [inv1]
  - type: expect_column_max_to_be_between
    kwargs: {column: power_ac, max_value: 5}
"""
    site.configure("inv1", "inv2")
    site.write("a.csv", pd.concat([day := sunny(), sunny(device="inv2")]))
    site.run()
    site.write("expectations.yaml", example.read_text() + rule)
    site.run()
    rejected = site.stored("rejected")
    assert rejected.value.tolist() == day.temp_inverter[day.temp_inverter > 45].tolist() != []
    assert set(rejected.reason) == {"expectation: Our sensor is unsound up there."}
    assert [f.device for f in site.findings() if f.signal == "power_ac"] == ["inv1", "inv2"]


def test_a_misspelt_expectation_fails_with_its_line(site):
    rule = "- {type: expect_column_values_to_be_betwen, kwargs: {column: ghi, max_value: 1}}"
    site.write("expectations.yaml", f"expectations:\n{rule}")
    site.run()
    assert site.validated.state == "failed"
    assert re.search(
        "line 2.*Did you mean 'expect_column_values_to_be_between'", site.validated.message
    )


def test_night_by_night_stores_what_one_replay_does(site, tmp_path_factory):
    days = sunny(days=5)[["timestamp", "device", "power_ac"]]
    days.loc[40:150, "power_ac"] = 4.2
    days.loc[192:287, "power_ac"] *= 10
    days.loc[288:383, "power_ac"] *= 0.9  # a dull day, still ten times too large
    replay = Site(tmp_path_factory.mktemp("replay"))
    replay.write("all.csv", days)
    replay.run()
    for day, part in days.groupby(days.timestamp.dt.day):
        site.write(f"{day}.csv", part)
        site.run()
    assert site.stored().equals(replay.stored())
    assert site.findings() == replay.findings()
    assert [f.kind for f in site.findings()] == ["frozen", "frozen", "scale", "scale"]
    replay.workspace.close()


def mend(message):
    """The settings that a finding names."""
    return yaml.safe_load("\n".join(re.findall(r"`(\w+: [^`]+)`", message.split("Check the")[0])))


CLOCKS = {
    "runs on UTC": lambda times: times.dt.tz_convert(None),
    "stays on winter time": lambda times: times.dt.tz_convert("Etc/GMT-1").dt.tz_localize(None),
    "follows summer time": lambda times: times.dt.tz_localize(None).dt.tz_localize("Etc/GMT-1"),
    "taken as UTC": lambda times: times.dt.tz_localize(None).dt.tz_localize("UTC"),
    "120 minutes ahead of the sun from 2024-04-03": lambda times: (
        times + pd.Timedelta(hours=2) * (times.dt.day_of_year >= 94).astype(int)
    ),
}


@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("fault", CLOCKS)
def test_a_wrong_clock_is_reported_with_a_setting_that_mends_it(site, fault, step):
    days = sunny("2024-03-24", days=18, step=step)[["timestamp", "power_ac"]]
    site.write("a.csv", days.assign(timestamp=CLOCKS[fault](days.timestamp)))
    site.run()
    [finding] = site.findings()
    assert fault in finding.message
    site.configure(sources=[{"path": "*.csv", **mend(finding.message)}])
    site.run()
    assert not site.findings()
    lit = site.stored().query("power_ac > 0")
    assert (
        lit.timestamp.dt.tz_convert(ZONE).tolist() == days.query("power_ac > 0").timestamp.tolist()
    )


def test_nrel_system_50_follows_summer_time_despite_its_offsets(site):
    data = package_files("pvanalytics") / "data" / "system_50_ac_power_2_full_DST.parquet"
    pd.read_parquet(data)[20_000:36_000].to_parquet(site.folder / "a.parquet")
    source = {"path": "a.parquet", "units": {"power_ac": "W"}}
    golden = {"latitude": 39.74, "longitude": -105.18, "timezone": "America/Denver"}
    golden["inverters"] = [{"id": "system50", "dc_kw": 3.4}]
    site.configure(sources=[source], **golden)
    site.run()
    [finding] = site.findings()
    assert "follows summer time" in finding.message
    site.configure(sources=[source | mend(finding.message)], **golden)
    site.run()
    assert not site.findings()


def test_india_has_tenfold_dc_power_and_nothing_else(site, shared):
    shutil.copytree(
        shared / "data/india", site.folder, dirs_exist_ok=True, copy_function=shutil.copyfile
    )
    site.run()
    [message] = {finding.message for finding in site.findings()}
    assert "`units: {power_dc: 0.1 kW}`" in message


def test_alsoenergy_has_watts_labelled_kilowatts(site, shared):
    inverters = [{"id": f"Inverter {n}", "dc_kw": 900} for n in range(1, 9)]
    place = {"latitude": 40, "longitude": -76, "timezone": "Etc/GMT+5", "inverters": inverters}
    source = {"path": str(shared / "data/exports/alsoenergy")}
    site.configure(sources=[source], **place)
    site.run()
    [message] = {finding.message for finding in site.findings() if finding.kind == "scale"}
    assert "power_ac" not in site.stored()
    site.configure(sources=[source | mend(message)], **place)
    site.run()
    assert site.stored().power_ac.max() == pytest.approx(751.517, abs=0.001)
