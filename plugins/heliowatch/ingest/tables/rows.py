"""When, and of which device, each row of a table is."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.fleet.sources import Source
from heliowatch.ingest import limits
from heliowatch.ingest.files import NoSamples
from heliowatch.ingest.headers.words import few, tidy
from heliowatch.ingest.table import texts
from heliowatch.ingest.tables.keys import Keys
from heliowatch.ingest.tables.layout import Layout
from heliowatch.ingest.timestamps import zones
from heliowatch.ingest.timestamps.dates import Dates, parse_clock, parse_dates
from heliowatch.ingest.timestamps.days import AmbiguousDates
from heliowatch.ingest.timestamps.steps import HOUR
from heliowatch.util.errors import HeliowatchError

_SUMMARY = re.compile(r"(?i)(sub|grand )?(totals?|sum|summe|gesamt|totale|totaal|average|mean)\W*")
_OTHER = re.compile(r"(?i)(battery|load|consumption|forecast)[ _-]?\d*")


@dataclass(frozen=True)
class Rows:
    """The rows that have a time, sorted by device and time. Repeats keep the file's order."""

    index: np.ndarray
    """Each one's place among the table's samples."""
    device: np.ndarray
    """Its place in `devices`."""
    devices: list[str]
    wall: np.ndarray
    offset: np.ndarray
    """Seconds east of UTC; NaN where neither the file nor the source gives a zone."""
    repeat: np.ndarray
    """Whether it has the device and the time of the row before."""


def read_dates(
    cells: dict[int, pa.Array],
    keys: Keys,
    layout: Layout,
    source: Source,
    fallbacks: dict[str, bool | None],
) -> tuple[Dates, str]:
    """The times, and a note if it took one of the `fallbacks` to put day and month in order."""
    stamps = (
        cells[keys.date] if keys.clock is None else _joined(cells[keys.date], cells[keys.clock])
    )
    digits = re.sub(r"\D", "", re.split(r"[/\\]", layout.table.name)[-1])
    short = re.match(r"(\d\d)-(\d\d)-(\d\d)\b", layout.sample[0][keys.date])
    if short and (layout.profile.year_first or f"20{''.join(short.groups())}" in digits):
        stamps = pc.replace_substring_regex(texts(stamps), r"^(\d\d-\d\d-\d\d)\b", r"20\1")
    try:
        dates = parse_dates(stamps, source.day_first, continuous=True)
    except AmbiguousDates as doubt:
        by_day, by_month = (
            any(f"{day:%Y%m%d}" in digits for day in days)
            for days in (doubt.day_first, doubt.month_first)
        )
        by_name = by_day if by_day != by_month else None
        reasons = {"as its header says": keys.day_first, "as the file's name says": by_name}
        for reason, day_first in (reasons | fallbacks).items():
            if day_first is not None:
                note = f"Read the {'day' if day_first else 'month'} first, {reason} (`day_first`)."
                return parse_dates(stamps, day_first), note
        raise
    if source.day_first is None and {keys.day_first, dates.day_first} == {True, False}:
        # The header outweighs a run of days, unless a spreadsheet rewrote the dates under it.
        with suppress(HeliowatchError):
            dates = parse_dates(stamps, keys.day_first)
    return dates, ""


def _joined(days: pa.Array, clocks: pa.Array) -> pa.Array:
    """A column of dates, which may be Excel's numbers, and one of times of day, as text."""
    days = pc.replace_substring_regex(texts(days), r"[ T]0?0:00(:00(\.0+)?)?$", "")
    serial = pc.match_substring_regex(days, r"^\d{5}$")
    if pc.any(serial).as_py():
        written = np.datetime_as_string(parse_dates(pc.if_else(serial, days, "")).wall, "D")
        days = pc.if_else(serial, pa.array(written), days)
    return pc.binary_join_element_wise(days, parse_clock(clocks), " ")


def find_rows(
    cells: dict[int, pa.Array], dates: Dates, keys: Keys, source: Source, notes: list[str]
) -> Rows:
    devices, device = [""], np.zeros(len(dates.wall), np.int32)
    if keys.device is not None:
        coded = pc.dictionary_encode(texts(cells[keys.device]))
        limits.check_devices(len(coded.dictionary))
        names = [tidy(name) for name in coded.dictionary.to_pylist()]
        codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
        devices, device = [*codes], np.array([*map(codes.get, names)])[coded.indices.to_numpy()]
    summary = np.array([bool(_SUMMARY.fullmatch(n) or _OTHER.fullmatch(n)) for n in devices])
    if summary.any():
        notes.append(f"Left out the rows of {few([*compress(devices, summary)])}: not an inverter.")
    index = np.flatnonzero(~np.isnat(dates.wall) & ~summary[device])
    if keys.site is not None:
        own = pc.equal(texts(cells[keys.site]), source.site).to_numpy(zero_copy_only=False)
        if not len(index := index[own[index]]):
            raise NoSamples(f"has no row of the `site` {source.site!r}.")
    wall = dates.wall.astype(np.int64)
    forward = np.sign(np.diff(wall[index])).sum() >= 0
    index = index if forward else index[::-1]
    wall, device = wall[index], device[index]
    offset = np.where(np.isnan(dates.offset[index]), keys.offset, dates.offset[index])
    if source.ignore_offsets:
        offset[:] = np.nan
    naive, second = np.isnan(offset), np.zeros(len(index), bool)
    if naive.any() and source.timezone:
        offset[naive], skipped = zones.zone_offsets(wall[naive], device[naive], source.timezone)
        if len(np.unique(wall[naive][skipped])) > 1:
            when = wall[naive][skipped][0].astype("datetime64[s]")
            notes.append(
                f"{when} does not exist in {source.timezone}, where the clocks went forward. "
                "If the logger ignores summer time, give its zone as `timezone`."
            )
    elif naive.any():
        second = zones.second_pass(wall, device, zones.could_be_doubled(wall, device) & naive)
    moment = wall - np.nan_to_num(offset).astype(np.int64)
    order = np.lexsort((index, moment, second, moment // HOUR, device))
    same = [np.diff(part[order]) == 0 for part in (device, moment, second.astype(int))]
    repeat = np.append(False, np.logical_and.reduce(same))[: len(order)]
    return Rows(index[order], device[order], devices, wall[order], offset[order], repeat)


def check_undated(
    cells: dict[int, pa.Array], dates: Dates, keys: Keys, layout: Layout, measured: np.ndarray
) -> str:
    """A note on rows that have values and no time. Totals at the foot are no loss."""
    dated = ~np.isnat(dates.wall)
    if not dated.any():
        raise HeliowatchError(
            f"column {layout.names[keys.date]!r} holds no dates that can be read."
        )
    lost = np.flatnonzero(~dated & measured)
    stamps = texts(cells[keys.date].take(pa.array(lost, pa.int64()))).to_pylist()
    last = np.flatnonzero(dated)[-1]
    bad = [
        (row, text)
        for row, text in zip(lost, stamps, strict=True)
        if not _SUMMARY.match(text) and (row < last or text[:1].isdigit())
    ]
    if not bad:
        return ""
    row, text = bad[0]
    place = f"{text[:40]!r}{layout.place(int(row))}"
    if len(bad) > max(3, dated.sum() / 10):
        raise HeliowatchError(
            f"{len(bad)} rows have no readable time, like {place}. Use 2024-05-31 14:30."
        )
    return f"Left out {len(bad)} row(s) with no readable time, like {place}."
