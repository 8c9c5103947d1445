"""Draft a plant's components from what its devices log, and from their names."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from heliowatch.domain.signals import STRING_SIGNAL
from heliowatch.ingest.headers.words import tags_of

Logged = dict[str, set[str]]
"""By device, the signals in which it had values. Of a string's current, only those over zero."""
_METER = re.compile(r"(?<![a-z])(meter|revenue|poi|pcc|zähler|contador|compteur)(?![a-z])", re.I)


def logged_by(samples: pd.DataFrame) -> Logged:
    strings = [name for name in samples.columns if STRING_SIGNAL.fullmatch(name)]
    others = samples.columns.intersection(["power_ac", "current_dc", "tracker_angle"])
    has = pd.concat([samples[strings] > 0, samples[others].notna()], axis=1)
    table = has.groupby(samples["device"].to_numpy()).any()
    return {str(device): set(table.columns[row.to_numpy(bool)]) for device, row in table.iterrows()}


def draft_components(logged: Mapping[str, set[str]]) -> list[dict[str, Any]]:
    """Entries for `components`. A device that is not among them is an inverter or a sensor."""
    producing = sorted(name for name, signals in logged.items() if "power_ac" in signals)
    meters = [n for n in producing if _METER.search(n) and "inverter" not in tags_of(n)]
    meters = meters if len(meters) < len(producing) else []
    inverters = [name for name in producing if name not in meters]
    counts = {
        name: sum(bool(STRING_SIGNAL.fullmatch(signal)) for signal in signals)
        for name, signals in logged.items()
        if name not in producing and any(signal.startswith("current_dc") for signal in signals)
    }
    usual = Counter(counts.values()).most_common(1)
    found: list[dict[str, Any]] = []
    for name in sorted(logged.keys() - set(producing)):
        own = {"parent": parent} if (parent := _parent(name, inverters)) else {}
        if "tracker_angle" in logged[name]:
            found.append({"id": name, "kind": "tracker", **own})
        elif name in counts:
            # A box with one string fewer than most has more likely lost one than been built so.
            count = counts[name] + (counts[name] == usual[0][0] - 1)
            found.append(
                {"id": name, "kind": "combiner", **own} | ({"strings": count} if count else {})
            )
    return found + [{"id": name, "kind": "meter"} for name in meters]


def _parent(name: str, inverters: Sequence[str]) -> str:
    """The inverter whose id stands in the name, the longest first; else the only one."""
    for inverter in sorted(inverters, key=len, reverse=True):
        start = "^" if inverter.isdigit() else r"(?<![^\W_])"
        if re.search(rf"{start}{re.escape(inverter)}(?!\d)", name, re.I):
            return inverter
    return inverters[0] if len(inverters) == 1 else ""
