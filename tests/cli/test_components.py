"""Components, from the exports through `init` and fleet.yaml to the exported incidents."""

from datetime import date

import pandas as pd
import pytest

from heliowatch.domain.components import Component, sort_out
from heliowatch.fleet import Source, load_fleet
from heliowatch.ingest import read_export
from heliowatch.ingest.draft.components import draft_components, logged_by
from heliowatch.ingest.headers.meanings import recognise
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.queries import export
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import Fault, lay_out, make_plant, simulate, write_fleet
from heliowatch.storage.records import findings

DAY = date(2024, 5, 10)


@pytest.mark.parametrize(
    ("header", "signal", "device"),
    [
        ("Tracker 3 Angle", "tracker_angle", "Tracker 3"),
        ("INV1 Row 12 Position (°)", "tracker_angle", "INV1 Row 12"),
        ("TCU_07_target_angle [deg]", "tracker_target", "TCU_07"),
        ("Actual angle", "tracker_angle", ""),
        ("INV1 Tracker 2 Current (A)", "current_dc_2", "INV1"),
    ],
)
def test_a_tracker_has_an_angle_and_an_mppt_input_a_current(header, signal, device):
    meaning = recognise(header)
    assert (meaning.signal, meaning.device) == (signal, device)


@pytest.mark.parametrize("header", ["Tilt angle", "Sun angle (°)", "Position"])
def test_other_angles_are_no_trackers(header):
    assert recognise(header) is None


def drafted(table):
    table = table.assign(Time=pd.date_range("2024-05-10 10:00", periods=len(table), freq="15min"))
    data = table.to_csv(index=False).encode()
    return draft_components(logged_by(read_export(data, "a.csv", Source(path="a.csv")).samples))


def test_components_are_drafted_from_the_names_of_columns():
    names = ["INV1 AC Power (kW)", "INV12 AC Power (kW)", "INV1 Combiner 4 Current (A)"]
    names += ["INV12 CB1 String 1 Current (A)", "INV12 CB1 String 2 Current (A)"]
    names += ["INV12 Tracker 3 Angle", "INV1 MPPT 1 Voltage (V)"]
    assert drafted(pd.DataFrame(dict.fromkeys(names, (20.0, 21, 23)))) == [
        {"id": "INV1 Combiner 4", "kind": "combiner", "parent": "INV1"},
        {"id": "INV12 CB1", "kind": "combiner", "parent": "INV12", "strings": 2},
        {"id": "INV12 Tracker 3", "kind": "tracker", "parent": "INV12"},
    ]


def test_components_are_drafted_from_the_names_of_devices():
    plant = lay_out(make_plant(2, tracker=True), rows=2, boxes=2, strings=4)
    samples = simulate(plant, DAY, 1, faults=[Fault("open_string", "inv01-cb1/2", DAY)]).samples
    found = [Component(**one) for one in draft_components(logged_by(samples))]
    assert sorted(found, key=lambda one: one.id) == sorted(plant.components, key=lambda one: one.id)


def test_a_table_lists_components_under_their_inverter(tmp_path):
    (tmp_path / "register.csv").write_text(
        "plant,inverter,dc_kw,component,component_kind,component_strings\n"
        "north,inv1,100,,,\nnorth,inv1,,cb1,combiner,6\nnorth,,,revenue,meter,\n"
    )
    (tmp_path / "fleet.yaml").write_text(
        "storage: lake\ntables: [register.csv]\nplant_defaults: {latitude: 40, longitude: 0, "
        "timezone: UTC, sources: [{path: a.csv}]}\n"
    )
    [plant] = load_fleet(tmp_path / "fleet.yaml").plants
    assert plant.inverter_ids == ["inv1"]
    assert plant.components == [
        Component(id="cb1", kind="combiner", parent="inv1", strings=6),
        Component(id="revenue", kind="meter"),
    ]


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"id": "inv2", "kind": "tracker", "parent": "inv1"}, "its id is in use"),
        ({"id": "row", "kind": "tracker", "parent": "inv11"}, "Did you mean 'inv1'"),
        ({"id": "row", "kind": "tracker"}, "it has no `parent`"),
        ({"id": "check", "kind": "meter"}, "'revenue' is already the plant's meter"),
    ],
)
def test_a_mistake_in_one_component_leaves_the_others(wrong, words):
    right = Component(id="revenue", kind="meter")
    usable, mistakes = sort_out([right, Component(**wrong)], ["inv1", "inv2"])
    assert usable == [right]
    assert words in mistakes[wrong["id"]]


def test_a_scan_names_the_row_and_says_which_components_it_cannot_watch(tmp_path):
    plant = lay_out(make_plant(2, tracker=True), rows=3, boxes=2, strings=4)
    faults = [Fault("tracker_stall", "inv02-row1", DAY)]
    config = write_fleet(tmp_path, [simulate(plant, DAY, 1, faults=faults, weather="clear")])
    more = "  - {id: lost, kind: tracker, parent: inv9}\n"
    more += "  - {id: mute, kind: tracker, parent: inv01}\n"
    config.write_text(config.read_text().replace("  components:\n", f"  components:\n{more}"))
    workspace = Workspace.open(config)
    replay(workspace, workspace.plants(), DAY, DAY)
    [row] = export.incident_rows(export.find_incidents(workspace, workspace.plants()))
    assert (row["device"], row["component"], row["cause"]) == (
        "inv02",
        "inv02-row1",
        "tracker_fault",
    )
    with workspace.db.read() as connection:
        messages = " ".join(one.message for one in findings.read(connection, plant.id, DAY, DAY))
    workspace.close()
    assert "'lost' in fleet.yaml is not watched" in messages
    assert "No data arrived from mute" in messages
    assert "not scanned" not in messages
