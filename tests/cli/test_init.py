import re

import pandas as pd
import pytest
from tests.support.exports import sunny
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.fleet import load_fleet
from heliowatch.pipeline.nightly.ingest import ingest
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import findings, manifest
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
    export(tmp_path, "inv1_2024.csv", "2024-06-10")
    export(tmp_path, "inv2_2024.csv", "2024-06-10", watts=0)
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


MADRID = ("--latitude", "40.4", "--longitude", "-3.7", "--timezone", "Europe/Madrid")


def drafted(folder, header, change, *options, step="15min", days=8):
    """The plant that is drafted for one file, whose rows `change` makes from healthy ones."""
    rows = sunny("2024-06-10", days, step)
    rows = pd.DataFrame({"Time": rows.timestamp.dt.tz_localize(None), "kw": rows.power_ac})
    change(rows).rename(columns={"kw": header}).to_csv(folder / "a.csv", index=False)
    result = init(folder, *options)
    assert result.exception is None
    return load_fleet(folder / "fleet.yaml").plants[0]


@pytest.mark.parametrize(
    ("header", "times", "dc_kw", "units"),
    [
        ("Power (MW)", 5, 50_000, {}),
        ("generated_kW", 2000, 20_000, {}),
        ("Pac", 1000, 10, {"power_ac": "W"}),
        ("Pac (kW)", 100_000, 1000, {"power_ac": "W"}),
        ("Pac (W)", -1000, 10, {"power_ac": "-1 W"}),
    ],
)
def test_a_large_plant_is_no_mistake_but_watts_and_a_sign_are_drafted(
    tmp_path, header, times, dc_kw, units
):
    # Every inverter draws a little at night.
    plant = drafted(tmp_path, header, lambda r: r.assign(kw=(r.kw - 0.05) * times), *MADRID)
    assert plant.inverters[0].dc_kw == pytest.approx(dc_kw, rel=0.1)
    assert plant.sources[0].units == units


def test_the_likeliest_column_is_mapped_where_none_is_recognised(tmp_path):
    plant = drafted(tmp_path, "ch7", lambda r: r.assign(ch6=950 + r.index % 7), *MADRID)
    assert plant.sources[0].columns == {"power_ac": "ch7"}
    assert plant.inverters[0].dc_kw == pytest.approx(10, rel=0.1)


def test_a_folder_with_nothing_like_production_gets_its_columns_listed(tmp_path):
    (tmp_path / "a.csv").write_text("Time,Pressure\n2024-06-10 10:00,950\n2024-06-10 10:15,951\n")
    result = init(tmp_path)
    assert "'Time', 'Pressure'" in result.stdout
    assert "--column power_ac=HEADER" in str(result.exception)


def later(hours, since="2024"):
    return lambda r: r.assign(Time=r.Time + pd.to_timedelta((r.Time > since) * hours, "h"))


def test_a_clock_on_utc_is_drafted(tmp_path):
    [source] = drafted(tmp_path, "Pac (kW)", later(-2), *MADRID).sources
    assert (source.timezone, source.ignore_offsets) == ("UTC", True)


def test_a_shift_of_the_clock_is_drafted(tmp_path):
    [source] = drafted(tmp_path, "Pac (kW)", later(3, "2024-06-20"), *MADRID, days=20).sources
    assert [(str(s.since), s.minutes) for s in source.clock_shifts] == [("2024-06-20", -180)]


def test_hourly_times_that_end_their_interval_are_drafted(tmp_path):
    [source] = drafted(tmp_path, "Pac (kW)", later(1), *MADRID, step="1h").sources
    assert (source.stamps, source.clock_shifts) == ("end", [])


def test_a_given_place_gives_the_zone(tmp_path):
    plant = drafted(tmp_path, "Pac (kW)", later(0), *MADRID[:4])
    assert (plant.timezone, plant.sources[0].timezone) == ("Europe/Madrid", None)


@pytest.mark.parametrize("mark", ["#", "# ?"])
def test_removing_the_comment_marks_turns_on_the_drafted_route(tmp_path, mark):
    export(tmp_path, "a.csv", "2024-06-10")
    init(tmp_path, "--timezone", "Europe/Madrid")
    config = tmp_path / "fleet.yaml"
    config.write_text(
        re.sub(rf"(?m)^{mark}(?= *(alerts:|- {{channel|airflow_url:))", "", config.read_text())
    )
    fleet = load_fleet(config)
    assert [route.channel for route in fleet.alerts] == ["email"]
    assert fleet.airflow_url
