"""Plants from included files and from tables."""

import os
import random

import pytest
from tests.support.exports import workbook

from heliowatch.airflow.workspace import current_workspace
from heliowatch.fleet import load_fleet
from heliowatch.util.errors import HeliowatchError

DEFAULTS = "plant_defaults: {timezone: Europe/Madrid, sources: [{path: 'in/{plant}/*.csv'}]}\n"
ROOF = "{id: %s, latitude: 40, longitude: -3, inverters: [{id: a, dc_kw: 5}]}"
TABLE = "plant,inverter,latitude,longitude,dc_kw\n007,a,40.412,-3.7,5.5\n007,b,,,6\nSüd,a,41,2,7\n"


@pytest.fixture
def load(tmp_path):
    def load(fleet, **files):
        (tmp_path / "more").mkdir(exist_ok=True)
        for name, content in files.items():
            path = tmp_path / "more" / name.replace("_", ".")
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "fleet.yaml").write_text(DEFAULTS + fleet, encoding="utf-8")
        return load_fleet(tmp_path / "fleet.yaml")

    return load


def test_included_files_hold_a_plant_a_list_or_plants(load):
    fleet = load(
        f"include: ['**/*.yaml', more/a.yaml]\nplants: [{ROOF % 'own'}]",
        a_yaml=ROOF % "'a[1]'",
        b_yaml=f"[{ROOF % 'b'}, {ROOF % 'c'}]",
        d_yaml=f"plants: [{ROOF % 'd, timezone: UTC'}]",
        empty_yaml="# Nothing yet.",
    )
    assert [plant.id for plant in fleet.plants] == ["own", "a[1]", "b", "c", "d"]
    assert [plant.timezone for plant in fleet.plants[-2:]] == ["Europe/Madrid", "UTC"]
    assert [p.sources[0].path for p in fleet.plants[:2]] == ["in/own/*.csv", "in/a[[]1]/*.csv"]


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        ("Asset register\r\n\r\n" + TABLE.replace(",", ";").replace(".", ",")).encode("cp1252"),
        TABLE.replace(",", "\t")
        .replace("plant", "Plant ID")
        .replace("dc_kw", "DC kW")
        .encode("utf-16"),
        workbook(
            notes=[["x"]],
            plants=[
                [c if c in ("007", "") or c[0].isalpha() else float(c) for c in line.split(",")]
                for line in TABLE.split()
            ],
        ),
    ],
    ids=["plain", "German spreadsheet", "tabs", "workbook"],
)
def test_a_table_gives_plants_and_their_inverters(load, content):
    first, second = load("tables: more/t.csv", t_csv=content).plants
    assert (first.id, first.latitude, first.longitude, second.id) == ("007", 40.412, -3.7, "Süd")
    assert [(one.id, one.dc_kw) for one in first.inverters] == [("a", 5.5), ("b", 6)]


def test_tables_are_joined_with_each_other_and_with_fleet_yaml(load):
    fleet = load(
        "tables: [more/p.csv, {path: more/i.csv, columns: {plant: Anlage, dc_kw: kWp}}]\n"
        "plants: [{id: own, latitude: 1, longitude: 2}]",
        p_csv="plant,lat,lon,api,conn_id,site,owner\nroof,40,-3,vcom,main,ABCDE,Ann\n",
        i_csv="Anlage,inverter,kWp\nown,x,3\nroof,,4\n",
    )
    own, roof = fleet.plants
    assert (own.inverter_ids, roof.inverter_ids) == (["x"], ["roof"])
    assert (own.sources[0].name, roof.sources[0].name) == ("in/own/*.csv", "vcom:ABCDE")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",6", ",six", r"line 3: dc_kw: 'six' should be a number"),
        ("41,2", "141,2", r"line 4: latitude: '141' should be less"),
        ("41,2", ",2", r"line 4: latitude: is required"),
        ("b,,", "b,39,", r"line 3: the latitude of '007' differs from that in .*line 2"),
        ("007,b", "007,a", r"line 2: .*inverter 'a' is listed 2 times"),
        ("007,b", "007,", r"line 3: names no inverter"),
        ("007,b", ",b", r"line 3: names no plant"),
        (",5.5", ",5,5", r"line 2: has more cells than the header"),
        (",6", ',"6,5"', r"line 2: latitude '40.412' has a point"),
        (",6", ',"1,234"', r"line 3: dc_kw: '1,234' should be a number"),
        ("latitude", "lattitude", r"line 1: is 'lattitude' the column 'latitude'"),
        ("plant", "name", r"has no column 'plant'"),
    ],
)
def test_an_error_in_a_table_names_its_line(load, old, new, message):
    with pytest.raises(HeliowatchError, match=rf"t\.csv.*{message}"):
        load("tables: more/t.csv", t_csv=TABLE.replace(old, new))


