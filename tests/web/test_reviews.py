"""Acknowledging several incidents, assigning, undoing and searching."""

import pytest
from tests.support import panel
from tests.support.desk import Desk, fault

from heliowatch.pipeline import verdicts


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path, ["north-field", "south"])
    desk.ids = desk.scan(fault("inv07"), fault("inv08"), fault("inv09"))
    desk.web = panel.client(desk.workspace)
    return desk


def devices(desk, having, **query):
    items = desk.web.get("/api/v1/incidents", params=query).json()["items"]
    return sorted(one["device"] for one in items if one[having])


def test_several_incidents_are_reviewed_together_or_not_at_all(desk):
    two = [desk.ids["inv07"], desk.ids["inv09"]]
    for data, status in [
        ({"action": "acknowledge", "incident": [*two, "nosuch"]}, 404),
        ({"action": "acknowledge"}, 422),
        ({"action": "false", "incident": two}, 422),
    ]:
        assert desk.web.post("/incidents", data=data).status_code == status
    assert devices(desk, "acknowledged") == []
    data = {"action": "acknowledge", "incident": two, "assignee": "Ana", "view": "incidents"}
    page = desk.web.post("/incidents?state=open", data=data)
    assert page.url.raw_path == b"/heliowatch/incidents?state=open"
    assert devices(desk, "acknowledged") == devices(desk, "assignee") == ["inv07", "inv09"]
    desk.web.post(f"/incidents/{two[0]}", data={"assigned": "Ana", "assignee": " "})
    assert devices(desk, "id", assignee="ana") == ["inv09"]


def test_undoing_brings_back_the_review_before(desk):
    address, plant = f"/api/v1/incidents/{desk.ids['inv07']}", desk.workspace.plant("north-field")

    def after(action, status=201, **fields):
        response = desk.web.post(f"{address}/verdicts", json={"action": action, **fields})
        assert response.status_code == status
        now = desk.web.get(address).json()
        return (
            now["judgement"],
            now["cause"],
            [e.kind for e in verdicts.entries(desk.workspace, plant)],
        )

    untouched = after("undo", 422)
    corrected = after("correct", cause="soiling")
    assert after("false") == ("false", "string_loss", ["healthy"])
    after("comment", comment="That was the wrong row")
    assert after("undo") == corrected == ("correct", "soiling", ["fault"])
    after("acknowledge")
    first, second, *_ = (one["id"] for one in desk.web.get(f"{address}/verdicts").json()["items"])
    after("undo", 422, undoes=second)
    assert after("undo", undoes=first) == untouched
    assert devices(desk, "acknowledged") == ["inv07"]


def test_search_finds_plants_and_inverters(desk):
    def search(words):
        return desk.web.get("/search", params={"q": words})

    assert search("SOUTH").url.query == b"plant=south"
    assert search("north 08").url.query == b"plant=north-field&device=inv08"
    assert "2 results" in search("inv08").text
    assert "0 results" in search("%").text


@pytest.mark.parametrize("finding", ["false", "correct soiling", "confirm soiling"])
def test_a_form_that_is_sent_twice_is_recorded_once(desk, finding):
    name = desk.ids["inv07"]
    verdicts.record(desk.workspace, name, "correct", "ben", cause="shading")
    form = {"finding": finding, "assignee": "Ana", "acknowledge": "on", "comment": "Seen"}
    for _ in range(2):
        desk.web.post(f"/incidents/{name}", data=form).raise_for_status()
    actions = [one.action for one in verdicts.history(desk.workspace, name)]
    assert actions[1:] == ["false" if finding == "false" else "correct", "assign", "acknowledge"]


def test_only_the_pages_own_form_is_offered_again_after_a_login(desk):
    address, form = f"/incidents/{desk.ids['inv07']}", {"comment": "Fuse 3"}
    assert "Fuse 3" in panel.client(desk.workspace, user=None).post(address, data=form).text
    other = panel.client(desk.workspace, user=None, headers={"Sec-Fetch-Site": "cross-site"})
    assert "Fuse 3" not in other.post(address, data=form).text
