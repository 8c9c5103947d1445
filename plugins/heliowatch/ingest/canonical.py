"""Samples as canonical CSV."""

from typing import BinaryIO

import numpy as np
import pandas as pd

from heliowatch.domain.signals import STATUS
from heliowatch.util.spreadsheet import inert


def write_canonical(samples: pd.DataFrame, file: BinaryIO) -> None:
    """Takes samples `as_written`: local times beside their `utc_offset`."""
    if samples["utc_offset"].isna().all():
        samples = samples.sort_values(["device", "timestamp"], kind="stable")
    offsets = samples["utc_offset"]
    suffix = offsets.map({offset: _offset(offset) for offset in offsets.dropna().unique()})
    local = np.datetime_as_string(samples["timestamp"].to_numpy("datetime64[s]"))
    table = samples.drop(columns="utc_offset").assign(
        timestamp=local + suffix.astype(object).fillna("").to_numpy(str),
        device=samples["device"].map({name: inert(name) for name in samples["device"].unique()}),
    )
    if STATUS in table:
        words = [text for text in table[STATUS].dropna().unique() if not text[1:].isdecimal()]
        table[STATUS] = table[STATUS].replace({text: inert(text) for text in words})
    table.to_csv(file, index=False, float_format="%.10g", lineterminator="\n", encoding="utf-8")


def _offset(seconds: float) -> str:
    hours, minutes = divmod(abs(int(seconds)) // 60, 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"
