"""The reply of a Fronius Datamanager to GetArchiveData."""

import datetime as dt
from collections import defaultdict
from typing import Any

from heliowatch.ingest.table import Grid, Table, record_rows
from heliowatch.util.errors import HeliowatchError


def from_archive(document: Any, name: str) -> list[Table]:
    """Each channel's values are keyed by the seconds since `Start`. Empty for another document."""
    records: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
    for device, node in _inside(document, "Body", "Data").items():
        if not device.startswith(("inverter", "sensor")):
            continue
        for channel, series in _inside(node, "Data").items():
            for seconds, value in _inside(series, "Values").items():
                try:
                    time = dt.datetime.fromisoformat(node["Start"]) + dt.timedelta(0, int(seconds))
                except (KeyError, TypeError, ValueError, OverflowError):
                    raise HeliowatchError(
                        f"gives {device!r} no `Start`, or no seconds since then. Fetch it again."
                    ) from None
                records[device, time.isoformat()][channel] = value
    rows = [{"timestamp": time, "device": d} | own for (d, time), own in sorted(records.items())]
    if not rows:
        return []
    return [Grid(name, record_rows(rows), profile="Fronius archive", first_line=None)]


def _inside(node: Any, *keys: str) -> dict[str, Any]:
    for key in keys:
        node = node.get(key) if isinstance(node, dict) else None
    return node if isinstance(node, dict) else {}
