"""The XML of an SMA Sunny WebBox, whose values are keyed by `name:serial number:channel`."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from heliowatch.ingest.table import Grid, Table, record_rows


def from_xml(root: Element, name: str) -> list[Table]:
    """The WebBox's own channels are the plant's totals, and are left out."""
    records: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for entry in root:
        stated = {child.tag.lower(): child.text or "" for child in entry}
        key = stated.get("key", "").rsplit(":", 2)
        if len(key) == 3 and "mean" in stated and "webbox" not in key[0].lower():
            records[stated.get("timestamp", ""), key[1]][key[2]] = stated["mean"]
    models: dict[frozenset[str], list[dict[str, str]]] = defaultdict(list)
    for (time, serial), own in records.items():  # each model names its channels in its own way
        models[frozenset(own)].append({"timestamp": time, "device": serial} | own)
    grids = map(record_rows, [*models.values()] or [[]])
    return [Grid(name, rows, profile="SMA Sunny WebBox", first_line=None) for rows in grids]
