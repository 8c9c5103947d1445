"""How long each view takes with 1,000 inverters and a year of scores.

    python benchmarks/views.py [--plants 50] [--inverters 1000]

One plant's last day is really scanned. Its rows are then repeated over the year and the other
plants, with dark days, and three incidents per inverter. Every plant has a budget, two tariffs, a
contract with its own irradiance threshold, and a weekly exclusion. The first has had a gap in its
data, and has issued its earlier reports. Exits with 1 if a view takes a second.
"""

import argparse
import statistics
import sys
import tempfile
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from fastapi.testclient import TestClient

from heliowatch.domain.contract import Budget, Contract, Exclusion, Tariff
from heliowatch.domain.incidents import Incident
from heliowatch.pipeline.calendar import days_between, months_between
from heliowatch.pipeline.delivery.monthly import issue
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.queries.months import Month
from heliowatch.pipeline.queries.report import Draft
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import make_plant, simulate, write_fleet
from heliowatch.storage import tables
from heliowatch.storage.contract import exclusions
from heliowatch.storage.records import assessments, incidents, progress, scores
from heliowatch.web import User, create_app

LAST = date(2024, 6, 30)
DAYS = days_between(LAST - timedelta(days=364), LAST)
REPEATS = 5
CONTRACT = {
    "budget": Budget(energy_kwh=[1e6] * 12, insolation=[150] * 12),
    "tariffs": [Tariff(since=DAYS[0], price=0.1), Tariff(since=DAYS[-20], price=0.2)],
    "contract": Contract(first_month=7, availability=0.99, min_irradiance=100),
}


