"""Display names and previous ids on the page and in the API."""

import pytest
from tests.support import panel
from tests.support.renaming import edit, rename, reopen

PLANT, INVERTER = "Müller & <Söhne>", "East <roof>"


@pytest.fixture
def web(config):
    def name(plant):
        plant["name"], plant["inverters"][1]["name"] = PLANT, INVERTER

    rename(config.parent, "farm", inv02="east")
    edit(config.parent, name)
    return panel.client(reopen(config.parent))


@pytest.mark.parametrize(
    ("address", "names"),
    [
        ("/", [PLANT]),
        ("/incidents", [PLANT]),
        ("/months", [PLANT]),
        ("/plant?plant=farm", [PLANT, INVERTER]),
        ("/inverter?plant=farm&device=east", [PLANT, INVERTER]),
        ("/search?q=müller+roof", [PLANT, INVERTER]),
        ("/search?q=inv0", [f"{PLANT} / {INVERTER}"]),
        ("/monthly-report?plant=north", [PLANT, INVERTER]),
    ],
)
def test_pages_show_the_names_as_text(web, address, names):
    text = panel.Document(web.get(address).text).text
    assert [name for name in names if name not in text] == []


def test_a_bookmark_with_a_previous_id_gives_the_present_one(web):
    assert (
        "'north' was renamed to 'farm'" in panel.Document(web.get("/plant?plant=north").text).text
    )


def test_a_logger_may_push_under_the_previous_ids(web, config):
    sample = {"timestamp": "2024-06-01T12:00:00Z", "device": "inv02", "power_ac": 50.0}
    answer = web.post("/api/v1/measurements", json={"plant": "north", "samples": [sample]})
    assert answer.json()["changed_days"] == ["2024-06-01"]
    rows = reopen(config.parent).lake.read("raw", "farm", [panel.day(26)])
    assert rows[["device", "power_ac"]].to_numpy().tolist() == [["east", 50]]
