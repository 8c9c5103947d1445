import json
import re
from datetime import UTC, datetime, timedelta

import pytest
from tests.support import panel
from tests.support.desk import Desk, fault
from tests.support.panel import day

from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import Fault, simulate, write_fleet

SAMPLE = {"timestamp": "2025-05-18T12:00:00+02:00", "device": "inv07", "power_ac": 60}
VERDICTS = "incidents/{}/verdicts"


def pushing(*samples):
    return {"plant": "north-field", "samples": samples}


def records(samples):
    rows = json.loads(samples.to_json(orient="records", date_format="iso"))
    return [{name: value for name, value in row.items() if value is not None} for row in rows]


def test_plants_scores_and_incidents(web, incident):
    [plant] = web.get("/api/v1/plants").json()["items"]
    assert (plant["id"], plant["last_day"], plant["open_incidents"]) == ("north", "2024-05-11", 1)
    query = {"plant": "north", "device": "inv02", "first": day(0), "per_page": 4, "page": 2}
    scores = web.get("/api/v1/scores", params=query).json()
    assert scores["total"] == 6
    assert [(one["day"], one["status"]) for one in scores["items"]] == [
        ("2024-05-10", "incident"),
        ("2024-05-11", "incident"),
    ]
    assert scores["items"][0]["detectors"]["dual_baseline"]["stage"] == 5
    found = web.get(f"/api/v1/incidents/{incident}").json()
    assert (found["cause"], found["started_on"]) == ("string_loss", "2024-05-07")
    assert found["lost_money"] == pytest.approx(found["lost_kwh"] / 10)


def test_verdicts_keep_who_and_when(web, incident):
    address = f"/api/v1/{VERDICTS.format(incident)}"
    until = str(datetime.now(UTC).date() + timedelta(days=3))
    for body in [{"action": "snooze", "until": until}, {"action": "correct", "cause": "soiling"}]:
        assert web.post(address, json=body).status_code == 201
    snooze, correction = web.get(address).json()["items"]
    assert (snooze["who"], correction["cause"]) == ("ana", "soiling")
    assert abs(datetime.fromisoformat(snooze["at"]) - datetime.now(UTC)) < timedelta(minutes=10)
    found = web.get(f"/api/v1/incidents/{incident}").json()
    assert (found["cause"], found["category"]) == ("soiling", "weather")
    assert (found["diagnosed_cause"], found["snoozed_until"]) == ("string_loss", until)


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("desk"))
    return panel.client(desk.workspace), desk.scan(fault())["inv07"]


