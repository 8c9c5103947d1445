"""Tables of rarer shapes as ordinary ones: a block for each device, or a row for each value."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from heliowatch.ingest import limits
from heliowatch.ingest.formats.delimited import Delimited
from heliowatch.ingest.formats.table import Grid, Table, Typed, texts
from heliowatch.ingest.headers.words import fold, tidy
from heliowatch.ingest.tables.keys import Keys
from heliowatch.ingest.tables.layout import Layout
from heliowatch.ingest.vendors.profile import PLAIN, find_profile

_TAG = re.compile(
    r"(tag|field|metric|signal|channel|parameter|variable|point|register|entity|kanal)\W?(name|id)?"
)
_TAG_OR_DEVICE = re.compile(r"measure(ment)?|sensor|name|key")
_VALUE = re.compile(r"value|val|reading|state|wert|messwert|valor|valore|valeur|waarde")
_UNIT = re.compile(r"units?|uom|einheit|unidad|unité")


def split_blocks(table: Table) -> list[Table]:
    """A table for each device, where the vendor writes them one below the other."""
    profile = find_profile(table.rows(2)) if isinstance(table, Delimited) else PLAIN
    if not profile.block:
        return [table]
    blocks: list[Grid] = []
    for line, row in enumerate(table.rows(), 1):
        if row and (opening := re.fullmatch(profile.block, row[0])):
            device = opening["device"]
            blocks.append(Grid(f"{table.name}, {device}", [], device=device, first_line=line))
        if blocks:
            blocks[-1].values.append(row)
    return [block for block in blocks if any(map(any, block.values[2:]))] or [table]


def spread_tags(layout: Layout, keys: Keys) -> Table | None:
    """A table of tags and values with a column for each tag; None for any other table."""
    names = [fold(name).replace("_", " ").strip() for name in layout.names]

    def headed(pattern: re.Pattern[str]) -> list[int]:
        return [column for column, name in enumerate(names) if pattern.fullmatch(name)]

    tags = headed(_TAG) + headed(_TAG_OR_DEVICE)
    if not tags or not headed(_VALUE):
        return None
    tag, value, unit = tags[0], headed(_VALUE)[0], headed(_UNIT)[:1]
    kept = sorted(keys.columns - {tag, *unit})
    cells = layout.table.cells(layout.start, sorted({*kept, tag, value, *unit}))
    headers, values = texts(cells[tag]).to_pandas(), cells[value]
    headers = headers.map({text: tidy(text) for text in headers.unique()})
    if unit:
        headers, values = _with_units(headers, values, texts(cells[unit[0]]).to_pandas())
    table = layout.table
    return Typed(
        table.name,
        _pivot({layout.names[column]: cells[column] for column in kept}, headers, values),
        label=table.label,
        notes=[*table.notes, f"Each {layout.names[tag]!r} is taken for a column's header."],
        separator=table.separator,
        first_line=None,
        cut_short=table.cut_short,
    )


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
    limits.check_shape(len(first), len(names), limits.SHEET_CELLS)
    origin = np.full((len(names), len(first)), -1)
    origin[column, row] = np.arange(len(row))
    columns = [cells.take(first) for cells in keys.values()]
    columns += [values.take(pa.array(rows, mask=rows < 0)) for rows in origin]
    return pa.Table.from_arrays(columns, [*keys, *names])
