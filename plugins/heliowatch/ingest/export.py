"""One file as canonical samples."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from heliowatch.domain.units import Unit
from heliowatch.fleet.sources import Source
from heliowatch.ingest import limits
from heliowatch.ingest.files import NamedError, NoSamples, naming
from heliowatch.ingest.formats.detect import open_tables
from heliowatch.ingest.merge import later_wins, signal_order, with_text_status
from heliowatch.ingest.sheet import Sheet, read_table
from heliowatch.ingest.split import UNNAMED, WHEN
from heliowatch.ingest.table import Table
from heliowatch.ingest.tables.blocks import split_blocks
from heliowatch.ingest.timestamps.days import AmbiguousDates, more_continuous
from heliowatch.ingest.timestamps.steps import DAY, LONGEST_STEP
from heliowatch.util.errors import HeliowatchError


@dataclass(frozen=True)
class Export:
    samples: pd.DataFrame
    """`timestamp`, `device` and signals, sorted by device and time."""
    notes: list[str]
    """What was assumed."""
    losses: list[str]
    """What could not be read."""
    units: dict[str, Unit]
    """What each signal was converted from."""
    day_first: bool | None
    """The order of day and month, where this file showed it."""
    coarse: bool
    """Whether its steps are too long for a scan."""
    cut_short: bool
    """Whether it ends in the middle of a row, which was left out."""
    assumed: frozenset[str] = frozenset()
    """The signals whose unit it does not state."""
    marks_ends: bool = False
    """Whether the times in `samples` end their intervals, as they may when `as_written`."""
    likeliest: str | None = None
    """If it has no AC power: the header that most looks like it."""
    sites: frozenset[str] = frozenset()
    """What a column such as `Site` names."""


def read_export(
    data: bytes,
    name: str,
    source: Source | None = None,
    *,
    day_first: bool | None = None,
    as_written: bool = False,
) -> Export:
    """A file's samples in canonical units, with what was assumed and what could not be read.

    Times mark the start of each interval, in UTC if the file or the source gives a zone.
    `as_written` leaves them local and unshifted, beside a column `utc_offset` in seconds.
    `day_first` is used if the file leaves the order open.
    """
    source = source or Source(path=name)
    sheets, notes = _read_tables(_open_blocks(data, name, source), source, day_first)
    fine, totals = _part_from_totals(sheets)
    sheets = fine or sheets
    _name_by_label(sheets)
    with naming(name):
        samples = _join(sheets, source, as_written)
    likely = filter(None, (sheet.likeliest for sheet in sheets))
    return Export(
        samples,
        notes=_notes(sheets, notes + totals, as_written),
        losses=[loss for sheet in sheets for loss in sheet.losses if loss],
        units={signal: unit for sheet in sheets for signal, unit in sheet.units.items()},
        day_first=common_order([sheet.day_first for sheet in sheets], []),
        coarse=not fine,
        cut_short=any(sheet.table.cut_short for sheet in sheets),
        assumed=frozenset().union(*(sheet.assumed for sheet in sheets)),
        marks_ends=as_written and all(s.at_end and not s.table.ends_intervals for s in sheets),
        likeliest=None if "power_ac" in samples else next(likely, None),
        sites=frozenset().union(*(sheet.sites for sheet in sheets)),
    )


def _open_blocks(data: bytes, name: str, source: Source) -> list[Table]:
    with naming(name):
        return [b for t in open_tables(data, name, source.encoding) for b in split_blocks(t)]


def _part_from_totals(sheets: list[Sheet]) -> tuple[list[Sheet], list[str]]:
    """The sheets whose steps are short enough for a scan, and a note on each of the others."""
    fine = [sheet for sheet in sheets if not _is_coarse(sheet)]
    if all(sheet.states_only for sheet in fine) and len(fine) < len(sheets):
        return [], []
    return fine, [f"Left out {s.table.name}: totals only." for s in sheets if s not in fine]


def _notes(sheets: list[Sheet], left_out: list[str], as_written: bool) -> list[str]:
    vendor = next((sheet.vendor for sheet in sheets if sheet.vendor), "")
    notes = [f"Read as {vendor}."] * bool(vendor) + left_out
    notes += [note for sheet in sheets for note in sheet.notes]
    if any(sheet.at_end for sheet in sheets):
        notes.append("Each time marks the end of its interval (`stamps`).")
        if as_written and any(sheet.table.ends_intervals for sheet in sheets):
            notes.append("Its days close with 24:00, so the intervals' starts are given here.")
    return [note for note in dict.fromkeys(notes) if note]


def _read_tables(
    tables: list[Table], source: Source, day_first: bool | None
) -> tuple[list[Sheet], list[str]]:
    read: dict[int, Sheet] = {}
    failed: dict[int, NamedError] = {}

    def attempt(place: int, order: bool | None) -> None:
        try:
            with naming(tables[place].name):
                read[place] = read_table(tables[place], source, order)
        except NamedError as error:
            if not isinstance(error.__cause__, NoSamples | AmbiguousDates):
                raise
            failed[place] = error

    for place in range(len(tables)):
        attempt(place, day_first)
    doubts = {n: e.__cause__ for n, e in failed.items() if isinstance(e.__cause__, AmbiguousDates)}
    if doubts:
        order = common_order([sheet.day_first for sheet in read.values()], [*doubts.values()])
        if order is None:
            raise failed[min(doubts)]
        for place in doubts:
            del failed[place]
            attempt(place, order)
    if not read:
        raise failed[max(failed, key=lambda place: len(tables[place].rows(50)))]
    return [read[n] for n in sorted(read)], [f"Left out {error}" for error in failed.values()]


def common_order(shown: list[bool | None], doubts: list[AmbiguousDates]) -> bool | None:
    """Whether days come first in a source, from its files that show it or from all of them."""
    orders = set(shown) - {None}
    if orders:
        return orders.pop() if len(orders) == 1 else None
    by_day = {day for doubt in doubts for day in doubt.day_first}
    by_month = {day for doubt in doubts for day in doubt.month_first}
    return more_continuous(by_day, by_month) if len(doubts) > 1 else None


def _is_coarse(sheet: Sheet) -> bool:
    """A few stray rows show no step, and neither does a status that is logged as it changes."""
    if sheet.states_only or sheet.samples.empty or sheet.samples["step"].min() <= LONGEST_STEP:
        return False
    steps = sheet.samples.groupby("device")["step"]
    return all(steps.min() > np.where(steps.size() > 5, 1.1 * LONGEST_STEP, 0.9 * DAY))


def any_coincide(spans: Iterable[tuple[Any, Any]]) -> bool:
    """Whether two spans of time are nearly the same, as those of two devices are."""
    pairs = pairwise(sorted(spans))
    return any(min(a[1], b[1]) - b[0] > 0.9 * (max(a[1], b[1]) - a[0]) for a, b in pairs)


def _name_by_label(sheets: list[Sheet]) -> None:
    """Sheets that name no device are months of one, unless they cover the same time."""
    producing = (sheet for sheet in sheets if sheets[1:] and "power_ac" in sheet.samples)
    unnamed = [(s, rows) for s in producing if (rows := s.samples["device"] == UNNAMED).any()]
    walls = (sheet.samples["wall"][rows] for sheet, rows in unnamed)
    if any_coincide((wall.min(), wall.max()) for wall in walls):
        for sheet, rows in unnamed:
            sheet.samples.loc[rows, "device"] = sheet.table.label
            sheet.notes.append("Each sheet or member is taken for the device of its name.")


def _join(sheets: list[Sheet], source: Source, as_written: bool) -> pd.DataFrame:
    if not (sheets := [sheet for sheet in sheets if len(sheet.samples)]):
        raise NoSamples("has rows, but no values in them.")
    parts = [sheet.samples for sheet in sheets]
    sizes, names = [*map(len, parts)], {name for part in parts for name in part}
    limits.check_spread(sum(sizes), len(names), sum(part.size for part in parts))
    joined = pd.concat(parts, ignore_index=True) if parts[1:] else parts[0]
    devices = _devices(joined, source)

    wall, offset, step = (joined[name].to_numpy() for name in WHEN)
    columns = {name: joined[name] for name in signal_order(names - {"device", "filled", *WHEN})}
    moment = wall - np.nan_to_num(offset).astype(np.int64)
    at_end = np.repeat([sheet.at_end for sheet in sheets], sizes)
    to_start = (np.nan_to_num(step).clip(0, LONGEST_STEP) * at_end).astype(np.int64)
    if as_written:
        # 24:00 cannot be written, and would move a day's last interval to the next day.
        closes = np.repeat([sheet.table.ends_intervals for sheet in sheets], sizes)
        columns["wall"] = (wall - to_start * closes).astype("datetime64[s]")
        columns["utc_offset"] = offset
    else:
        moment = moment - to_start + _shifts(wall, source)
        if np.isnan(offset).any() and not np.isnan(offset).all():
            raise HeliowatchError("has times with and without a UTC offset. Give a `timezone`.")
    zone = None if np.isnan(offset).all() else "UTC"
    stamps = pd.DatetimeIndex(moment.astype("datetime64[s]").astype("datetime64[us]"), tz=zone)
    samples = with_text_status(pd.DataFrame({"timestamp": stamps, "device": devices, **columns}))
    if not joined["filled"].all():
        samples = samples[joined["filled"]].reset_index(drop=True)
    if parts[1:] or source.device or source.clock_shifts:
        samples = later_wins(samples)
    if as_written:
        samples["timestamp"] = samples.pop("wall")
    return samples


def _devices(rows: pd.DataFrame, source: Source) -> pd.Series:
    """The source's `device` names the inverter of a file that has only one, or else its sensor."""
    devices = rows["device"]
    limits.check_devices(devices.nunique())
    if not source.device:
        return devices
    named = (devices[rows["power_ac"].notna()] if "power_ac" in rows else devices).unique()
    if len(named) > 1:
        raise HeliowatchError(f"holds {len(named)} devices, so `device` cannot name it.")
    return devices.mask(devices.isin(named), source.device)


def _shifts(wall: np.ndarray, source: Source) -> np.ndarray:
    shifts = sorted(source.clock_shifts, key=lambda shift: shift.since)
    starts = np.array([shift.since for shift in shifts], "datetime64[D]").astype(np.int64) * DAY
    seconds = np.array([0, *(shift.minutes * 60 for shift in shifts)])
    return seconds[np.searchsorted(starts, wall, side="right")]
