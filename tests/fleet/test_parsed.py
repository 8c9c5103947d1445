import os
import tempfile
from pathlib import Path

import pytest
import yaml

from heliowatch.fleet import load_fleet, parsed
from heliowatch.fleet.parsed import load_and_keep, load_part
from heliowatch.util.errors import HeliowatchError

EXAMPLE = Path(__file__).parents[2] / "include/fleet.yaml"


def roof(number, **keys):
    """On a line to the north, 1.1 km apart."""
    place = {"latitude": 40 + number / 100, "longitude": -3.7, "timezone": "Europe/Madrid"}
    return {"id": f"{number:03}", **place, "inverters": [{"id": "01", "dc_kw": 5}], **keys}


@pytest.fixture(autouse=True)
def copies(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"heliowatch-{os.getuid()}"


@pytest.fixture
def config(tmp_path):
    settings = {
        "neighbours": {"max_km": 1.5},
        "alerts": [{"channel": "email", "to": "ops@example.com", "plants": "150"}],
        "include": "more.yaml",
        "plants": [roof(number) for number in range(200)],
    }
    (tmp_path / "more.yaml").write_text(yaml.safe_dump({"plants": [roof(900, tariff=0.1)]}))
    (tmp_path / "fleet.yaml").write_text(yaml.safe_dump(settings))
    load_and_keep(tmp_path / "fleet.yaml")
    return tmp_path / "fleet.yaml"


def test_a_part_has_its_plants_and_their_neighbours_and_all_settings(config):
    part, whole = load_part(config, ["007"]), load_fleet(config)
    assert sorted(part.plants, key=lambda plant: plant.id) == whole.plants[6:9]
    assert {one.id for one in part.plant_index().near(part.plants[0])} == {"006", "008"}
    assert (part.alerts, part.locate("lake")) == (whole.alerts, str(config.parent / "lake"))
    assert len(part.plant_ids) == 201


def test_the_copy_of_the_example_fleet_equals_it(monkeypatch):
    monkeypatch.setattr(parsed, "_LEAST_INVERTERS", 1)
    whole = load_and_keep(EXAMPLE)
    monkeypatch.delattr(parsed, "load_fleet")
    assert load_part(EXAMPLE).model_dump() == whole.model_dump()


@pytest.mark.parametrize(("file", "plant"), [("fleet.yaml", "007"), ("more.yaml", "900")])
def test_an_edit_is_seen_at_once_even_if_it_keeps_the_files_time(config, file, plant):
    path = config.parent / file
    before = path.stat()
    path.write_text(path.read_text().replace("dc_kw: 5", "dc_kw: 6"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    for _ in range(2):
        found = {one.id: one for one in load_part(config, [plant]).plants}
        assert found[plant].inverters[0].dc_kw == 6


def test_a_linked_fleet_includes_the_files_beside_its_target(config):
    link = config.parent / "elsewhere" / "fleet.yaml"
    link.parent.mkdir()
    link.symlink_to(config)
    (link.parent / "more.yaml").write_text(yaml.safe_dump(roof(901)))
    assert load_and_keep(link).plant_ids[-1] == "900"


def test_a_link_that_moves_with_each_deployment_leaves_one_copy(config, copies):
    link = config.parent / "current"
    for number in 901, 902:
        (release := config.parent / str(number)).mkdir()
        (release / "fleet.yaml").write_text(config.read_text())
        (release / "more.yaml").write_text(yaml.safe_dump(roof(number)))
        link.unlink(missing_ok=True)
        link.symlink_to(release)
        assert load_part(link / "fleet.yaml", ["007"]).plant_ids[-1] == str(number)
    assert len(list(copies.iterdir())) == 2  # With that of `config` itself.


def test_a_mistake_is_reported_with_its_line_although_there_is_a_copy(config):
    config.write_text(f"retrain_evry: 7\n{config.read_text()}")
    with pytest.raises(HeliowatchError, match="line 1: retrain_evry"):
        load_part(config, ["007"])


@pytest.mark.parametrize("kept", [0, 100, 5000])
def test_a_copy_that_was_cut_short_is_made_again(config, copies, kept):
    (copy,) = copies.iterdir()
    copy.write_bytes(copy.read_bytes()[:kept])
    assert len(load_part(config, ["199"]).plants) == 201
    assert len(load_part(config, ["199"]).plants) == 2


def test_a_folder_that_others_can_enter_is_neither_read_nor_written(config, copies):
    copies.chmod(0o777)
    assert len(load_part(config, ["007"]).plants) == 201
    next(copies.iterdir()).unlink()
    load_and_keep(config)
    assert not list(copies.iterdir())
