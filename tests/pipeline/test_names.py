"""Display names in messages, and previous ids in logbooks."""

from tests.support.desk import Desk, fault

from heliowatch.diagnosis.causes import CAUSES
from heliowatch.fleet import Plant
from heliowatch.logbook.parse import read_logbook
from heliowatch.logbook.taxonomy import load_taxonomy


def test_a_message_uses_the_names_and_a_renaming_notifies_nobody(tmp_path):
    desk = Desk(tmp_path)
    [plant] = desk.keys["plants"]
    plant["name"], plant["inverters"][0]["name"] = "North field", "East roof"
    desk.configure()
    desk.scan(fault())
    assert "North field / East roof: string loss" in desk.told()
    plant.update(id="north", previous_ids=["north-field"])
    plant["inverters"][0].update(id="east", previous_ids=["inv07"])
    desk.configure()
    desk.scan(fault("east"), plant="north", day=18)
    assert desk.told() is None
    desk.scan(fault("east"), plant="north", day=19, reason="no data", energy=None)
    assert "North field  No data." in desk.told()


def test_a_logbook_may_use_the_previous_ids():
    inverters = [{"id": "east", "previous_ids": ["inv07"], "dc_kw": 1}, {"id": "west", "dc_kw": 1}]
    place = {"latitude": 0, "longitude": 0, "timezone": "UTC"}
    plant = Plant(id="north", previous_ids=["field"], inverters=inverters, **place)
    text = b"plant,start,end,device,event\nfield,2024-05-20,2024-05-21,Inverter 7,outage\n"
    book = read_logbook(text, "book.csv", plant, load_taxonomy(b"", tuple(CAUSES)))
    assert ([entry.device for entry in book.entries], book.problems) == (["east"], [])
