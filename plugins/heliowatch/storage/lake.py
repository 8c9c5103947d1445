"""Parquet partitions by plant and local day: `<area>/<plant>/<month>/<day>.parquet`.

The areas are `raw` (as ingested), `samples` (merged and validated), `rejected` (values set aside)
and `curves/<name>` (for charts). A compacted month is one file, which a day's own file overrides.
"""

import json
from collections.abc import Iterable, Mapping
from datetime import date
from itertools import groupby

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from heliowatch.storage.folder import Folder
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.slug import slug

_WHOLE_MONTH = "month.parquet"
_FEW_DAYS = 3
_NO_ROWS = pa.schema(
    {"timestamp": pa.timestamp("us", "UTC"), "device": pa.large_string()}
).empty_table()


class Lake:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    def write(self, area: str, plant: str, days: Mapping[date, pd.DataFrame | pa.Table]) -> None:
        """Replace each day's partition. A frame without rows empties its day."""
        # Curves are many small files, for which zstd would take twice as long to save a fifth.
        is_curve = area.startswith("curves")
        files = {
            _path(area, plant, day): _encode(_table(rows), "lz4" if is_curve else "zstd")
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
        return [date.fromisoformat(f"{name}-01") for name in names if name[:4].isdigit()]

    def compact(self, area: str, plant: str, month: date) -> None:
        """Gather a month's days in one file."""
        folder = _month_folder(area, plant, month)
        loose = [name for name in self._folder.names(folder) if name != _WHOLE_MONTH]
        if not loose:
            return
        days = pd.date_range(month, periods=pd.Timestamp(month).days_in_month).date
        tables = {day: rows for day, rows in self.tables(area, plant, days).items() if len(rows)}
        contents = {str(day): [len(rows), rows.column_names] for day, rows in tables.items()}
        whole = concatenate(tables.values()).replace_schema_metadata({"days": json.dumps(contents)})
        self._folder.put({f"{folder}/{_WHOLE_MONTH}": _encode(whole)})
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
            for path, content in self._folder.get([f"{folder}/{_WHOLE_MONTH}"]).items():
                compacted = _split(self._decode(path, content))
                found = {day: compacted[day] for day in days if day in compacted} | found
        return found

    def _decode(self, path: str, content: bytes) -> pa.Table:
        try:
            table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
            # Damaged text and column names would otherwise fail later, perhaps in a neighbour.
            table.validate(full=True)
            types = dict(zip(table.schema.names, table.schema.types, strict=True))
            if len(table) and any(types.get(key.name) != key.type for key in _NO_ROWS.schema):
                raise ValueError("it has no times or no devices")
            return table
        except (pa.ArrowException, OSError, ValueError) as error:
            raise HeliowatchError(
                f"{self._folder.root}/{path} is damaged ({error}). Restore it from a backup."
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
        return pa.timestamp("us", "UTC")
    if pa.types.is_dictionary(kind) or pa.types.is_string(kind):
        return pa.large_string()
    return kind


def _encode(table: pa.Table, codec: str = "zstd") -> bytes:
    sink = pa.BufferOutputStream()
    text = [field.name for field in table.schema if pa.types.is_large_string(field.type)]
    pq.write_table(table, sink, compression=codec, use_dictionary=text, write_statistics=False)
    return sink.getvalue().to_pybytes()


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
