"""Measurements that a logger pushes: stored for the next scan, and classed at once."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from heliowatch import expectation
from heliowatch.detectors.nuisance_tree import sample_classes
from heliowatch.domain.learning import Model
from heliowatch.fleet import Plant
from heliowatch.physics.grid import to_readings
from heliowatch.pipeline.ingest import add_samples
from heliowatch.pipeline.views.plant import Period
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.registry import EXPECTATION


@dataclass(frozen=True)
class Receipt:
    changed_days: list[date]
    """Empty if every value was stored already."""
    classes: list[str | None]


def push(workspace: Workspace, plant: Plant, samples: pd.DataFrame) -> Receipt:
    """Classes come from these samples alone, so a repeat gets the same answer."""
    days = sorted(set(samples["timestamp"].dt.tz_convert(plant.timezone).dt.date))
    period = Period(workspace, plant, days[0], days[-1])
    expected, tree = (period.model(name)[0] or Model() for name in (EXPECTATION, "nuisance_tree"))
    readings = expectation.expect(expected, to_readings(plant, samples, days))
    classes = sample_classes(tree, readings, samples)
    return Receipt(add_samples(workspace, plant, samples), classes)
