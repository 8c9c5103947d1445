"""Decide, day by day, whether a new reply replaces the stored one."""

import time
from collections.abc import Callable
from datetime import date

import pandas as pd

from heliowatch.ingest.partition import digest, local_days
from heliowatch.sources.contract import days_between
from heliowatch.sources.fetching.replies import Days, StoredDay


def asked(before: Days, first: date, last: date, as_of: date, problem: str = "") -> Days:
    """The entries of a call's days, with what is stored for them unchanged."""
    entries = {day: before.get(day, StoredDay("", 0)) for day in days_between(first, last)}
    now = int(time.time())
    return {
        day: old._replace(as_of=max(old.as_of, str(as_of)), asked_at=now, problem=problem)
        for day, old in entries.items()
    }


def answered(days: Days, samples: pd.DataFrame, zone: str, store: Callable[[], str]) -> Days:
    """The entries that a reply changes. One with fewer values than the stored one changes none.

    `store` writes the reply and returns its file. It is called once, and only if needed.
    """
    changed, file = {}, ""
    for key, rows in samples.groupby(local_days(samples["timestamp"], zone)):
        if (old := days.get(day := pd.Timestamp(key).date())) is None:
            continue
        rows = rows.dropna(axis=1, how="all").sort_index(axis=1)
        hashes = pd.util.hash_pandas_object(rows, index=False).sort_values().to_numpy()
        content, values = digest(hashes.tobytes()), int(rows.count().sum()) - 2 * len(rows)
        if values >= old.values and content != old.digest:
            file = file or store()
            changed[day] = old._replace(file=file, digest=content, values=values)
    return changed