@pytest.mark.parametrize(
    ("address", "body", "field"),
    [
        ("incidents?state=opne", None, "state"),
        ("incidents?severity=2", None, "severity"),
        ("incidents?page=0", None, "page"),
        ("incidents?page=99999999999999999999", None, "page"),
        ("incidents?first=2025-05-02&last=2025-05-01", None, "last"),
        ("incidents?plant=south", None, "plant"),
        ("incidents?device=%00", None, "device"),
        ("incidents/%00", None, "incident_id"),
        ("scores", None, "plant"),
        ("scores?plant=north-field&device=inv7", None, "device"),
        ("scores?plant=north-field&first=2020-01-01", None, "first"),
        ("scores?plant=north-field&last=9999-12-31", None, "last"),
        (VERDICTS, "{", "body"),
        (VERDICTS, {"action": "ignore"}, "action"),
        (VERDICTS, {"action": "correct"}, "cause"),
        (VERDICTS, {"action": "correct", "cause": "gremlins"}, "cause"),
        (VERDICTS, {"action": "confirm", "cause": "snow"}, "cause"),
        (VERDICTS, {"action": "comment", "comment": " "}, "comment"),
        (VERDICTS, {"action": "comment", "comment": "a" * 4001}, "comment"),
        (VERDICTS, {"action": "snooze", "until": "2001-01-01"}, "until"),
        (VERDICTS, {"action": "confirm", "who": "somebody else"}, "who"),
        ("measurements", pushing(), "samples"),
        ("measurements", pushing(SAMPLE) | {"plant": "south"}, "plant"),
        ("measurements", pushing(SAMPLE | {"device": "inv7"}), "device"),
        ("measurements", pushing(SAMPLE | {"power": 1}), "power"),
        ("measurements", pushing(SAMPLE | {"power_ac": "high"}), "power_ac"),
        ("measurements", pushing(SAMPLE | {"power_ac": float("inf")}), "power_ac"),
        ("measurements", pushing(SAMPLE | {"timestamp": "2025-05-18T12:00"}), "timestamp"),
        ("measurements", pushing(SAMPLE | {"timestamp": "2999-05-18T12:00Z"}), "timestamp"),
        ("measurements", pushing(SAMPLE, SAMPLE | {"timestamp": "2020-05-18T12:00Z"}), "samples"),
        ("measurements", pushing(*[SAMPLE] * 10_001), "samples"),
        ("measurements", " " * 2**21 + "{}", "body"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_input_gets_a_4xx_that_names_the_field(by_hand, address, body, field):
    web, incident = by_hand
    content = json.dumps(body) if isinstance(body, dict) else body
    method = "POST" if body else "GET"
    response = web.request(method, f"/api/v1/{address.format(incident)}", content=content)
    assert response.status_code in (404, 413, 422)
    detail = response.json()["detail"]
    assert (detail.partition(":")[0] if isinstance(detail, str) else detail[0]["loc"][-1]) == field


def test_a_push_is_idempotent_and_joins_the_scan(tmp_path):
    simulation = panel.simulation()
    write_fleet(tmp_path, [simulate(simulation.plant, day(-3), 3, weather="clear")])
    workspace = Workspace.open(tmp_path / "fleet.yaml")
    workspace = Workspace(workspace.fleet.model_copy(update={"detectors": []}))
    web = panel.client(workspace)
    body = {"plant": "north", "samples": records(simulation.between(day(1), day(1)))}
    first, again = (web.post("/api/v1/measurements", json=body).json() for _ in range(2))
    assert (first["changed_days"], again["changed_days"]) == (["2024-05-07"], [])
    assert first["classes"] == again["classes"]
    panel.scan(workspace, 1, 1)
    causes = {one["device"]: one["cause"] for one in web.get("/api/v1/incidents").json()["items"]}
    assert causes["inv04"] == "outage"


def test_a_push_gets_the_class_of_each_sample(web):
    plant, winter = panel.simulation().plant, day(240)
    classes = {}
    for name, faults in {"clear": [], "snow": [Fault("snow", "", winter)]}.items():
        samples = simulate(plant, winter, 1, faults=faults, weather="clear").samples
        noon_and_midnight = samples[samples["timestamp"].dt.strftime("%H%M").isin(["1200", "0000"])]
        rows = records(noon_and_midnight.sort_values(["timestamp", "device"]))
        reply = web.post("/api/v1/measurements", json={"plant": "north", "samples": rows})
        classes[name] = reply.json()["classes"]
    assert classes["clear"] == [None] * 5 + ["normal"] * 4 + [None]
    assert classes["snow"] == [None] * 5 + ["snow"] * 4 + [None]


def test_the_description_is_whole(by_hand):
    response = by_hand[0].get("/api/v1/openapi.json")
    spec = response.json()
    assert spec["servers"] == [{"url": "/heliowatch"}]
    assert len(spec["paths"]) == 12
    named = set(re.findall(r"#/components/schemas/([^\"]+)", response.text))
    assert {"Push", "Sample", "NewVerdict"} <= named <= set(spec["components"]["schemas"])
    assert spec["components"]["schemas"]["Sample"]["properties"]["power_ac"]["description"] == "kW"


def test_a_pushed_status_is_stored_as_text(tmp_path):
    write_fleet(tmp_path, [simulate(panel.simulation().plant, day(-1), 1, weather="clear")])
    workspace = Workspace.open(tmp_path / "fleet.yaml")
    sample = {"timestamp": "2024-05-07T12:00Z", "device": "inv01", "status": 512}
    later = sample | {"timestamp": "2024-05-07T13:00Z", "status": "Derating", "frequency": 50.0}
    web, body = panel.client(workspace), {"plant": "north", "samples": [sample, later]}
    first, again = (web.post("/api/v1/measurements", json=body).json() for _ in range(2))
    assert (first["changed_days"], again["changed_days"]) == (["2024-05-07"], [])
    assert workspace.lake.read("raw", "north", [day(1)])["status"].tolist() == ["512", "Derating"]


def test_a_visit_would_recover_the_quarter_that_a_lost_string_takes(web):
    [visit] = web.get("/api/v1/visits").json()["items"]
    [job] = visit["jobs"]
    days = web.get("/api/v1/scores?plant=north&device=inv02").json()["items"]
    assert job["incident"]["device"] == "inv02"
    assert job["daily_kwh"] == pytest.approx(days[-1]["energy_kwh"] / 3, rel=0.2)
