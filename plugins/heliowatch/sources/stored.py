"""A web service's stored replies as a source. Fetching them is the job of `fetching`."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from heliowatch.fleet import Plant, Source
from heliowatch.ingest.partition import digest, local_days
from heliowatch.sources.access import Access
from heliowatch.sources.contract import (
    DAY,
    Listing,
    Period,
    Piece,
    as_parquet,
    days_between,
    span_name,
    spans,
)
from heliowatch.sources.fetching.replies import Days, Replies, SiteDevices
from heliowatch.sources.fetching.schedule import Want
from heliowatch.sources.services import service
from heliowatch.sources.services.contract import Feed, samples


def list_pieces(
    source: Source, plant: Plant, period: Period, known: dict[str, str], access: Access
) -> Listing:
    kind, account, replies = service(source.account), source.account, access.replies
    want = Want.of(kind, source, plant, period, access.fleet.catch_up_days)
    devices = replies.devices(account, [want.site])[want.site]
    stored = replies.days(account, want.feeds(kind, devices, retired=True))
    names = fleet_names(devices, plant)
    listing = Listing([*_pieces(source, plant, stored, names, replies)])
    current = [stored[feed] for feed in want.feeds(kind, devices)] or [{}]
    if missing := sorted({day for days in current for day in want.missing(days)}):
        why = replies.state(account).problems.get(want.site) or (
            "the task `fetch` has not run for them, or did not finish."
        )
        more = f" and {len(missing) - 1} earlier day(s)" * (len(missing) > 1)
        listing.failure = f"{source.name}: no data was fetched for {missing[-1]}{more}: {why}"
    elif source.is_weather and not current[0][period.last].values:
        listing.failure = f"{source.name}: has no data for {period.last} yet."
    since = min(period.first, period.last - want.catch_up_days * DAY)
    bad = {d: e.problem for days in current for d, e in days.items() if e.problem and d >= since}
    listing.warnings = [f"{source.name}, {day}: {bad[day]}" for day in sorted(bad)]
    return listing


def _pieces(
    source: Source,
    plant: Plant,
    stored: Mapping[Feed, Days],
    names: dict[str, str],
    replies: Replies,
) -> Iterator[Piece]:
    filled = {day for days in stored.values() for day, entry in days.items() if entry.file}
    for first, last in spans(plant, min(filled), max(filled)) if filled else ():
        span = days_between(first, last)
        parts = {
            feed: own
            for feed, days in stored.items()
            if (own := {day: days[day] for day in span if day in days and days[day].file})
        }
        if parts:
            digests = [entry.digest for own in parts.values() for entry in own.values()]
            version = digest(repr([digests, names]).encode())
            read = partial(_read, replies, source.account, parts, names)
            yield Piece(span_name(source.name, first, last), version, 0, read)


def fleet_names(known: SiteDevices, plant: Plant) -> dict[str, str]:
    """Each device's id, name or serial number, whichever fleet.yaml uses."""
    listed = {*plant.inverter_ids, *plant.current_ids, *(one.sensor for one in plant.inverters)}
    taken = [name for device in known.devices for name in {device.name, device.serial}]
    names = {}
    for device in known.devices:
        # A replaced inverter often hands its name on to the new one.
        rivals = [d for d in known.devices if d.name == device.name and d.id not in known.retired]
        own = [device.id, device.serial, *[device.name] * (len(rivals) <= 1)]
        fallback = device.name if device.name and taken.count(device.name) == 1 else device.id
        names[device.id] = next((name for name in own if name in listed), fallback)
    return names


def _read(
    replies: Replies, account: str, parts: Mapping[Feed, Days], names: dict[str, str]
) -> bytes | None:
    frames = []
    for feed, days in parts.items():
        files = replies.read(account, feed, {entry.file for entry in days.values()})
        for file, content in sorted(files.items()):
            frame = samples(service(account), content, feed.zone)
            wanted: list[date] = [day for day, entry in days.items() if entry.file == file]
            on = np.isin(local_days(frame["timestamp"], feed.zone), np.array(wanted, "M8[D]"))
            frames.append(frame[on].dropna(axis=1, how="all"))
    return as_content(frames, names)


def as_content(frames: list[pd.DataFrame], names: dict[str, str]) -> bytes | None:
    rows = pd.concat(frames, ignore_index=True)
    if rows.empty:
        return None
    rows["device"] = [names.get(device, device) for device in rows["device"]]
    return as_parquet(pa.Table.from_pandas(rows, preserve_index=False, nthreads=1))
