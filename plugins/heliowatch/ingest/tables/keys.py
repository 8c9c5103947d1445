"""The columns that say when and of which device a row is."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.domain.units import parse_unit
from heliowatch.fleet.sources import Source
from heliowatch.ingest import limits
from heliowatch.ingest.files import NoSamples
from heliowatch.ingest.headers.meanings import device_header_rank, is_time_header, recognise
from heliowatch.ingest.headers.words import fold, words
from heliowatch.ingest.table import texts
from heliowatch.ingest.tables.layout import Layout
from heliowatch.ingest.tables.numbers import is_number
from heliowatch.ingest.timestamps.dates import is_clock, is_count, is_date, zone_offset
from heliowatch.util.errors import HeliowatchError

_ENDS = {"end", "ending", "ende", "fin", "fine", "to", "bis", "until"}
_SITE = re.compile(r"(site|plant|park|anlage|planta|impianto)[ _-]?(id|name|code|key|no\.?)?")
_NOT_SAMPLED = {"shutdown", "startup", "created", "updated", "exported", "received", "last"}
_NOT_SAMPLED |= {"install"}


@dataclass(frozen=True)
class Keys:
    date: int
    clock: int | None
    """The time of day, where it has a column of its own."""
    device: int | None
    day_first: bool | None
    """What a pattern in the header says, like dd.MM.yyyy."""
    offset: float
    """What the header says of the zone, like `Time (UTC)`; else NaN."""
    at_end: bool
    groups: list[int]
    """For devices side by side, the columns that each begin one and hold its name."""
    site: int | None
    """Where the source reads the rows of one `site` only."""

    @property
    def columns(self) -> set[int]:
        named = (self.date, self.clock, self.device, self.site, *self.groups)
        return {column for column in named if column is not None}


def find_keys(layout: Layout, source: Source) -> Keys:
    named = _named_columns(layout, source)
    date, clock = named.get("date", named.get("timestamp")), named.get("time")
    if date is not None and any(is_clock(row[date]) for row in layout.sample):
        date, clock = None, date
    if date is None:
        date = _date_column(layout)
    if clock is None:
        clock = _clock_column(layout, date)
    device = named.get("device")
    if device is None and "device" not in source.columns and not source.devices:
        device = _device_column(layout, {date, clock})
    groups = [n for n, name in enumerate(layout.names) if device and name == layout.names[device]]
    device, groups = (None, groups) if len(groups) > 1 else (device, [])
    heading = " ".join(layout.stack(date) + ([] if clock is None else layout.stack(clock)))
    pattern = re.search(r"(?i)\b([dtjg]{2}\W?mm|mm\W?dd)\W?(yy|jj|aa)", heading)
    zone = re.search(r"(?i)(?<![a-z])(UTC|GMT)(?![a-z]) ?([+-][\d:]+)?", heading)
    site = None
    if source.path and source.site and (site := site_column(layout)) is None:
        raise NoSamples(f"has no column such as 'Site' or 'Plant' for `site`. {layout.listing()}")
    return Keys(
        date,
        clock,
        device,
        day_first=pattern[1][0] not in "mM" if pattern else None,
        offset=zone_offset(zone[0].upper() if zone else ""),
        at_end=bool(_ENDS & {word.text for word in words(heading)}),
        groups=groups,
        site=site,
    )


def _named_columns(layout: Layout, source: Source) -> dict[str, int]:
    """Those that the vendor's profile or the source names."""
    named: dict[str, int] = {}
    for column in range(len(layout.names)):
        if (meaning := layout.profile.meaning(layout.stack(column))) is not None:
            named.setdefault(meaning.signal, column)
    for key in ("timestamp", "date", "time", "device"):
        if header := source.columns.get(key):
            named[key] = layout.find(header, key)
    return named


def site_column(layout: Layout) -> int | None:
    return next((n for n, name in enumerate(layout.names) if _SITE.fullmatch(fold(name))), None)


