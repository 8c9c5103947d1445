"""Renaming and deleting on each kind of store, and reading what was stored under an old id."""

from datetime import date

import pandas as pd
import pytest
import sqlalchemy as sa
from tests.support.desk import fault, may

from heliowatch.diagnosis.incidents.state import Device, Memory
from heliowatch.domain.learning import Model
from heliowatch.fleet import Fleet
from heliowatch.storage import outbox, registry, tables
from heliowatch.storage.ids import plant_files, plant_rows, renaming
from heliowatch.storage.ids.translation import current_model, current_rows
from heliowatch.storage.records import assessments, checkpoints, drafts, incidents, manifest
from heliowatch.util.slug import slug

OLD, NEW, INVERTER = "100%_o'ld/..", "Nörd", 'inv "1"'


def paths(plant):
    areas = "raw", "samples", "curves/som_kpi"
    days = [f"{area}/{slug(plant)}/2025-05/2025-05-17.parquet" for area in areas]
    others = f"models/{slug(plant)}/m/1.zip", f"reports/{slug(plant)}/2025-04.html"
    return [*days, *others, *(f"damaged/{path}" for path in days)]


@pytest.fixture
def filled(database, folder):
    for plant in OLD, "other":
        folder.put(dict.fromkeys(paths(plant), plant.encode()))
        found = fault(INVERTER)
        row = {"day": may(17), "device": INVERTER, "status": "incident", "reason": "", "cause": ""}
        row |= {"energy_kwh": 1.0, "lost_kwh": 2.0, "losses": [(found.key, 2.0)]}
        with database.write() as connection:
            manifest.mark_ingested(connection, plant, {may(17): "digest"})
            assessments.write(connection, {plant: (may(17), may(17), pd.DataFrame([row]))})
            drafts.write(connection, plant, [found])
            incidents.publish(connection, plant, [found], complete=True, live_since=None)
            memory = Memory(devices={INVERTER: Device(first_seen=may(1), accepted_limit=0.5)})
            checkpoints.write(connection, plant, may(18), memory)
            version = registry.Version(
                plant, "m", may(1), inverters=[INVERTER], file=paths(plant)[3]
            )
            registry.record(connection, version)
            outbox.add(connection, "route", f"month 2025-04 {plant}", "", b"")


@pytest.mark.usefixtures("filled")
def test_a_plant_and_its_inverter_are_renamed_and_the_other_plant_is_not(database, folder):
    inverter = {"id": "east", "previous_ids": INVERTER, "dc_kw": 1}
    plant = {"id": NEW, "previous_ids": [OLD], "latitude": 0, "longitude": 0, "timezone": "UTC"}
    renaming.on_opening(Fleet(plants=[plant | {"inverters": [inverter]}]), folder, database)
    assert folder.get(paths(OLD) + paths(NEW)) == dict.fromkeys(paths(NEW), OLD.encode())
    with database.read() as connection:
        assert not plant_rows.exist(connection, OLD)
        for name, device in (NEW, "east"), ("other", INVERTER):
            own = tables.assessments.c.plant == name
            days = assessments.find(connection, ["device", "lost_kwh", "losses"], own)
            days["losses"] = days["losses"].map(assessments.shares)
            assert days.to_numpy().tolist() == [[device, 2, [(fault(device).key, 1)]]]
            assert drafts.read(connection, name) == [fault(device)]
            assert checkpoints.read(connection, name, date.max).of(device).accepted_limit == 0.5
            [version] = registry.versions(connection, name)
            assert (version.inverters, version.file) == ([device], paths(name)[3])
            assert outbox.has(connection, "route", f"month 2025-04 {name}")


@pytest.mark.usefixtures("filled")
def test_a_plant_is_removed_and_the_other_is_not(database, folder):
    plant_files.remove(folder, OLD)
    with database.write() as connection:
        plant_rows.remove(connection, OLD)
        assert not plant_rows.exist(connection, OLD)
        assert [one.plant for one in incidents.read(connection)] == ["other"]
        assert [*connection.scalars(sa.select(tables.outbox.c.occasion))] == ["month 2025-04 other"]
    assert [*folder.get(paths(OLD) + paths("other"))] == paths("other")


def test_a_time_under_both_ids_counts_once():
    rows = pd.DataFrame({"timestamp": [1, 2, 2], "device": ["old", "old", "new"], "kw": [5, 6, 7]})
    assert current_rows(rows, {"old": "new"}).to_numpy().tolist() == [[1, "new", 5], [2, "new", 7]]


def test_a_model_tells_inverters_plants_and_status_codes_of_one_name_apart():
    settings = {"planes": {"1": [30]}, "sensors": {"poa": "1"}, "neighbours": {"1": {"lag": 0}}}
    model = Model([], ["2", "1"], settings | {"status": {"1": "stop"}})
    renamed = current_model(model, {"1": "east"}, {"1": "north"})
    assert renamed.inverters == ["2", "east"]
    assert renamed.settings == {
        "planes": {"east": [30]},
        "sensors": {"poa": "east"},
        "neighbours": {"north": {"lag": 0}},
        "status": {"1": "stop"},
    }
