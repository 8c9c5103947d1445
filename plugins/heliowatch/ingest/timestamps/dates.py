"""Time stamps as people, spreadsheets and loggers write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.ingest.table import texts
from heliowatch.ingest.timestamps.days import possible_days, settle
from heliowatch.ingest.timestamps.steps import DAY

_CLOCK = (
    r"(?P<hour>\d{1,2})[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[AaPp]\.? ?[Mm]\.?)?"
)
_STAMP = (
    rf"^(?:(?P<before>.*?)[ T_,]+(?:- )?)??{_CLOCK}"
    r"(?P<zone>(?: ?\(?[A-Z]{1,5}\)?| Uhr)? ?(?:[+-]\d{1,2}(?::?\d\d)?)?)\)?"
    r"(?:\[.*\]| ?- ?\d\d?:\d\d|,? (?P<after>.*))?$"
)
_ISO = r"^\d{4}-\d\d-\d\d[ T]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(Z|[+-]\d\d:?\d\d)?$"
# Rarer ways to write the time of day, and their common form.
_REWRITES = [
    (r"\s+", " "),
    (r"^'|[分秒]$", ""),
    (r"(:\d\d)\.$", r"\1"),
    (r"[时時分]", ":"),
    (r"^(\d{8})[T _]?(\d\d)(\d\d)(\d\d)?(Z|[+-][\d:]+)?$", r"\1 \2:\3:\4\5"),
    (r"(\d[-./]\d+[ T_]\d\d?)[.-](\d\d)(?:[.-](\d\d))?( ?[AaPp][Mm])?$", r"\1:\2:\3\4"),
    (r"(:\d\d):($|[ AaPpZ+-])", r"\1\2"),
    (r"( \d\d?) ?([AaPp][Mm])$", r"\1:00 \2"),
]
# Only abbreviations that mean one thing. Others, like Huawei's DST, leave the time local.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2}
_ZONES |= {"MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11}
_ZONES |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_EXCEL_EPOCH = -25569


@dataclass(frozen=True)
class Dates:
    wall: np.ndarray
    """datetime64[s] as written; NaT where there is no date."""
    offset: np.ndarray
    """Seconds east of UTC; NaN where none is written."""
    day_first: bool | None = None
    """How the dates were read, where it made a difference."""


def parse_dates(
    cells: Sequence[str] | pa.Array, day_first: bool | None = None, *, continuous: bool = False
) -> Dates:
    """Raises AmbiguousDates unless `day_first` or the dates themselves settle their order.

    `continuous` lets a run of consecutive days settle it, which is sound for a logger's samples.
    """
    column = cells if isinstance(cells, pa.Array) else pa.array(cells, pa.string())
    if pa.types.is_timestamp(column.type):
        return _typed(column)
    coded = pc.dictionary_encode(texts(column))
    rows = coded.indices.to_numpy()
    distinct = coded.dictionary
    is_iso = pc.all(pc.match_substring_regex(distinct, _ISO)).as_py()
    written_days, into_day, written_zones, seconds, offset = (_iso if is_iso else _any)(distinct)
    day = pc.dictionary_encode(written_days)
    continuous &= len(distinct) > 2 * len(day.dictionary)
    days, day_first = settle(day.dictionary.to_pylist(), day_first, continuous)
    midnight = np.array([np.nan if d is None else (d.toordinal() - 719163) * DAY for d in days])
    written = midnight[day.indices.to_numpy()] + into_day
    zone = pc.dictionary_encode(written_zones)
    zones = np.array([zone_offset(text) for text in zone.dictionary.to_pylist()], float)
    is_text = ~np.isnan(written)
    seconds = np.where(is_text, written, seconds)
    offset = np.where(is_text, zones[zone.indices.to_numpy()], offset)
    return Dates(np.round(seconds).astype("datetime64[s]")[rows], offset[rows], day_first)


_Stamps = tuple[pa.Array, np.ndarray, pa.Array, np.ndarray, np.ndarray]
"""The day, the seconds into it and the zone; and for a number, its epoch seconds and offset."""


def _iso(stamps: pa.Array) -> _Stamps:
    """What `_any` gives for them, without its dozen regular expressions."""
    clock = pc.utf8_replace_slice(pc.utf8_slice_codeunits(stamps, 0, 19), 0, 10, "1970-01-01")
    into_day = clock.cast(pa.timestamp("s")).cast(pa.int64()).to_numpy().astype(float)
    day, zone = pc.utf8_slice_codeunits(stamps, 0, 10), pc.utf8_slice_codeunits(stamps, 19, 25)
    return day, into_day, zone, np.full(len(stamps), np.nan), np.full(len(stamps), np.nan)


def _any(stamps: pa.Array) -> _Stamps:
    stamps = pc.utf8_normalize(stamps, "NFKC")
    numeric = pc.match_substring_regex(stamps, r"^\d{5,19}([.,]\d+)?(e\+?\d+)?$")
    counted = pc.if_else(numeric, pc.replace_substring(stamps, ",", "."), None)
    seconds, offset = _from_counts(counted.cast(pa.float64()).to_numpy(zero_copy_only=False))
    for pattern, replacement in _REWRITES:
        stamps = pc.replace_substring_regex(stamps, pattern, replacement)
    parts = pc.extract_regex(stamps, _STAMP)
    around = pc.binary_join_element_wise(parts.field("before"), parts.field("after"), " ")
    day = pc.if_else(parts.is_valid(), pc.utf8_trim(around, " "), stamps)
    return day, _seconds_into_day(parts), parts.field("zone"), seconds, offset


def parse_clock(cells: pa.Array) -> pa.Array:
    """A column with the time of day alone, as text that `parse_dates` takes after a date."""
    coded = pc.dictionary_encode(texts(cells))
    written = [clock_text(text) for text in coded.dictionary.to_pylist()]
    return pa.array(written, pa.string()).take(coded.indices)


def clock_text(text: str) -> str:
    """A time of day with colons, from `14`, `1430`, `14.30` or a fraction of a day."""
    if re.fullmatch(r"0|0?[.,]\d+", text):  # a spreadsheet's fraction of a day
        minutes, seconds = divmod(round(float(text.replace(",", ".")) * DAY), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if re.fullmatch(r"\d\d?", text):
        return f"{text}:00"
    if re.fullmatch(r"\d{3,4}", text):
        return f"{text[:-2]}:{text[-2:]}"
    text = re.sub(r"^(1899-12-3\d|1900-01-01|1904-01-01)[ T]", "", text)
    return text.replace(".", ":") if re.fullmatch(r"\d\d?(\.\d\d){1,2}", text) else text or "?"


def is_clock(text: str) -> bool:
    return bool(re.fullmatch(rf"{_CLOCK}( ?[A-Z]{{1,5}}| ?[-+] ?[\d:]+)?", text))


@lru_cache(maxsize=1024)
def is_date(text: str) -> bool:
    """Whether a cell is written as a date. A bare number is not: see `is_count`."""
    if not 6 <= len(text) <= 60 or text.lstrip("-").replace(".", "", 1).isdigit():
        return False
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    parts = re.match(_STAMP, text)
    day = f"{parts['before'] or ''} {parts['after'] or ''}".strip() if parts else text
    return any(possible_days(day))


def is_count(text: str) -> bool:
    """Whether a number could be an Excel date, an epoch time or digits like 202405011230."""
    if not re.fullmatch(r"\d{5,19}([.,]\d+)?", text):
        return False
    counted = _from_counts(np.array([float(text.replace(",", "."))]))[0]
    return not np.isnan(counted[0]) or (
        len(text) in (6, 8, 12, 14) and any(possible_days(text[:8]))
    )


def zone_offset(text: str) -> float:
    """Seconds east of UTC for `+02:00`, `CEST` or `GMT-5`; NaN for anything else."""
    if signed := re.search(r"([+-])(\d{1,2}):?(\d\d)?$", text):
        seconds = int(signed[2]) * 3600 + int(signed[3] or 0) * 60
        return (-seconds if signed[1] == "-" else seconds) if seconds <= 14 * 3600 else np.nan
    return _ZONES.get(text.strip(" ()"), np.nan) * 3600


def _typed(column: pa.Array) -> Dates:
    def seconds(times: pa.Array) -> np.ndarray:
        moments = times.to_numpy(zero_copy_only=False)
        return (moments + np.timedelta64(500, "ms")).astype("datetime64[s]")

    utc = seconds(column)
    if column.type.tz is None:
        return Dates(utc, np.full(len(utc), np.nan))
    # Through pandas, since older releases of Arrow know no zone that is a plain offset.
    wall = seconds(pa.array(column.to_pandas().dt.tz_localize(None)))
    return Dates(wall, (wall - utc) / np.timedelta64(1, "s"))


def _from_counts(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Excel's days are local; epoch seconds, or their thousandths and so on, are UTC."""
    seconds = np.where((counts > 25569) & (counts < 73051), (counts + _EXCEL_EPOCH) * DAY, np.nan)
    # A serial saved with five decimals is up to half a second off its minute.
    seconds = np.where(
        np.abs(seconds - np.round(seconds / 60) * 60) < 1, np.round(seconds / 60) * 60, seconds
    )
    offset = np.full(len(counts), np.nan)
    for scale in (1, 1e3, 1e6, 1e9):
        epoch = (counts > 6e8 * scale) & (counts < 4.1e9 * scale)
        seconds[epoch], offset[epoch] = counts[epoch] / scale, 0
    return seconds, offset


def _seconds_into_day(parts: pa.StructArray) -> np.ndarray:
    def number(name: str) -> np.ndarray:
        digits = pc.replace_substring(pc.utf8_lpad(parts.field(name), 1, "0"), ",", ".")
        return digits.cast(pa.float64()).to_numpy(zero_copy_only=False)

    hour = number("hour")
    half = pc.utf8_lower(pc.utf8_slice_codeunits(parts.field("half"), 0, 1))
    half = half.to_numpy(zero_copy_only=False)
    hour = np.where((half == "") | (hour > 12), hour, hour % 12 + 12 * (half == "p"))
    seconds = hour * 3600 + number("minute") * 60 + number("second")
    return np.where(seconds <= DAY, seconds, np.nan)
