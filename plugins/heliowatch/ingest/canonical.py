"""Write samples as canonical CSV."""

import re
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.domain.signals import STATUS
from heliowatch.util.spreadsheet import inert

_CELLS_AT_ONCE = 1_000_000


def write_canonical(samples: pd.DataFrame, file: BinaryIO) -> None:
    """Takes samples `as_written`: local times beside their `utc_offset`."""
    if samples["utc_offset"].isna().all():
        samples = samples.sort_values(["device", "timestamp"], kind="stable")
    signals = samples.columns.drop(["timestamp", "device", "utc_offset"])
    file.write(f"{','.join(['timestamp', 'device', *signals])}\n".encode())
    size = _CELLS_AT_ONCE // len(samples.columns) + 1
    for start in range(0, len(samples), size):
        part = samples[start : start + size]
        local = pa.array(np.datetime_as_string(part["timestamp"].to_numpy("datetime64[s]")))
        columns = [pc.binary_join_element_wise(local, _written(part["utc_offset"], _offset), "")]
        columns.append(_written(part["device"], _text))
        columns += [
            _written(part[n], _status if n == STATUS else "{:.10g}".format) for n in signals
        ]
        lines = pc.binary_join_element_wise(*columns, ",").to_pylist()
        file.write("\n".join([*lines, ""]).encode())


def _written(values: pd.Series, as_text: Callable[[Any], str]) -> pa.Array:
    codes, distinct = pd.factorize(values)
    return pa.array(["", *map(as_text, distinct.tolist())]).take(codes + 1)


def _text(text: str) -> str:
    text = inert(text)
    return '"{}"'.format(text.replace('"', '""')) if re.search('[",\n\r]', text) else text


def _status(text: str) -> str:
    return text if re.fullmatch(r"-\d+", text) else _text(text)


def _offset(seconds: float) -> str:
    hours, minutes = divmod(abs(int(seconds)) // 60, 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"
