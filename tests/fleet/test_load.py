from pathlib import Path

import pytest

from heliowatch.fleet import load_fleet
from heliowatch.util.errors import HeliowatchError

FLEET = """\
storage: lake
plants:
  - id: Süd
    latitude: 40.41
    longitude: -3.70
    timezone: Europe/Madrid
    inverters:
      - {id: inv01, dc_kw: 12.5}
    sources:
      - path: exports/*.csv
        units: {power_ac: W}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "fleet.yaml").write_bytes(text.encode(encoding))
        return load_fleet(tmp_path / "fleet.yaml")

    return load


@pytest.mark.parametrize(
    "name", ["01", "no", "1e3", "0x1F", "1_000", "12:30", "1.10", "2024-05-13", "null"]
)
def test_an_id_stays_the_text_that_was_typed(load, name):
    assert load(FLEET.replace("inv01", name)).plants[0].inverter_ids == [name]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(load, encoding):
    assert load(FLEET.replace("\n", "\r\n"), encoding) == load(FLEET)


def test_anchors_merge_and_blank_keys_keep_their_default(load):
    shared = "- &usual {id: inv01, dc_kw: 12.5}\n      - {<<: *usual, id: inv02}"
    fleet = load(FLEET.replace("- {id: inv01, dc_kw: 12.5}", shared) + "alerts:\n")
    assert [(i.id, i.dc_kw) for i in fleet.plants[0].inverters] == [
        ("inv01", 12.5),
        ("inv02", 12.5),
    ]
    assert fleet.alerts == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "latitude",
            "latitde",
            r"line 4: plants\[0\].latitde: unknown key. Did you mean 'latitude'",
        ),
        ("dc_kw", "dc_kW", r"line 8: plants\[0\].inverters\[0\].dc_kW: .* Did you mean 'dc_kw'"),
        ("40.41", "140", r"line 4: .*latitude: '140' should be less than or equal to 90"),
        ("40.41", "40,41", r"line 4: .*'40,41' should be a number, with a decimal point"),
        ("12.5", "12,5", r"line 8: .*comma ends a value"),
        ("Madrid", "Madird", r"line 6: .*'Europe/Madird'.* Did you mean 'Europe/Madrid'"),
        ("power_ac", "powr_ac", r"line 11: .*Did you mean 'power_ac'"),
        ("W}", "kWs}", r"line 11: .*'kWs' is not a unit of power_ac"),
        (
            "storage: lake",
            "sensitivity: hihg",
            r"line 1: sensitivity: 'hihg'.* Did you mean 'high'",
        ),
        ("    longitude: -3.70\n", "", r"line 3: plants\[0\].longitude: is required"),
        ("longitude", "latitude", r"line 5: 'latitude' is given twice, first in line 4"),
        ("exports/*.csv", "*.csv", r"line 10: not valid YAML.*in quotes"),
        ("    latitude", "\tlatitude", r"line 4: .*not tabs"),
        ("storage: lake", "alerts: &a [*a]", r"line 1: .*alias of itself"),
        (
            "storage: lake",
            "alerts: [{channel: slack, plants: Sud}]",
            r"line 1: .*Did you mean 'Süd'",
        ),
        (FLEET, "", "plants: is required"),
        (FLEET, "- a", "should be keys with values"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_remedy(load, old, new, message):
    with pytest.raises(HeliowatchError, match=rf"fleet\.yaml.*{message}"):
        load(FLEET.replace(old, new))


def test_a_missing_file_points_to_init(tmp_path):
    with pytest.raises(HeliowatchError, match="heliowatch init"):
        load_fleet(tmp_path / "fleet.yaml")


def test_the_example_loads():
    fleet = load_fleet(Path(__file__).parents[2] / "include" / "fleet.yaml")
    assert fleet.plants[0].inverters[0].dc_kw == 120
