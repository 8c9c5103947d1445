import subprocess
import sys

import pytest
from tests.support import panel
from tests.support.desk import Desk, fault

from heliowatch.util.errors import HeliowatchError
from heliowatch.web import User, create_app


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    desk.incident = desk.scan(fault())["inv07"]
    return desk


def routes(desk):
    found = [
        (method, route.path.format(incident_id=desk.incident, exclusion_id=1))
        for route in create_app(lambda: None, lambda: None).routes
        for method in route.methods
    ]
    assert len(found) > 12
    return found


def test_every_route_needs_a_login(desk):
    nobody = panel.client(desk.workspace, user=None)
    for method, path in routes(desk):
        response = nobody.request(method, path, content=b"{not json")
        assert response.status_code == 401, path
        assert "north-field" not in response.text


def test_a_viewer_reads_everything_and_writes_nothing(desk):
    viewer = panel.client(desk.workspace, user="viewer")
    needs = {"/inverter": {"plant": "north-field", "device": "inv07"}}
    of_a_plant = "/plant", "/days.csv", "/monthly-report", "/api/v1/scores"
    of_a_plant += "/api/v1/exclusions", "/api/v1/reports"
    needs |= {path: {"plant": "north-field"} for path in of_a_plant}
    for method, path in routes(desk):
        response = viewer.request(method, path, params=needs.get(path))
        assert response.status_code == (200 if method == "GET" else 403), path
    for path in ("/", "/incidents", f"/incidents/{desk.incident}", "/months?plant=north-field"):
        page = viewer.get(path).text
        assert 'method="post"' not in page and "Your role may read but not" in page


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({"Sec-Fetch-Site": "same-origin"}, True),
        ({"Origin": "http://testserver"}, True),
        ({"Origin": "https://airflow.example.org"}, True),
        ({"Authorization": "Bearer token"}, True),
        ({"Sec-Fetch-Site": "cross-site"}, False),
        ({"Sec-Fetch-Site": "same-site", "Origin": "http://testserver"}, False),
        ({"Origin": "http://testserver.example.com"}, False),
        ({"Origin": "http://testserver:8081"}, False),
        ({"Origin": "null"}, False),
        ({"Referer": "https://example.com/testserver"}, False),
        ({"Origin": "https://example.com", "Authorization": "Basic YTpi"}, False),
        ({}, False),
    ],
)
def test_a_cookie_write_must_come_from_this_site(desk, headers, allowed):
    web = panel.client(desk.workspace, headers=headers)
    writes = [path for method, path in routes(desk) if method == "POST"]
    statuses = {web.post(path, data={"finding": "confirm"}).status_code for path in writes}
    assert statuses == ({200, 422} if allowed else {403})
    assert web.get(f"/api/v1/incidents/{desk.incident}/verdicts").json()["total"] == allowed


def test_a_broken_fleet_file_is_explained():
    def broken():
        raise HeliowatchError("fleet.yaml: plants[0].latitude is missing")

    response = panel.TestClient(create_app(lambda: User("ana", True), broken)).get("/")
    assert response.status_code == 503
    assert "latitude is missing" in response.text


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, heliowatch.web; sys.exit(bool({'pandas', 'fastapi'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
