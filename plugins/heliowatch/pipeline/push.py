"""Measurements that a logger pushes: stored for the next scan, and classed at once."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from heliowatch import expectation
from heliowatch.detectors.nuisance_tree import sample_classes
from heliowatch.diagnosis.early import no_production, so_far
from heliowatch.diagnosis.features.day import Context
from heliowatch.diagnosis.incidents.state import Memory
from heliowatch.domain.learning import Model
from heliowatch.domain.readings import INTERVAL, Readings
from heliowatch.domain.signals import SIGNALS
from heliowatch.fleet import Plant
from heliowatch.physics.grid import to_readings
from heliowatch.pipeline.nightly.ingest import add_samples
from heliowatch.pipeline.queries.plant import Period
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.registry import EXPECTATION

_INVERTER_DAYS_AT_ONCE = 500


@dataclass(frozen=True)
class Receipt:
    changed_days: list[date]
    """Empty if every value was stored already."""
    classes: list[str | None]


def push(workspace: Workspace, plant: Plant, samples: pd.DataFrame) -> Receipt:
    """Classes come from these samples alone, so a repeat gets the same answer."""
    classes = _classes(workspace, plant, samples)
    return Receipt(add_samples(workspace, plant, samples), classes)


def _classes(workspace: Workspace, plant: Plant, samples: pd.DataFrame) -> list[str | None]:
    """A few days at a time and without the strings: the grid has a cell for every inverter."""
    samples = samples[["timestamp", "device", *(name for name in samples if name in SIGNALS)]]
    day = samples["timestamp"].dt.tz_convert(plant.timezone).dt.date
    days = sorted(set(day))
    period = Period(workspace, plant, days[0], days[-1])
    expected, tree = (period.model(name)[0] or Model() for name in (EXPECTATION, "nuisance_tree"))
    classes = np.full(len(samples), None)
    step = max(1, _INVERTER_DAYS_AT_ONCE // len(plant.inverters))
    for some in (days[start : start + step] for start in range(0, len(days), step)):
        rows = day.isin(some).to_numpy()
        readings = expectation.expect(expected, to_readings(plant, samples[rows], some))
        found = np.array(sample_classes(tree, readings, samples[rows]), object)
        found[_have_stopped(readings, samples[rows]) & (found != "snow")] = "outage"
        classes[rows] = found
    return classes.tolist()


def _have_stopped(readings: Readings, samples: pd.DataFrame) -> np.ndarray:
    """True for the samples without production in sunshine."""
    days = (so_far(readings.between(day, day), Context(), Memory()) for day in readings.days)
    # The last row and column stand for what is not on the grid.
    stopped = np.pad(np.vstack([no_production(day) for day in days]), (0, 1))
    intervals = pd.DatetimeIndex(samples["timestamp"]).tz_convert("UTC").floor(INTERVAL)
    columns = pd.Index(readings.plant.inverter_ids).get_indexer(samples["device"])
    return stopped[readings.sun.index.get_indexer(intervals), columns]
