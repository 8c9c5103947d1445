"""Draft a fleet from the latest weeks of what a query returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import UTC, date, datetime
from typing import Any

import pandas as pd

from heliowatch.fleet import Source
from heliowatch.fleet.queries import parameters_in
from heliowatch.ingest import read_export
from heliowatch.ingest.draft.settings import ClockCheck, draft_clock, draft_unit
from heliowatch.ingest.draft.site import Site, guess_site
from heliowatch.ingest.draft.survey import Group
from heliowatch.ingest.draft.text import STAND_IN, Draft, guess_rating
from heliowatch.sources.access import Sessions
from heliowatch.sources.contract import DAY, Unavailable, as_parquet, midnight
from heliowatch.sources.draft.text import PLACE, PlantDraft, write
from heliowatch.sources.services.contract import label, number
from heliowatch.sources.sql import query
from heliowatch.util.errors import HeliowatchError

_DAYS_READ = 28
_EARLIEST = date(1990, 1, 1)


def list_plants(source: Source, access: Sessions) -> dict[str, dict[str, Any]]:
    """The ids in a query's first column, with its `latitude`, `longitude` and `timezone`."""
    if names := parameters_in(str(source.sql)):
        raise HeliowatchError(f"the query of the plants cannot use :{min(names)}.")
    plants = {}
    for row in query(source, access, {}).to_pylist():
        cells = {name.lower(): value for name, value in row.items()}
        place = {key: (label if key == "timezone" else number)(cells.get(key)) for key in PLACE}
        known = {key: value for key, value in place.items() if value not in (None, "")}
        plants[label(next(iter(row.values())))] = known
    return {plant: place for plant, place in plants.items() if plant}


def draft_query(
    source: Source,
    plants: Mapping[str, Mapping[str, Any]],
    access: Sessions,
    given: Mapping[str, Any],
    check_clock: ClockCheck,
) -> Draft:
    """`plants` gives what is known of each one's place, and `given` fills in the rest."""
    drafts, left_out, days = [], [], []
    shared = {"sql": source.sql, "conn_id": source.conn_id}
    for plant, place in plants.items():
        try:
            group = _latest(source, plant, access)
        except Unavailable:
            raise
        except HeliowatchError as error:
            left_out.append(f"{plant}: {error}")
            continue
        draft_unit(group)
        samples = group.samples().dropna(subset="power_ac")
        known = {**given, **place}
        site = guess_site(_in_zone(samples, known.get("timezone")), known)
        if site:
            group.settings |= _clock_settings(group, site, check_clock)
        peaks = samples[samples["power_ac"] > 0].groupby("device")["power_ac"].quantile(0.995)
        inverters = [
            {"id": name, "dc_kw": guess_rating(peaks[name]) if name in peaks else None}
            for name in sorted(samples["device"].unique())
        ]
        own = shared | group.settings if group.settings else None
        guesses = {"dc_kw", *PLACE} - known.keys()
        drafts.append(
            PlantDraft(plant, (asdict(site) if site else {}) | known, inverters, own, guesses)
        )
        days += [samples["timestamp"].min().date(), samples["timestamp"].max().date()]
    if not drafts:
        raise HeliowatchError(" ".join(["no plant could be drafted.", *left_out[:3]]))
    text, needed = write(drafts, shared, left_out)
    subject = f"{len(drafts)} plant(s)" + f"; {len(left_out)} left out, as it says" * bool(left_out)
    last = min(max(days), datetime.now(UTC).date() - 2 * DAY)
    return Draft(text, _guessed(drafts), needed, subject, (min(*days, last), last))


def _guessed(drafts: Sequence[PlantDraft]) -> list[str]:
    keys = [key for key in PLACE if any(key in one.guessed for one in drafts)]
    settings = {key for one in drafts for key in one.source or {}} - {"sql", "conn_id"}
    clock = ", ".join(f"`{key}`" for key in sorted(settings - {"units"}))
    return [
        f"each inverter's dc_kw, from its highest output in the last {_DAYS_READ} days with data",
        *[f"{', '.join(keys)}: {STAND_IN}"] * bool(keys),
        *["a source's `units`, where the power is negative or too large for kW"]
        * ("units" in settings),
        *[f"a source's {clock}, to make sunrise and sunset agree with the sun's"] * bool(clock),
    ]


def _clock_settings(group: Group, site: Site, check: ClockCheck) -> dict[str, Any]:
    """A query's times count as UTC, but many tables hold local times without saying so."""

    def needed(offset: float) -> dict[str, Any]:
        rows = group.samples()
        written = rows.assign(timestamp=rows["timestamp"].dt.tz_localize(None), utc_offset=offset)
        trial = replace(group, outputs={"": written}, settings={})
        draft_clock(trial, site, check)
        return trial.settings

    def largest_shift(settings: Mapping[str, Any]) -> int:
        return max((abs(one["minutes"]) for one in settings.get("clock_shifts", [])), default=0)

    as_utc = needed(0)
    if not largest_shift(as_utc):
        return as_utc
    as_local = {"timezone": site.timezone, "ignore_offsets": True} | needed(math.nan)
    return min(as_utc, as_local, key=largest_shift)


def _latest(source: Source, plant: str, access: Sessions) -> Group:
    def rows(first: date, most: int | None = None) -> Any:
        times = {"start": midnight(first, "UTC"), "end": midnight(today + 2 * DAY, "UTC")}
        return query(source, access, {"plant": plant, **times}, most)

    today = datetime.now(UTC).date()
    table = rows(today - _DAYS_READ * DAY)
    if not len(table) and len(rows(_EARLIEST, 1)):
        some, none = _EARLIEST, today
        while none - some > DAY:  # The last day with data, without reading the years before it.
            middle = some + (none - some).days // 2 * DAY
            some, none = (middle, none) if len(rows(middle, 1)) else (some, middle)
        table = rows(some - _DAYS_READ * DAY)
    if not len(table):
        raise HeliowatchError("the query returns no rows for it.")
    in_utc = source.model_copy(update={"timezone": "UTC"})
    export = read_export(as_parquet(table), source.name, in_utc)
    if "power_ac" not in export.samples or export.coarse:
        raise HeliowatchError(
            "the query returns no AC power or energy at steps of an hour or less. Name its column "
            "`power_ac`, as in `select kw as power_ac`."
        )
    group = Group(source.name, {"": export.samples[["timestamp", "device", "power_ac"]].copy()})
    group.assumed, group.unit = export.assumed, export.units.get("power_ac", group.unit)
    return group


def _in_zone(samples: pd.DataFrame, zone: str | None) -> pd.DataFrame:
    """Times as a logger would write them, beside their offset in seconds."""
    try:
        local = samples["timestamp"].dt.tz_convert(zone or "UTC").dt.tz_localize(None)
    except (KeyError, ValueError):
        raise HeliowatchError(
            f"{zone!r} is not an IANA time zone, such as Europe/Madrid."
        ) from None
    offset = (local - samples["timestamp"].dt.tz_localize(None)).dt.total_seconds()
    return samples.assign(timestamp=local, utc_offset=offset)
