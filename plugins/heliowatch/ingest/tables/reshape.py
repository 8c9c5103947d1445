"""A table with a row for each tag and value as an ordinary one."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.domain.units import parse_unit
from heliowatch.fleet.sources import Source
from heliowatch.ingest import limits
from heliowatch.ingest.headers.meanings import STRANGE, recognise, split_unit
from heliowatch.ingest.headers.words import fold, tidy
from heliowatch.ingest.table import Table, Typed, texts
from heliowatch.ingest.tables.keys import Keys, telling_column
from heliowatch.ingest.tables.layout import Layout
from heliowatch.ingest.tables.numbers import is_number

_TAG = re.compile(
    r"(tag|field|metric|signal|channel|parameter|variable|(data ?)?point|register|entity|kanal)"
    r"\W?(name|id)?"
)
_TAG_OR_DEVICE = re.compile(r"measure(ment)?|sensor|name|key")
_VALUE = re.compile(
    r"((avg|average|mean|numeric|measured|data|tag|measure) ?)?"
    r"(value|val|reading|wert|messwert|valor|valore|valeur|waarde)|state"
)
_UNIT = re.compile(r"units?|uom|einheit|unidad|unité|unit of measure(ment)?")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]$")
_WIDEST = 20
_MOST_TAGS = 300


def spread_tags(layout: Layout, keys: Keys, source: Source) -> Table | None:
    """A table of tags and values with a column for each tag; None for any other table."""
    names = [fold(split_unit(name)[0]).replace("_", " ").strip() for name in layout.names]
    times = {keys.date, keys.clock}
    free = [column for column, name in enumerate(names) if column not in times and name]
    if len(names) > _WIDEST or (value := _value_column(layout, names, free)) is None:
        return None

    cells = layout.table.cells(layout.start, sorted({*keys.columns, *free}))
    unit = next((n for n in free if _UNIT.fullmatch(names[n]) and _has_units(cells[n])), None)
    merits = {n: _merit_as_tags(names[n], cells[n]) for n in free if n not in (value, unit)}
    tag = max(merits, key=merits.__getitem__, default=None)
    if tag is None or not any(merits[tag]):
        return None
    kept = {layout.names[n]: cells[n] for n in sorted(keys.columns - {tag, value, unit})}
    if keys.device in (None, tag, unit) and "device" not in source.columns:
        rest = {n: cells[n] for n in merits if n != tag}
        if (device := telling_column(rest, [*kept.values(), cells[tag]], layout)) is not None:
            kept["device"] = cells[device]
    units = None if unit is None else cells[unit]
    headers, values = _headed(cells[tag], cells[value], units, layout.names[value])
    note = f"Each {layout.names[tag]!r} is taken for a column's header."
    table = layout.table
    return Typed(table.name, _pivot(kept, headers, values), first_line=None, **table.context(note))


def _value_column(layout: Layout, names: list[str], free: list[int]) -> int | None:
    """None if there is none, or if another column is a measurement in its own right."""
    numeric = [n for n in free if any(is_number(row[n]) for row in layout.sample)]
    named = (n for n in free if _VALUE.fullmatch(names[n]))
    value = min(named, key=lambda n: names[n] == "state", default=None)
    if value is None and len(numeric) == 1 and not recognise(layout.names[numeric[0]]):
        value = numeric[0]
    others = (n for n in free if n != value)
    if value is None or any(_is_measurement(layout.names[n], n in numeric) for n in others):
        return None
    return value


def _merit_as_tags(name: str, cells: pa.Array) -> tuple[int, bool, bool]:
    tags = pc.unique(texts(cells))[:_MOST_TAGS].to_pylist()
    tags = [tag for tag in tags if tag and not is_number(tag) and not parse_unit(tag)]
    meanings = [recognise(tag) or recognise(f"{tag} kWh") for tag in tags]
    known = sum(bool(meaning and meaning.rank < STRANGE) for meaning in meanings)
    return min(known, 2), bool(_TAG.fullmatch(name)), bool(_TAG_OR_DEVICE.fullmatch(name))


def _is_measurement(header: str, numeric: bool) -> bool:
    meaning = recognise(header)
    return bool(meaning and not meaning.is_auxiliary and (numeric or meaning.rank < STRANGE))


def _has_units(cells: pa.Array) -> bool:
    """A column headed `Unit` may as well name the devices."""
    found = [text for text in pc.unique(texts(cells))[:_MOST_TAGS].to_pylist() if text]
    return not found or any(len(text) < 20 and text != "A" and parse_unit(text) for text in found)


def _headed(
    tags: pa.Array, values: pa.Array, units: pa.Array | None, value_header: str
) -> tuple[pd.Series, pa.Array]:
    """Each row's tag as a header, with the unit of its row or of the column of values."""
    headers = texts(tags).to_pandas()
    headers = headers.map({text: tidy(text) for text in headers.unique()})
    if units is not None:
        return _with_units(headers, values, texts(units).to_pandas())
    if (stated := _BRACKETED.search(value_header)) and parse_unit(stated[1]):
        return _with_units(headers, values, pd.Series(stated[1], range(len(values))))
    return headers, values


def _with_units(tags: pd.Series, values: pa.Array, units: pd.Series) -> tuple[pd.Series, pa.Array]:
    """A tag's first unit goes in its header, and any other in the cell."""
    usual = units.groupby(tags).transform("first")
    if (units != usual).any():
        written = texts(values).to_pandas() + units.where(units != usual, "")
        values = pa.array(written.tolist(), pa.string())
    return tags.where((tags == "") | (usual == ""), tags + " [" + usual + "]"), values


def _pivot(keys: dict[str, pa.Array], headers: pd.Series, values: pa.Array) -> pa.Table:
    """A time that a header has twice, as at a clock change, gets two rows."""
    column, names = pd.factorize(headers)
    codes = [pd.factorize(texts(cells).to_pandas())[0] for cells in keys.values()]
    turn = pd.Series(column).groupby([*codes, column]).cumcount()
    row = turn.groupby([*codes, turn], sort=False).ngroup().to_numpy()
    first = np.unique(row, return_index=True)[1]
    limits.check_spread(len(first), len(names), len(row))
    origin = np.full((len(names), len(first)), -1)
    origin[column, row] = np.arange(len(row))
    columns = [cells.take(first) for cells in keys.values()]
    columns += [values.take(pa.array(rows, mask=rows < 0)) for rows in origin]
    return pa.Table.from_arrays(columns, [*keys, *names])
