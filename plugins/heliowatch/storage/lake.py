"""Parquet partitions by plant and local day: `<area>/<plant>/<month>/<day>.parquet`.

The areas are `raw` (as ingested), `samples` (merged and validated), `rejected` (with the reasons)
and `curves/<name>` (for charts). A compacted month is one file, which a day's own file overrides.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from itertools import groupby

import pandas as pd
import pyarrow as pa

from heliowatch.ingest.partition import TEXT, TIME
from heliowatch.storage import parquet
from heliowatch.storage.folder import Folder
from heliowatch.util.errors import NeedsRepair
from heliowatch.util.slug import slug

_WHOLE_MONTH = "month.parquet"
_MONTH = re.compile(r"\d{4}-\d\d")
_DAY_FILE = re.compile(r"\d{4}-\d\d-\d\d\.parquet")
_FEW_DAYS = 3
_MOST_COMPACTED_VALUES = 5_000_000
"""A month's file is read whole. A plant with more has no small files to gather anyway."""
_NO_ROWS = pa.schema({"timestamp": TIME, "device": TEXT}).empty_table()


class Lake:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    def write(self, area: str, plant: str, days: Mapping[date, pd.DataFrame | pa.Table]) -> None:
        """Replace each day's partition. A frame without rows empties its day."""
        # Curves are many small files, for which zstd would take twice as long to save a fifth.
        is_curve = area.startswith("curves")
        files = {
            _path(area, plant, day): parquet.encode(_table(rows), "lz4" if is_curve else "zstd")
            for day, rows in days.items()
        }
        self._folder.put(files, durable=not is_curve)

    def read(self, area: str, plant: str, days: Iterable[date]) -> pd.DataFrame:
        """The rows of those days in date order, with every column that any of them has."""
        return to_frame(self.tables(area, plant, days).values())

    def tables(self, area: str, plant: str, days: Iterable[date]) -> dict[date, pa.Table]:
        """Each stored day by itself, in date order."""
        found: dict[date, pa.Table] = {}
        for month, group in groupby(sorted(set(days)), lambda day: day.replace(day=1)):
            found |= self._month(area, plant, month, list(group))
        return dict(sorted(found.items()))

    def months(self, area: str, plant: str) -> list[date]:
        names = self._folder.names(f"{area}/{slug(plant)}")
        return [date.fromisoformat(f"{name}-01") for name in names if _MONTH.fullmatch(name)]

    def survey(
        self, area: str, plant: str, month: date
    ) -> Iterator[tuple[date | None, pa.Table | NeedsRepair]]:
        """A month's days in order, one at a time, or what is wrong with them.

        The day is None for a compacted month that is damaged.
        """
        folder = _month_folder(area, plant, month)
        names = self._folder.names(folder)
        loose = {date.fromisoformat(name[:10]) for name in names if _DAY_FILE.fullmatch(name)}
        compacted = {}
        try:
            compacted = self._compacted(folder) if _WHOLE_MONTH in names else {}
        except NeedsRepair as error:
            yield None, error
        for day in sorted({*loose, *compacted}):
            try:
                yield day, self.tables(area, plant, [day])[day] if day in loose else compacted[day]
            except NeedsRepair as error:
                yield day, error

    def set_aside(self, area: str, plant: str, month: date, day: date | None) -> None:
        """Move a damaged file, a day's or else the month's, to `damaged/`."""
        whole = f"{_month_folder(area, plant, month)}/{_WHOLE_MONTH}"
        path = _path(area, plant, day) if day else whole
        self._folder.put({f"damaged/{at}": data for at, data in self._folder.get([path]).items()})
        self._folder.remove([path])

    def compact(self, area: str, plant: str, month: date) -> None:
        """Gather a month's days in one file."""
        folder = _month_folder(area, plant, month)
        loose = list(filter(_DAY_FILE.fullmatch, self._folder.names(folder)))
        if not loose:
            return
        tables: dict[date, pa.Table] = {}
        for day, rows in self.survey(area, plant, month):
            if isinstance(rows, NeedsRepair):
                raise rows
            if day and len(rows):
                tables[day] = rows
            if sum(len(one) * one.num_columns for one in tables.values()) > _MOST_COMPACTED_VALUES:
                return
        contents = {str(day): [len(rows), rows.column_names] for day, rows in tables.items()}
        whole = concatenate(tables.values()).replace_schema_metadata({"days": json.dumps(contents)})
        self._folder.put({f"{folder}/{_WHOLE_MONTH}": parquet.encode(whole, "zstd")})
        self._folder.remove([f"{folder}/{name}" for name in loose])
        self._folder.sweep(folder)

    def expire(self, area: str, plant: str, month: date) -> None:
        folder = _month_folder(area, plant, month)
        self._folder.remove([f"{folder}/{name}" for name in self._folder.names(folder)])
        self._folder.sweep(folder)

    def _month(self, area: str, plant: str, month: date, days: list[date]) -> dict[date, pa.Table]:
        folder = _month_folder(area, plant, month)
        paths = {_path(area, plant, day): day for day in days}
        if len(days) > _FEW_DAYS and not self._folder.is_local:
            # One listing spares an object store a request for each compacted day.
            present = {f"{folder}/{name}" for name in self._folder.names(folder)}
            paths = {path: day for path, day in paths.items() if path in present}
        files = self._folder.get(list(paths))
        found = {paths[path]: self._decode(path, content) for path, content in files.items()}
        if len(found) < len(days):
            compacted = self._compacted(folder)
            found = {day: compacted[day] for day in days if day in compacted} | found
        return found

    def _decode(self, path: str, content: bytes) -> pa.Table:
        try:
            table = parquet.decode(content)
            types = dict(zip(table.schema.names, table.schema.types, strict=True))
            if len(table) and any(types.get(key.name) != key.type for key in _NO_ROWS.schema):
                raise parquet.Damaged("it has no times or no devices")
            return table
        except parquet.Damaged as error:
            raise NeedsRepair(f"{self._folder.root}/{path} is damaged ({error}).") from None

    def _compacted(self, folder: str) -> dict[date, pa.Table]:
        path = f"{folder}/{_WHOLE_MONTH}"
        content = self._folder.get([path]).get(path)
        try:
            return {} if content is None else _split(self._decode(path, content))
        except (KeyError, TypeError, ValueError):
            raise NeedsRepair(
                f"{self._folder.root}/{path} is damaged (it lists no days)."
            ) from None


