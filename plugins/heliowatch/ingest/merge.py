"""Samples from several places, as one."""

import re
from collections.abc import Iterable

import pandas as pd

from heliowatch.domain.signals import SIGNALS, STATUS, status_text


def signal_order(names: Iterable[str]) -> list[str]:
    """The glossary's order, then the strings by number."""
    places = {name: place for place, name in enumerate(SIGNALS)}
    return sorted(
        names,
        key=lambda name: (
            places.get(name, len(places)),
            re.sub(r"\d+", lambda n: n[0].zfill(6), name),
        ),
    )


def with_text_status(samples: pd.DataFrame) -> pd.DataFrame:
    """`status` as a column of text, whether it came as words or as codes."""
    if STATUS not in samples:
        return samples
    codes, distinct = pd.factorize(samples[STATUS])
    texts = pd.array([*map(status_text, distinct), None], "string")
    return samples.assign(**{STATUS: texts[codes]})


def later_wins(samples: pd.DataFrame) -> pd.DataFrame:
    """One row per device and time, in that order. Each value is the last that was given."""
    return samples.groupby(["device", "timestamp"], as_index=False).last()[samples.columns]
