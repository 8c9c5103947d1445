"""A night's readings with what was expected of them, handed from one task to the next.

Working these out is most of a scoring task's cost, and all four tasks need the same.
"""

import json
import zlib

import numpy as np
import pandas as pd
import pyarrow as pa

from heliowatch.domain.readings import Readings
from heliowatch.domain.site import Site
from heliowatch.storage.folder import Folder
from heliowatch.util.slug import slug


class Handover:
    """One file for each plant: a line of JSON, and the bytes of its arrays.

    `key` names all that went into it, so a stale one is never used.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    def put(self, key: str, readings: Readings) -> None:
        sun = readings.sun
        arrays = [
            sun.index.to_numpy("datetime64[us]"),
            sun.to_numpy(),
            readings.day,
            *readings.signals.values(),
            *readings.daily.values(),
        ]
        numbers = b"".join(array.tobytes() for array in arrays)
        packed = pa.compress(numbers, "lz4", asbytes=True)
        header = {
            "key": key,
            "sun": sun.columns.tolist(),
            "devices": list(readings.devices),
            "signals": list(readings.signals),
            "daily": list(readings.daily),
            "arrays": [[array.dtype.str, array.shape] for array in arrays],
            "bytes": len(numbers),
            "crc": zlib.crc32(packed),
        }
        content = json.dumps(header).encode() + b"\n" + packed
        self._folder.put({_path(readings.plant): content}, durable=False)

    def get(self, key: str, plant: Site) -> Readings | None:
        """None also if a power cut has damaged it."""
        path = _path(plant)
        line, _, packed = self._folder.get([path]).get(path, b"").partition(b"\n")
        try:
            header = json.loads(line)
        except ValueError:
            return None
        if header["key"] != key or header["crc"] != zlib.crc32(packed):
            return None
        numbers, arrays, offset = pa.decompress(packed, header["bytes"], "lz4"), [], 0
        for kind, shape in header["arrays"]:
            arrays.append(np.ndarray(shape, kind, numbers, offset).copy())
            offset += arrays[-1].nbytes
        slots, angles, day, *signals = arrays
        sun = pd.DataFrame(angles, pd.DatetimeIndex(slots, tz="UTC"), header["sun"])
        named = dict(zip(header["signals"], signals, strict=False))
        daily = dict(zip(header["daily"], signals[len(named) :], strict=True))
        return Readings(plant, sun, day, header["devices"], named, daily)

    def remove(self, plant: Site) -> None:
        self._folder.remove([_path(plant)])


def _path(plant: Site) -> str:
    return f"handover/{slug(plant.id)}.bin"