def build(folder: Path, inverters: int, plants: int, history: int) -> Workspace:
    plant = make_plant(inverters // plants, id="plant-0")
    first = LAST - timedelta(days=history)
    simulation = simulate(plant, first, history + 1, step_minutes=5, weather="clear")
    workspace = Workspace.open(write_fleet(folder, [simulation]))
    for outcome in replay(workspace, workspace.plants(), LAST, LAST):
        if outcome.state == "failed":
            sys.exit(outcome.message)
    others = [
        workspace.plants()[0].model_copy(update={"id": f"plant-{n}"}) for n in range(1, plants)
    ]
    every = [one.model_copy(update=CONTRACT) for one in [*workspace.fleet.plants, *others]]
    fleet = workspace.fleet.model_copy(update={"plants": every})
    workspace = Workspace(fleet)
    with workspace.db.write() as connection:
        stored = [one.name for one in tables.assessments.c if one.name not in ("plant", "day")]
        day = assessments.find(connection, stored)
        packed = {row.device: row.profile for row in connection.execute(tables.profiles.select())}
        day["profile"] = day["device"].map(packed)
        daily = {name: scores.read(connection, plant.id, name) for name in fleet.detectors}
        index = pd.MultiIndex.from_product([DAYS, plant.inverter_ids], names=["day", "device"])
        for seed, one in enumerate(fleet.plants):
            year, found = _year(day, np.random.default_rng(seed))
            if seed == 0:
                gap = year["day"].isin(DAYS[-12:-9])
                year.loc[gap, ["energy_kwh", "measured_kwh", "counter_first", "counter_last"]] = (
                    np.nan
                )
                year.loc[gap, ["hours_producing", "hours_missing"]] = 0.0, 12.0
            for noon in (datetime(*one.timetuple()[:3], 12, tzinfo=UTC) for one in DAYS[::7]):
                excluded = Exclusion(noon, noon + timedelta(hours=2), [], "Roof work", "benchmark")
                exclusions.add(connection, one.id, excluded)
            assessments.write(connection, {one.id: (DAYS[0], LAST, year)})
            incidents.publish(connection, one.id, found, complete=True, live_since=None)
            for name, values in daily.items():
                repeated = pd.DataFrame(np.tile(values, (len(DAYS), 1)), index, values.columns)
                scores.write(connection, one.id, name, repeated)
            state = progress.Progress(one.id, DAYS[0], LAST + timedelta(days=1), LAST, "")
            progress.write(connection, state)
    for month in months_between(DAYS[0], LAST)[:-1]:
        issue(Draft(Month(workspace, fleet.plants[:1], month)), lambda *_: "", notify=False)
    return workspace


def _year(day: pd.DataFrame, random: np.random.Generator) -> tuple[pd.DataFrame, list[Incident]]:
    faulty, found = np.zeros((len(DAYS), len(day)), bool), []
    for column, device in enumerate(day["device"]):
        for start in random.integers(0, 110, 3) + np.array([0, 125, 250]):
            days = DAYS[start : start + 14]
            faulty[start + 1 : start + 14, column] = True
            incident = Incident(
                device=device,
                symptom="loss",
                cause="string_loss",
                severity=3,
                started_on=days[0],
                opened_on=days[1],
                last_seen_on=days[-1],
                closed_on=None if days[-1] == LAST else days[-1],
                lost_kwh=random.uniform(1500, 3000),
            )
            found.append(incident)
    year = pd.DataFrame({"day": DAYS}).merge(day, how="cross")
    dark = np.repeat(random.random(len(DAYS)) < 0.1, len(day))
    year["status"] = np.select([faulty.ravel(), dark], ["incident", "not_assessed"], "healthy")
    year["cause"] = np.where(faulty.ravel(), "string_loss", "")
    year["lost_kwh"] = faulty.ravel() * year["expected_kwh"] * random.uniform(0.1, 0.3, len(year))
    opened = {
        (day, one.device): one.key
        for one in found
        for day in days_between(one.opened_on, one.last_seen_on)
    }
    keys = map(opened.get, zip(year["day"], year["device"], strict=True))
    year["losses"] = [
        [(key, kwh)] if key else [] for key, kwh in zip(keys, year["lost_kwh"], strict=True)
    ]
    return year, found


def measure(workspace: Workspace) -> float:
    client = TestClient(create_app(lambda: User("benchmark", False), lambda: workspace))
    plant = workspace.fleet.plants[0]
    worst = client.get("/api/v1/incidents?plant=plant-0").json()["items"][0]["id"]
    views = {
        "fleet": "/",
        "incidents": "/incidents",
        "incidents as CSV": "/incidents.csv",
        "plant, 90 days": "/plant?plant=plant-0",
        "plant, a year": "/plant?plant=plant-0&days=365",
        "inverter": f"/inverter?plant=plant-0&device={plant.inverter_ids[0]}",
        "incident": f"/incidents/{worst}?day={LAST}",
        "search": "/search?q=inv0",
        "month, fleet": "/months",
        "month, plant": "/months?plant=plant-0",
        "monthly report": "/monthly-report?plant=plant-0",
        "API: 1,000 months": "/api/v1/months",
        "API: inverter's year": f"/api/v1/months?plant=plant-0&device={plant.inverter_ids[0]}",
        "API: exclusions": "/api/v1/exclusions?plant=plant-0",
        "API: plants": "/api/v1/plants",
        "API: 1,000 scores": f"/api/v1/scores?plant=plant-0&first={DAYS[0]}",
    }
    print(f"{'view':<22}{'first, s':>10}{'median, s':>11}{'kB':>7}   (CPU time)")
    medians = []
    for name, address in views.items():
        seconds = []
        for _ in range(REPEATS):
            start = time.process_time()
            response = client.get(address).raise_for_status()
            seconds.append(time.process_time() - start)
        medians.append(statistics.median(seconds))
        print(
            f"{name:<22}{seconds[0]:>10.2f}{medians[-1]:>11.2f}{len(response.content) / 1e3:>7.0f}"
        )
    return max(medians)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inverters", type=int, default=1000)
    parser.add_argument("--plants", type=int, default=50, help="how many share the inverters")
    parser.add_argument("--history", type=int, default=30, help="days that the models learn from")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(
            measure(build(Path(scratch), arguments.inverters, arguments.plants, arguments.history))
            >= 1
        )
