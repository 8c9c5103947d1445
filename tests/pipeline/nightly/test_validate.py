import re
import shutil
from importlib.resources import files as package_files
from pathlib import Path

import pandas as pd
import pytest
import yaml
from tests.support.exports import ZONE, sunny
from tests.support.site import Site

from heliowatch.fleet import load_fleet
from heliowatch.pipeline.nightly import validate
from heliowatch.pipeline.nightly.ingest import ingest
from heliowatch.pipeline.workspace import Workspace


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    yield site
    site.workspace.close()


def test_absurd_values_are_rejected_with_their_reason_and_the_rest_goes_on(site):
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


def test_another_plants_damaged_partition_hides_no_wrong_clock(site, monkeypatch):
    days = sunny("2024-03-24", days=18)[["timestamp", "power_ac"]]
    site.write("a.csv", days.assign(timestamp=CLOCKS["runs on UTC"](days.timestamp)))
    own = load_fleet(site.folder / "fleet.yaml")
    site.plant, other = own.plants[0], own.plants[0].model_copy(update={"id": "other"})
    site.workspace = Workspace(own)
    ingest(site.workspace, [site.plant, other])
    next(site.folder.glob("lake/raw/other*/*/*.parquet")).write_bytes(b"torn")
    monkeypatch.setattr(validate, "_BATCH_ROWS", 1)
    done = validate.validate(site.workspace, [site.plant, other])
    assert [one.state for one in done] == ["ok", "failed"]
    assert [finding.kind for finding in site.findings()] == ["clock"]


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


def test_an_inverters_state_reaches_the_samples_though_it_is_constant(site):
    site.configure(inverters=[{"id": "inv1", "dc_kw": 10, "ac_kw": 9}, {"id": "inv2", "dc_kw": 12}])
    days = pd.concat([sunny(), sunny(device="inv2")])
    state = {"status": 512, "Power limit (%)": 50, "frequency": 50, "watch_fan": -1e9}
    site.write("a.csv", days.assign(**state))
    site.run()
    stored = site.stored()
    assert set(stored.status) == {"512"}
    assert stored.groupby("device").power_limit.agg(set).to_dict() == {"inv1": {4.5}, "inv2": {6}}
    assert stored.count()[["frequency", "watch_fan"]].tolist() == [192, 192]
    assert site.findings() == []


def test_a_counter_that_runs_on_hides_no_frozen_logger_and_is_kept(site):
    day = sunny()
    day.iloc[40:60, 2:] = day.iloc[40, 2:].to_numpy(float)
    site.write("a.csv", day.assign(energy_counter=range(5000, 5096), watch_uptime=range(96)))
    site.run()
    assert site.stored().count()[["power_ac", "energy_counter"]].tolist() == [76, 96]


def test_a_battery_that_charges_from_the_grid_is_no_wrong_sign(site):
    day = sunny()[["timestamp", "device", "power_ac"]]
    day.loc[4:16, "power_ac"] = day.loc[44:52, "power_ac"] = -5
    site.write("a.csv", day)
    site.run()
    assert (site.stored().power_ac == -5).sum() == 22
    assert site.findings() == []


def test_production_that_is_counted_negative_is_rejected_with_the_remedy(site):
    day = sunny()[["timestamp", "device", "power_ac"]]
    site.write("a.csv", day.assign(power_ac=-day.power_ac))
    site.run()
    assert (len(site.stored()), site.findings()[0].count) == (0, 96)
    assert "`units: {power_ac: -1 kW}`" in site.findings()[0].message


def test_a_battery_that_takes_nine_tenths_of_the_pv_power_is_no_wrong_unit(site):
    day = sunny()[["timestamp", "device", "power_ac", "power_dc"]]
    load = (day.power_dc > 0) * (1 + day.index % 3 / 10)
    site.write("a.csv", day.assign(power_ac=load * 0.096 * day.power_dc.sum() / load.sum()))
    site.run()
    assert site.findings() == []


def test_a_batterys_steady_discharge_at_night_is_no_frozen_logger(site):
    day = sunny()[["timestamp", "device", "power_ac"]]
    day.loc[4:8, "power_ac"], day.loc[86:92, "power_ac"], day.loc[94, "power_ac"] = -5, 2, 3
    site.write("a.csv", day)
    site.run()
    assert site.findings() == []
