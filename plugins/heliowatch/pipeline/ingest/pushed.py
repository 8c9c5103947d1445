"""Samples that a logger pushes, kept in the raw partitions as if they were one file."""

import time
from datetime import date

import pandas as pd

from heliowatch.fleet import Plant
from heliowatch.ingest.merge import later_wins, with_text_status
from heliowatch.ingest.partition import local_days, row_hashes
from heliowatch.pipeline.ingest.raw import Arrival, store
from heliowatch.pipeline.stage import take_plant
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import manifest
from heliowatch.util.errors import HeliowatchError

PUSHED = "(pushed)"
_PATIENCE_SECONDS = 20


def add_samples(workspace: Workspace, plant: Plant, samples: pd.DataFrame) -> list[date]:
    """Add pushed canonical samples, and return the local days that they changed.

    A repeat changes nothing, and a later push wins value by value.
    """
    if samples.empty:
        return []
    samples = samples.assign(timestamp=samples["timestamp"].dt.tz_convert("UTC").dt.as_unit("us"))
    signals = samples.columns.difference(["timestamp", "device", "status"])
    samples = with_text_status(samples).astype({"device": "str", **dict.fromkeys(signals, float)})
    days = set(local_days(samples["timestamp"], plant.timezone).tolist())
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (lease := take_plant(workspace, plant)):
        if time.monotonic() > deadline:
            raise HeliowatchError(
                f"plant {plant.id!r} is being scanned. Send this again in a minute."
            )
        time.sleep(0.2)
    with lease:
        raw = workspace.lake.read("raw", plant.id, days)
        before = (
            raw[raw["file"] == PUSHED].drop(columns=["source", "file"]) if len(raw) else samples[:0]
        )
        merged = later_wins(pd.concat([before, samples], ignore_index=True))
        fresh = merged[~pd.Index(row_hashes(merged)).isin(row_hashes(before))]
        span = merged["timestamp"].min(), merged["timestamp"].max()
        # Stored even for a repeat: the first push may have died before it reached the manifest.
        digests = store(workspace.lake, plant, [Arrival(PUSHED, PUSHED, merged, days, span)])
        with lease.write() as connection:
            manifest.mark_ingested(connection, plant.id, digests)
    return (
        sorted(set(local_days(fresh["timestamp"], plant.timezone).tolist())) if len(fresh) else []
    )