@pytest.mark.parametrize(
    ("included", "message"),
    [
        (
            "\n- " + (ROOF % "a").replace("dc_kw", "dc_kW"),
            r"a.yaml, line 2: .*Did you mean 'dc_kw'",
        ),
        ("plants: []\nstorage: x", r"a.yaml, line 2: storage: an included file holds only plants"),
        (f"[{ROOF % 'a'}, {ROOF % 'a'}]", r"plant 'a' is listed 2 times"),
        ("[]", r"plants: is required"),
        (
            ROOF % "a, sources: [{sql: 'select :plnt', conn_id: c}]",
            r"line 1: .*Did you mean 'plant'",
        ),
        (ROOF % "a, sources: [{api: vcom, conn_id: c}]", r"sources\[0\].site: is required"),
        (ROOF % "a, sources: ['ftp://a:s3cret@b/c']", r"'ftp://a:\*\*\*@b/c' should be keys"),
    ],
)
def test_an_error_in_an_included_file_names_that_file(load, included, message):
    with pytest.raises(HeliowatchError, match=message):
        load("include: more/*.yaml", a_yaml=included)


def test_a_damaged_table_loads_or_gets_a_plain_error(load):
    chance, refused = random.Random(1), 0
    for _ in range(150):
        content = bytearray(TABLE.encode())
        for _ in range(chance.randint(1, 3)):
            content[chance.randrange(len(content))] = chance.choice(b',;"\n\0\xff.1a#')
        try:
            assert load("tables: more/t.csv", t_csv=bytes(content)).plants
        except HeliowatchError as error:
            refused += "t.csv" in str(error)
    assert 50 < refused < 150


def test_an_include_that_matches_nothing_is_refused(load):
    with pytest.raises(HeliowatchError, match=r"line 2: include: no file matches 'more/\*.yml'"):
        load("include: more/*.yml")


def test_the_server_sees_a_changed_table(load, tmp_path, monkeypatch):
    load("tables: more/t.csv", t_csv=TABLE)
    monkeypatch.setenv("HELIOWATCH_CONFIG", str(tmp_path / "fleet.yaml"))
    with_two = current_workspace()
    (tmp_path / "more/t.csv").write_text(f"{TABLE}new,a,1,1,1\n", encoding="utf-8")
    os.utime(tmp_path / "more/t.csv", (1, 1))
    assert [len(one.plants()) for one in (with_two, current_workspace())] == [2, 3]


def test_an_included_draft_keeps_its_own_defaults_and_paths(tmp_path):
    (tmp_path / "drafts").mkdir()
    defaults = "plant_defaults: {sources: [{path: '{plant}/*.csv'}, {path: 's3://b/*.csv'}]}"
    plant = "{id: a, latitude: 1, longitude: 2, timezone: UTC, inverters: [{id: i, dc_kw: 1}]}"
    (tmp_path / "drafts" / "a.yaml").write_text(f"storage: lake\n{defaults}\nplants: [{plant}]")
    (tmp_path / "fleet.yaml").write_text("include: drafts/*.yaml")
    [read] = load_fleet(tmp_path / "fleet.yaml").plants
    assert [source.path for source in read.sources] == ["drafts/a/*.csv", "s3://b/*.csv"]