def to_frame(tables: Iterable[pa.Table]) -> pd.DataFrame:
    """Days as one frame."""
    return concatenate(tables).to_pandas(use_threads=False)


def _month_folder(area: str, plant: str, day: date) -> str:
    return f"{area}/{slug(plant)}/{day.isoformat()[:7]}"


def _path(area: str, plant: str, day: date) -> str:
    return f"{_month_folder(area, plant, day)}/{day}.parquet"


def _table(rows: pd.DataFrame | pa.Table) -> pa.Table:
    if isinstance(rows, pd.DataFrame):
        rows = pa.Table.from_pandas(rows, preserve_index=False, nthreads=1)
    # One type for each kind of column, so that any days can be read together.
    schema = pa.schema([(field.name, _stored_type(field.type)) for field in rows.schema])
    return (
        rows if schema.equals(rows.schema, check_metadata=True) else rows.cast(schema, safe=False)
    )


def _stored_type(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_timestamp(kind):
        return TIME
    if pa.types.is_dictionary(kind) or pa.types.is_string(kind):
        return TEXT
    return kind


def concatenate(tables: Iterable[pa.Table]) -> pa.Table:
    """With every column that any of them has; with no rows, still `timestamp` and `device`."""
    filled = [table for table in tables if len(table)]
    if not filled:
        return _NO_ROWS
    return filled[0] if len(filled) == 1 else pa.concat_tables(filled, promote_options="permissive")


def _split(month: pa.Table) -> dict[date, pa.Table]:
    days, offset = {}, 0
    for day, (count, columns) in json.loads(month.schema.metadata[b"days"]).items():
        rows = month.slice(offset, count).select(columns)
        days[date.fromisoformat(day)] = rows.replace_schema_metadata()
        offset += count
    return days
