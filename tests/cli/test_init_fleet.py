"""`init` on a folder of several plants."""

import pandas as pd
import pytest
from tests.cli.test_init import MADRID, init
from tests.support.exports import sunny

from heliowatch.fleet import load_fleet
from heliowatch.ingest import read_export

ZONE = ("--timezone", "Europe/Madrid")


def rows(size, first="2024-06-10", **columns):
    days = sunny(first, days=3, step="1h")
    times = days.timestamp.dt.tz_localize(None)
    return pd.DataFrame({"Time": times, **columns, "Pac (kW)": days.power_ac * size})


def save(folder, name, frame):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    frame.to_csv(folder / name, index=False)


def files_of(folder, config="fleet.yaml"):
    return {
        plant.id: sorted(
            path.resolve().relative_to(folder).as_posix()
            for source in plant.sources
            for path in folder.glob(source.path)
        )
        for plant in load_fleet(folder / config).plants
    }


@pytest.mark.parametrize(
    ("plants", "options"),
    [
        ({"north": ["north/inv1.csv", "north/inv2.csv"], "south": ["south/2024/a.csv"]}, MADRID),
        ({"site-1": ["site_1_2024.csv"], "site-10": ["site_10_2024.csv"]}, MADRID),
        ({"ash": ["ash_inv1.csv", "ash_inv2.csv"], "elm": ["elm_2024-06-10.csv"]}, ZONE),
    ],
)
def test_each_plant_gets_its_own_files(tmp_path, plants, options):
    for size, name in enumerate((name for names in plants.values() for name in names), 1):
        save(tmp_path, name, rows(size))
    assert "Found 2 plants" in init(tmp_path, *options).stdout
    assert files_of(tmp_path) == plants
    first = load_fleet(tmp_path / "fleet.yaml").plants[0]
    assert first.inverter_ids in (["inv1", "inv2"], ["inverter"])
    assert first.inverters[0].dc_kw == pytest.approx(10, rel=0.1)


def test_weather_goes_to_the_plant_that_it_names_or_else_to_all(tmp_path):
    weather = rows(100).rename(columns={"Pac (kW)": "GHI"})
    for name, frame in {
        "ash": rows(1),
        "elm": rows(2),
        "ash_weather": weather,
        "mast": weather,
    }.items():
        save(tmp_path, f"{name}.csv", frame)
    init(tmp_path, *ZONE)
    ash = ["ash.csv", "ash_weather.csv", "mast.csv"]
    assert files_of(tmp_path) == {"ash": ash, "elm": ["elm.csv", "mast.csv"]}


@pytest.mark.parametrize(
    ("files", "options"),
    [
        ({"inv1/a.csv": rows(1), "inv2/a.csv": rows(2)}, ZONE),
        ({"2024/06/a.csv": rows(1), "2024/07/a.csv": rows(1, "2024-07-10")}, ZONE),
        (
            {"first.csv": rows(1), "second.csv": rows(1, "2024-07-10"), "again.csv": rows(1)[:60]},
            ZONE,
        ),
        ({"x.csv": rows(1, device="x"), "y.csv": rows(2, device="y")}, ZONE),
        ({"east.csv": rows(1), "west.csv": rows(2)}, MADRID),
        ({"east/a.csv": rows(1), "west/a.csv": rows(2)}, (*ZONE, "--plant", "barn")),
    ],
)
def test_periods_and_inverters_are_no_plants(tmp_path, files, options):
    for name, frame in files.items():
        save(tmp_path, name, frame)
    init(tmp_path, *options)
    assert [*files_of(tmp_path).values()] == [sorted(files)]


def test_drafts_can_be_included(tmp_path):
    for name in ("north", "south"):
        save(tmp_path, f"{name}/a.csv", rows(1))
        init(tmp_path / name, *MADRID)
    (tmp_path / "all.yaml").write_text('include: ["*/fleet.yaml"]\n')
    assert files_of(tmp_path, "all.yaml") == {"north": ["north/a.csv"], "south": ["south/a.csv"]}


def test_the_columns_that_are_left_out_are_named(tmp_path):
    save(tmp_path, "2024-06.csv", rows(1))
    save(tmp_path, "2024-07.csv", rows(1, "2024-07-10", Fan=1))
    assert "Not read: 'Fan'" in init(tmp_path, *MADRID).stdout


@pytest.mark.parametrize("devices", [{}, {"Inverter": "inv1"}])
def test_a_site_column_gives_each_plant_its_own_rows(tmp_path, devices):
    sizes = {"Ash Farm": 1, "007": 3}
    save(tmp_path, "all.csv", pd.concat(rows(n, Site=site, **devices) for site, n in sizes.items()))
    init(tmp_path, *MADRID)
    data, peaks = (tmp_path / "all.csv").read_bytes(), {}
    for plant in load_fleet(tmp_path / "fleet.yaml").plants:
        peaks[plant.id] = read_export(data, "all.csv", *plant.sources).samples.power_ac.max()
    assert peaks == pytest.approx({site: rows(n)["Pac (kW)"].max() for site, n in sizes.items()})


def test_files_of_one_site_each_are_told_apart_by_their_site_column(tmp_path):
    save(tmp_path, "report1.csv", rows(1, Plant="ash"))
    save(tmp_path, "report2.csv", rows(2, Plant="elm"))
    init(tmp_path, *MADRID)
    assert files_of(tmp_path) == {"ash": ["report1.csv"], "elm": ["report2.csv"]}
