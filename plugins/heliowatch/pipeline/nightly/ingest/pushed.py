"""Samples that a logger pushes, kept in the raw partitions as if they were one file."""

import time
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from heliowatch.fleet import Plant
from heliowatch.ingest.merge import later_wins, with_text_status
from heliowatch.ingest.partition import as_table, local_days, row_hashes
from heliowatch.pipeline.nightly.ingest.arrivals import LABELS, Arrival
from heliowatch.pipeline.nightly.ingest.raw import RawDays
from heliowatch.pipeline.stage import take_plant
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import manifest
from heliowatch.util.errors import TooLarge, Trouble

PUSHED = "(pushed)"
MOST_VALUES_A_DAY = 5_000_000
_VALUES_AT_ONCE = 1_000_000
# Long enough for another server's push to end, but no thread waits for a scan.
_PATIENCE_SECONDS = 1


def add_samples(workspace: Workspace, plant: Plant, samples: pd.DataFrame) -> list[date]:
    """Add pushed canonical samples, and return the local days that they changed.

    A repeat changes nothing, and a later push wins value by value.
    """
    if samples.empty:
        return []
    samples = samples.assign(timestamp=samples["timestamp"].dt.tz_convert("UTC").dt.as_unit("us"))
    signals = samples.columns.difference(["timestamp", "device", "status"])
    samples = with_text_status(samples).astype({"device": "str", **dict.fromkeys(signals, float)})
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (lease := take_plant(workspace, plant)):
        if time.monotonic() > deadline:
            raise Trouble(f"plant {plant.id!r} is being scanned. Send this again in a minute.")
        time.sleep(0.1)
    with lease:
        parts = _in_parts(workspace, plant, samples)
        return [day for new, raw in parts for day in _add(workspace, plant, lease, new, raw)]


def _in_parts(
    workspace: Workspace, plant: Plant, samples: pd.DataFrame
) -> Iterator[tuple[pd.DataFrame, list[pd.DataFrame]]]:
    """The samples of a few days, with what is stored of those days.

    A month of a large plant would not fit in the memory of the API server.
    """
    days = local_days(samples["timestamp"], plant.timezone)
    taken, raws, columns = np.zeros(len(days), bool), list[pd.DataFrame](), set(samples.columns)
    for day in np.unique(days):
        raw = workspace.lake.read("raw", plant.id, {day.item()})
        if (len(raw) + (days == day).sum()) * len({*raw, *samples}) > MOST_VALUES_A_DAY:
            raise TooLarge(
                f"samples: {day} would hold over {MOST_VALUES_A_DAY:,} values (rows times "
                "signals). Deliver the data of such a plant as files."
            )
        columns |= set(raw.columns)
        rows = (taken | (days == day)).sum() + sum(map(len, [*raws, raw]))
        if taken.any() and rows * len(columns) > _VALUES_AT_ONCE:
            yield samples[taken], raws
            taken, raws, columns = np.zeros_like(taken), [], {*raw, *samples}
        taken |= days == day
        raws += [raw] if len(raw) else []
    yield samples[taken], raws


def _add(
    workspace: Workspace, plant: Plant, lease: Lease, new: pd.DataFrame, raws: list[pd.DataFrame]
) -> list[date]:
    own = [raw[raw["file"] == PUSHED].drop(columns=LABELS[2:], errors="ignore") for raw in raws]
    before = pd.concat(own, ignore_index=True) if own else new[:0]
    # The copy joins the columns' blocks, of which a push may have hundreds.
    merged = later_wins(pd.concat([before, new], ignore_index=True).copy())
    fresh = merged[~pd.Index(row_hashes(merged)).isin(row_hashes(later_wins(before)))]
    # Only its own values arrive: those of earlier pushes may have been corrected since.
    pushed = as_table(later_wins(new.reset_index(drop=True).copy()))
    # Stored even for a repeat: the first push may have died before it reached the manifest.
    digests = RawDays(workspace, plant, lease).add([Arrival(PUSHED, PUSHED, pushed, time.time())])
    with lease.write() as connection:
        manifest.mark_ingested(connection, plant.id, digests)
    return (
        sorted(set(local_days(fresh["timestamp"], plant.timezone).tolist())) if len(fresh) else []
    )
