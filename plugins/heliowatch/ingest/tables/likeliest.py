"""Tell an inverter's output from other columns by its values, where its header does not."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from heliowatch.ingest.files import NoSamples
from heliowatch.ingest.headers.meanings import METER, recognise, split_unit
from heliowatch.ingest.headers.words import few, tags_of, words
from heliowatch.ingest.tables.keys import Keys
from heliowatch.ingest.tables.layout import Layout
from heliowatch.ingest.tables.numbers import decimal_mark, to_numbers, without_sentinels
from heliowatch.ingest.tables.values import Column
from heliowatch.ingest.timestamps.steps import DAY, HOUR

_MOST_COLUMNS = 200
_OTHER_QUANTITIES = {"current", "voltage", "temperature", "irradiance", "humidity", "wind", "rain"}
_NIGHT_HOURS = 5


class Likeliest(NamedTuple):
    header: str
    certain: bool
    """Its header says power and its values follow the sun, so it can be read without a mapping."""


def likeliest_output(layout: Layout, keys: Keys, wall: np.ndarray) -> Likeliest | None:
    """`wall` has each row's time, as datetime64[s]."""
    headers = {
        column: name
        for column, name in enumerate(layout.names[:_MOST_COLUMNS])
        if name and column not in keys.columns and _could_be_output(name)
    }
    if not headers:
        return None
    cells = layout.table.cells(layout.start, [*headers])
    mark = decimal_mark([*cells.values()], layout.table.separator)[0]
    scored = []
    for column, header in headers.items():
        values = without_sentinels(to_numbers(cells[column], mark).values)
        known = ~np.isnan(values) & ~np.isnat(wall)
        found = words(header[:300])
        tags = {tag for word in found for tag in word.tags}
        # A meter on an inverter's cable counts production as what it imports.
        foreign = {w.text for w in found if "foreign" in w.tags} - {"import", "imported"}
        solar = known.any() and _follows_the_sun(values[known], wall[known].astype(np.int64))
        score = 3 * solar + 2 * ("power" in tags) + ("energy" in tags) + ("ac" in tags)
        score -= 4 * bool(foreign) + 2 * ("dc" in tags)
        if known.any() and score > 0:
            certain = bool(solar) and "power" in tags and not foreign and "dc" not in tags
            scored.append((-score, column, certain))
    if not scored:
        return None
    _, column, certain = min(scored)
    return Likeliest(headers[column], certain and sum(each[2] for each in scored) == 1)


def without_loads(columns: list[Column], wall: np.ndarray, notes: list[str]) -> list[Column]:
    """A doubtful power that goes on through the night is a load's, a battery's or the grid's."""
    powers = [c for c in columns if c.meaning.signal == "power_ac" and c.meaning.rank >= METER]
    has_solar = powers[1:] and any(_follows_the_sun(c.values, wall) for c in powers)
    doubted = (c for c in powers if has_solar or "grid" in tags_of(c.header))
    if not (loads := [c.header for c in doubted if _never_rests(c.values, wall)]):
        return columns
    if all(c.header in loads for c in columns if c.meaning.signal == "power_ac"):
        raise NoSamples(f"{few(loads)} goes on at night. If it is production, map it in `columns`.")
    notes.append(f"Left out {few(loads)}: it goes on at night (`devices`).")
    return [column for column in columns if column.header not in loads]


def _never_rests(values: np.ndarray, seconds: np.ndarray) -> bool:
    """It flows both ways, or in nearly every hour of the day without being frozen."""
    top = np.nanmax(np.abs(values), initial=0)
    flows = (np.abs(values[1:]) > 0.03 * top) & (np.diff(values) != 0)
    both_ways = min((values > 0.1 * top).sum(), (values < -0.1 * top).sum()) > len(values) / 20
    return both_ways or len(np.unique(seconds[1:][flows] % DAY // HOUR)) > 25 - _NIGHT_HOURS


def _could_be_output(header: str) -> bool:
    unit = split_unit(header[:300])[1]
    meaning = recognise(header)
    tags = tags_of(header[:300])
    fits = unit.quantity in ("power", "energy") if unit else not tags & _OTHER_QUANTITIES
    return fits and meaning is None and not tags & {"time", "status", "limit"}


def _follows_the_sun(values: np.ndarray, seconds: np.ndarray) -> bool:
    """Some hours in a row have nothing or no rows, and the rest rise to one peak. In any zone."""
    hourly = pd.Series(np.abs(values)).groupby(seconds % DAY // HOUR).mean()
    if len(hourly) < 8 or not hourly.min() < 0.15 * hourly.max():
        return False
    level = hourly.reindex(range(24), fill_value=0).to_numpy() / hourly.max()
    idle = np.convolve(np.tile(level < 0.03, 2), np.ones(_NIGHT_HOURS), "valid")
    one_peak = np.abs(level - np.roll(level, 1)).sum() < 3.2
    return bool((idle == _NIGHT_HOURS).any() and one_peak and (level > 0.03).sum() >= 5)
