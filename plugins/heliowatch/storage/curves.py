"""Expected power and the detectors' curves, kept for charts."""

from collections.abc import Iterable, Mapping
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from heliowatch.domain.readings import Readings
from heliowatch.ingest.partition import TIME
from heliowatch.storage.lake import Lake


def write(lake: Lake, name: str, readings: Readings, curves: Mapping[str, np.ndarray]) -> None:
    """Store intervals-by-inverters arrays under a detector's name, or `expectation`."""
    if not curves:
        return
    ids = readings.plant.inverter_ids
    table = pa.table(
        {
            "timestamp": pa.array((readings.seconds * 1_000_000).repeat(len(ids)), TIME),
            "device": pa.array(ids, pa.large_string()).take(
                np.tile(np.arange(len(ids)), len(readings.day))
            ),
            **{curve: np.asarray(values, np.float32).ravel() for curve, values in curves.items()},
        }
    )
    edges = pairwise([*readings.day_starts * len(ids), len(table)])
    days = {day: table[start:end] for day, (start, end) in zip(readings.days, edges, strict=True)}
    lake.write(area(name), readings.plant.id, days)


def read(lake: Lake, plant: str, name: str, days: Iterable[date]) -> pd.DataFrame:
    """`timestamp` (a 15-minute interval's start, in UTC), `device` and a column for each curve."""
    return lake.read(area(name), plant, days)


def area(name: str) -> str:
    return f"curves/{name.replace(':', '.')}"
