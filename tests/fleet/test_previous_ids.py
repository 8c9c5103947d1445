"""`previous_ids` and `name` in fleet.yaml and in tables."""

import pytest

from heliowatch.fleet import load_fleet
from heliowatch.util.errors import HeliowatchError

DEFAULTS = "plant_defaults: {latitude: 1, longitude: 2, timezone: UTC}\n"
ONE = "inverters: [{id: i, dc_kw: 1}]"


def load(folder, text):
    (folder / "fleet.yaml").write_text(DEFAULTS + text, encoding="utf-8")
    return load_fleet(folder / "fleet.yaml")


def test_previous_ids_are_read_as_ids_are(tmp_path):
    inverters = "inverters: [{id: east, previous_ids: 01, dc_kw: 1}]"
    [plant] = load(tmp_path, f"plants: [{{id: a, previous_ids: [Su\u0308d], {inverters}}}]").plants
    assert (plant.previous_ids, plant.current_ids) == (["S\u00fcd"], {"01": "east"})


@pytest.mark.parametrize(
    ("plants", "message"),
    [
        (f"{{id: a, previous_ids: b, {ONE}}}, {{id: b, {ONE}}}", "also the id of a listed plant"),
        (
            f"{{id: a, previous_ids: c, {ONE}}}, {{id: b, previous_ids: c, {ONE}}}",
            "'c' is among the `previous_ids` of both 'a' and 'b'",
        ),
        (
            "{id: a, inverters: [{id: i, dc_kw: 1, previous_ids: j}, {id: j, dc_kw: 1}]}",
            "also the id of a listed inverter",
        ),
        (
            "{id: a, inverters: [{id: i, dc_kw: 1, previous_ids: j, sensor: j}]}",
            "Write 'i' instead",
        ),
    ],
)
def test_an_id_has_one_history(tmp_path, plants, message):
    with pytest.raises(HeliowatchError, match=message):
        load(tmp_path, f"plants: [{plants}]")


def test_a_table_names_plants_and_inverters_in_columns_of_their_own(tmp_path):
    (tmp_path / "plants.csv").write_text(
        "plant,Plant name,plant_previous_ids,inverter,inverter_name,inverter_previous_ids,"
        "dc_kw,name\n"
        "a,North field,x | y,east,East roof,inv1,1,ignored\n"
        "b,,z,,,,1,\n"
    )
    first, roof = load(tmp_path, "tables: plants.csv").plants
    assert (first.label, first.previous_ids) == ("North field", ["x", "y"])
    assert (first.label_of("east"), first.current_ids) == ("East roof", {"inv1": "east"})
    assert (roof.label, roof.current_ids) == ("b", {"z": "b"})
