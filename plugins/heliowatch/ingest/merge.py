"""Samples from several places, as one."""

import re
from collections.abc import Iterable

import pandas as pd

from heliowatch.domain.signals import SIGNALS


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


def later_wins(samples: pd.DataFrame) -> pd.DataFrame:
    """One row per device and time, in that order. Each value is the last that was given."""
    return samples.groupby(["device", "timestamp"], as_index=False).last()[samples.columns]
