"""A small simulated fleet, and ways to scan it and to look at all that came of it."""

from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from heliowatch.detectors.contract import Scores
from heliowatch.domain.learning import Model
from heliowatch.pipeline.nightly.ingest import ingest
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.nightly.scan import Request, expect, scan, score
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.queries.export import day_rows, find_incidents, incident_rows, score_rows
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import Fault, make_plant, simulate, write_fleet

TALLY = "tests.support.scanning:Tally"


def day(number):
    """Days from the first scan, a Thursday. Models also fall due on days 3, 10 and 17."""
    return date(2024, 5, 2) + timedelta(days=number)


LAST = 11
FAULTS = (
    Fault("outage", "inv01", day(2), days=3),
    Fault("string_loss", "inv02", day(6), days=30),
)


class Tally:
    """A quick detector whose values show any change in its training, its seed or its past."""

    title, memory_days = "Tally", 2

    def fit(self, history, seed):
        power = history.readings.values("power_ac")[history.healthy_slots()]
        level = float(np.nansum(power)) + seed % 1000
        return Model(["power_ac"], history.readings.plant.inverter_ids, {"level": level})

    def score(self, model, readings, past):
        ids, parts = readings.plant.inverter_ids, []
        tally = past["tally"].to_numpy()[-len(ids) :] if len(past) else 0
        for today in readings.days:
            tally = tally / 2 + np.nansum(readings.between(today, today).values("power_ac"), axis=0)
            index = pd.MultiIndex.from_product([[today], ids], names=["day", "device"])
            values = {"flag": 0.0, "tally": tally, "level": model.settings.get("level", np.nan)}
            parts.append(pd.DataFrame(values, index))
        return Scores(pd.concat(parts))

    def error(self, model, recent):
        return 0.0


def simulation(faults=FAULTS, history=12, last=LAST, plant=None):
    plant = plant or make_plant(3)
    return simulate(plant, day(-history), history + last + 1, faults=faults, weather="clear")


def fleet(folder, *simulations, per="month", **keys):
    """Write exports and fleet.yaml, and open the workspace."""
    folder.mkdir(exist_ok=True)
    keys = {"detectors": [TALLY], **keys}
    return Workspace.open(write_fleet(folder, simulations or [simulation()], per=per, **keys))


def run(workspace, first=0, last=LAST):
    return succeeded(replay(workspace, workspace.plants(), day(first), day(last)))


def read_exports(workspace):
    plants = workspace.plants()
    return succeeded(ingest(workspace, plants) + validate(workspace, plants))


def night(workspace, number, live=True):
    """The stages after validation, as the nightly DAG calls them on the next morning."""
    request = Request(live=live, now=datetime.combine(day(number + 1), time(4), UTC))
    succeeded(expect(workspace, workspace.plants(), request))
    for name in workspace.fleet.detectors:
        succeeded(score(workspace, workspace.plants(), request, [name]))
    return succeeded(scan(workspace, workspace.plants(), request))


def succeeded(outcomes):
    assert [outcome for outcome in outcomes if outcome.state == "failed"] == []
    return outcomes


def incidents(workspace):
    return list(find_incidents(workspace, workspace.plants()))


def results(workspace, last=date.max):
    """All three exports, with None for NaN so that they can be compared."""
    plants = workspace.plants()
    tables = {
        "incidents": incident_rows(incidents(workspace)),
        "days": day_rows(workspace, plants, last=last),
        "scores": score_rows(workspace, plants, last=last),
    }
    bookkeeping = {"found_live", "changed_live", "updated_at", "restored_on"}
    bookkeeping |= {"plant_name", "device_name", "scanned_to"}
    return {
        name: [{key: _plain(row[key]) for key in row.keys() - bookkeeping} for row in rows]
        for name, rows in tables.items()
    }


def assert_partitions_are_whole(folder):
    for path in folder.rglob("*.parquet"):
        pq.ParquetFile(path).read()


def _plain(value):
    return None if isinstance(value, float) and np.isnan(value) else value