def _date_column(layout: Layout) -> int:
    def merit(column: int) -> tuple[bool, ...]:
        cells = [row[column] for row in layout.sample]
        heading = " ".join(layout.stack(column))
        stated = {word.text for word in words(heading)}
        written = any(map(is_date, cells))
        counted = any(map(is_count, cells)) and (is_time_header(heading) or column == 0)
        named = is_time_header(heading) and not stated & _NOT_SAMPLED
        timed = any(":" in cell for cell in cells)
        # A number that could be a spreadsheet's date counts for less than times that advance.
        exact = (written and timed) or (counted and any(re.match(r"\d{9}", c) for c in cells))
        advances = exact and len(set(cells)) > 1 and not stated & _NOT_SAMPLED
        sure = advances or (named and written)
        return written or counted, sure, named, written, timed, not stated & _ENDS

    return max(range(len(layout.names)), key=merit)


def _clock_column(layout: Layout, date: int) -> int | None:
    stamps = [row[date] for row in layout.sample]
    if any(re.search(r"\d:\d\d|^\d{9}|^\d{5}[.,]", s) and "00:00:00" not in s for s in stamps):
        return None
    for column, name in enumerate(layout.names):
        cells = [re.sub(r"^(1899|190\d)-\S+ ", "", row[column]) for row in layout.sample]
        if column != date and any(map(is_clock, cells)):
            return column
        plain = all(
            re.fullmatch(r"\d\d?([.,]\d+){0,2}|[0-2]?\d[0-5]\d", cell) for cell in cells[:3]
        )
        stated = [word for word in words(name) if word.text not in ("of", "day")]
        if column != date and plain and stated and all("time" in word.tags for word in stated):
            return column
    return None


def _device_column(layout: Layout, times: set[int | None]) -> int | None:
    ranked = []
    for column, name in enumerate(layout.names):
        rank = device_header_rank(name)
        if rank is not None and column not in times and _holds_names(layout, column, rank):
            ranked.append((rank, column))
    if not ranked and len(layout.names) < 2:
        raise HeliowatchError("has only one column. Its separator may be one that is not known.")
    return min(ranked)[1] if ranked else None


def _holds_names(layout: Layout, column: int, rank: int) -> bool:
    cells = [row[column] for row in layout.sample if row[column]]
    if not cells or layout.unit(column):
        return False
    counts_rows = len(set(cells)) == len(cells) > 1 and all(map(is_number, cells))
    if rank == 3 and (counts_rows or all(map(parse_unit, cells))):
        return False
    # A bare `Inverter` may head its output.
    measured = any(re.fullmatch(r"-?\d+[.,]\d{2,}", cell) for cell in cells)
    return fold(layout.names[column]) == "device" or not measured


def telling_column(
    candidates: dict[int, pa.Array], keys: list[pa.Array], layout: Layout
) -> int | None:
    """The column of a few names that tells apart the rows which share their `keys`."""
    timed = pc.match_substring_regex(texts(keys[0]), "[0-9]")  # not an empty row or a rule
    shared = pd.DataFrame({n: _codes(cells.filter(timed)) for n, cells in enumerate(keys)})
    repeats = shared.duplicated().sum()
    if repeats < max(1, len(shared) / 10):
        return None
    found = []
    for column, every_cell in candidates.items():
        cells = every_cell.filter(timed)
        names = pc.unique(texts(cells))[: limits.DEVICES + 1].to_pylist()
        numbered = any(map(is_number, names[:50]))
        if (
            1 < len(names) <= min(limits.DEVICES, max(len(shared) / 2, repeats + 1))
            and not any(is_date(name) or is_clock(name) for name in names[:50])
            and not any(re.fullmatch(r"-?\d+[.,]\d+", name) for name in names)
            and not recognise(layout.names[column])
            and not (numbered and len(names) > 2 * shared.value_counts().max())
            and shared.assign(device=_codes(cells)).duplicated().sum() <= repeats / 5
        ):
            found.append((numbered, len(names), column))
    return min(found)[2] if found else None


def _codes(cells: pa.Array) -> np.ndarray:
    return pc.dictionary_encode(texts(cells)).indices.to_numpy()
