"""The app shares Airflow's API server, and must leave it room."""

import asyncio
import threading
import tracemalloc
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from tests.support import panel
from tests.support.desk import Desk

from heliowatch.pipeline.stage import take_plant
from heliowatch.web import User, create_app

PUSH = "/api/v1/measurements"
NOON = datetime(2025, 5, 1, 12, tzinfo=UTC)


def pushing(*samples):
    first = {"timestamp": NOON.isoformat(), "device": "inv07", "power_ac": 50}
    return {"plant": "north-field", "samples": [first | sample for sample in samples or [{}]]}


def test_a_burst_takes_few_threads_and_the_rest_is_told_to_come_back(tmp_path):
    desk, go_on, inside = Desk(tmp_path), threading.Event(), []

    def slow_workspace():
        inside.append(1)
        go_on.wait(30)
        return desk.workspace

    async def burst():
        transport = httpx.ASGITransport(create_app(lambda: User("ana", True), slow_workspace))
        async with httpx.AsyncClient(transport=transport, base_url="http://test") as client:
            posts = [asyncio.create_task(client.post(PUSH, json=pushing())) for _ in range(50)]
            await asyncio.wait(posts, return_when=asyncio.FIRST_COMPLETED)
            description = await client.get("/api/v1/openapi.json")
            threads = len(inside)
            go_on.set()
            return threads, description, await asyncio.gather(*posts)

    threads, description, answers = asyncio.run(burst())
    assert threads <= 3 and description.status_code == 200
    statuses = [answer.status_code for answer in answers]
    assert statuses.count(429) == 15 and 200 in statuses and set(statuses) <= {200, 429, 503}
    assert all(int(one.headers["Retry-After"]) > 0 for one in answers if one.is_error)


def test_a_push_to_a_plant_that_is_being_scanned_is_told_when_to_return(tmp_path):
    workspace = Desk(tmp_path).workspace
    web = panel.client(workspace)
    with take_plant(workspace, workspace.plant("north-field")):
        answer = web.post(PUSH, json=pushing())
    assert (answer.status_code, answer.headers["Retry-After"]) == (503, "15")
    assert web.post(PUSH, json=pushing()).json()["changed_days"] == ["2025-05-01"]


def test_a_small_push_that_spans_much_needs_little_memory(tmp_path):
    desk = Desk(tmp_path)
    inverters = [{"id": f"inv{number:02}", "dc_kw": 100} for number in range(200)]
    desk.configure(plants=[desk.keys["plants"][0] | {"inverters": inverters}])
    web = panel.client(desk.workspace)
    web.post(PUSH, json=pushing())  # Does the imports.
    days = [{"timestamp": (NOON + timedelta(days=n)).isoformat()} for n in range(0, 31, 3)]
    days[0] |= {f"current_dc_{number}": 1 for number in range(199)}
    tracemalloc.start()
    answer = web.post(PUSH, json=pushing(*days))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(answer.json()["changed_days"]) == len(answer.json()["classes"]) == 11
    # One grid of all these days, inverters and signals is 338 MB.
    assert peak < 100e6


def test_pushes_cannot_make_a_day_grow_without_end(tmp_path, monkeypatch):
    monkeypatch.setattr("heliowatch.pipeline.nightly.ingest.pushed.MOST_VALUES_A_DAY", 20)
    web = panel.client(Desk(tmp_path).workspace)
    assert web.post(PUSH, json=pushing()).status_code == 200
    answer = web.post(PUSH, json=pushing({f"current_dc_{number}": 1 for number in range(9)}))
    assert answer.status_code == 413 and "2025-05-01" in answer.json()["detail"]


def test_the_first_request_imports_nothing_on_the_event_loop(monkeypatch):
    from heliowatch.airflow.plugin import LazyApp

    threads = []

    async def app(*_):
        threads.append(threading.current_thread())

    def build(*_):
        threads.append(threading.current_thread())
        if len(threads) == 1:
            raise ImportError("a passing fault")
        return app

    async def requests():
        lazy = LazyApp()
        with pytest.raises(ImportError):
            await lazy({}, None, None)
        await asyncio.gather(lazy({}, None, None), lazy({}, None, None))

    monkeypatch.setattr("heliowatch.web.create_app", build)
    asyncio.run(requests())
    assert [thread is threading.main_thread() for thread in threads] == [False, False, True, True]


def test_a_push_that_is_stored_in_parts_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("heliowatch.pipeline.nightly.ingest.pushed._VALUES_AT_ONCE", 7)
    workspace = Desk(tmp_path).workspace
    web = panel.client(workspace)
    moments = [NOON + timedelta(days=n) for n in range(5)]
    samples = [{"timestamp": one.isoformat(), "power_ac": one.day} for one in moments]
    assert len(web.post(PUSH, json=pushing(*samples)).json()["changed_days"]) == 5
    samples[3]["power_ac"] = 40
    assert web.post(PUSH, json=pushing(*samples)).json()["changed_days"] == ["2025-05-04"]
    stored = workspace.lake.read("raw", "north-field", [one.date() for one in moments])
    assert stored["power_ac"].tolist() == [1, 2, 3, 40, 5]
