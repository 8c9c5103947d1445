"""A night's readings with their expected production, as Parquet for the tasks that follow."""

import hashlib
import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, groupby

import numpy as np
import pandas as pd
import pyarrow as pa

from heliowatch.domain.readings import Readings
from heliowatch.domain.site import Site
from heliowatch.storage import parquet
from heliowatch.storage.folder import Folder

log = logging.getLogger(__name__)

_INVERTERS_IN_A_FILE = 200
_ARRAY = pa.struct({"name": pa.string(), "type": pa.string(), "shape": pa.list_(pa.int64())})
_SCHEMA = pa.schema(
    {
        "plant": pa.string(),
        "key": pa.string(),
        "devices": pa.list_(pa.string()),
        "arrays": pa.list_(_ARRAY),
        "values": pa.large_list(pa.float64()),
    }
)
"""A row for each plant. `values` holds its `arrays` one after another."""


class Handover:
    """The tasks of a shard list the same plants, and so share a few files among them.

    A `key` names all that went into a plant's readings, so stale ones are never used. What is
    stale, missing or damaged is worked out again by the task that needs it.
    """

    def __init__(self, folder: Folder, shard: Sequence[Site]) -> None:
        self._folder = folder
        self._paths: dict[str, str] = {}
        self._awaited: dict[str, int] = {}
        for group in _groups(shard):
            path = f"handover/{hashlib.sha256(repr(group).encode()).hexdigest()[:16]}.parquet"
            self._paths |= dict.fromkeys(group, path)
            self._awaited[path] = len(group)
        self._unwritten: dict[str, dict[str, pa.Table]] = {}
        self._open: tuple[str, dict[tuple[str, str], pa.Table]] = "", {}

    def put(self, key: str, readings: Readings) -> None:
        """A file is written when all its plants have come, or else by `flush`."""
        path = self._paths[readings.plant.id]
        rows = self._unwritten.setdefault(path, {})
        rows[readings.plant.id] = _to_row(key, readings)
        if len(rows) == self._awaited[path]:
            self._write(path)

    def flush(self) -> None:
        for path in [*self._unwritten]:
            self._write(path)

    def get(self, key: str, plant: Site) -> Readings | None:
        if (path := self._paths[plant.id]) != self._open[0]:
            self._open = path, self._read(path)
        row = self._open[1].get((plant.id, key))
        return None if row is None else _from_row(plant, row)

    def remove(self) -> None:
        with _only_logged():
            self._folder.remove([*self._awaited])

    def _write(self, path: str) -> None:
        content = parquet.encode(pa.concat_tables(self._unwritten.pop(path).values()), "lz4")
        with _only_logged():
            self._folder.put({path: content}, durable=False)

    def _read(self, path: str) -> dict[tuple[str, str], pa.Table]:
        with _only_logged():
            if content := self._folder.get([path]).get(path):
                table = parquet.decode(content)
                keys = zip(table["plant"].to_pylist(), table["key"].to_pylist(), strict=True)
                return {key: table.slice(row, 1) for row, key in enumerate(keys)}
        return {}


@contextmanager
def _only_logged() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Each object store has exceptions of its own.
        log.warning("The expected production is not handed on, which only costs time: %s", error)


def _groups(shard: Sequence[Site]) -> list[list[str]]:
    ends = accumulate(len(plant.inverters) for plant in shard)
    numbers = {
        plant.id: (end - 1) // _INVERTERS_IN_A_FILE for plant, end in zip(shard, ends, strict=True)
    }
    return [list(ids) for _, ids in groupby(numbers, numbers.__getitem__)]


def _to_row(key: str, readings: Readings) -> pa.Table:
    arrays = {
        "grid/seconds": readings.seconds,
        "grid/day": readings.day,
        **{f"sun/{name}": values.to_numpy() for name, values in readings.sun.items()},
        **{f"signals/{name}": values for name, values in readings.signals.items()},
        **{f"daily/{name}": values for name, values in readings.daily.items()},
    }
    values = np.concatenate([array.astype(float).ravel() for array in arrays.values()])
    row = {
        "plant": [readings.plant.id],
        "key": [key],
        "devices": [list(readings.devices)],
        "arrays": [[(name, str(one.dtype), one.shape) for name, one in arrays.items()]],
        "values": pa.LargeListArray.from_arrays([0, len(values)], values),
    }
    return pa.table(row, _SCHEMA)


def _from_row(plant: Site, row: pa.Table) -> Readings:
    values, start = row["values"][0].values.to_numpy(), 0
    parts: dict[str, dict[str, np.ndarray]] = {"grid": {}, "sun": {}, "signals": {}, "daily": {}}
    for array in row["arrays"][0].as_py():
        part, _, name = array["name"].partition("/")
        end = start + math.prod(array["shape"])
        parts[part][name] = values[start:end].astype(array["type"]).reshape(array["shape"])
        start = end
    times = parts["grid"]["seconds"].astype("datetime64[s]").astype("datetime64[us]")
    sun = pd.DataFrame(parts["sun"], pd.DatetimeIndex(times, tz="UTC"))
    devices = row["devices"][0].as_py()
    return Readings(plant, sun, parts["grid"]["day"], devices, parts["signals"], parts["daily"])
