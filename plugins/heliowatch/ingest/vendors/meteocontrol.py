"""meteocontrol's layouts: VCOM's bulk JSON, and the XML that blue'Log and Sungrow loggers push."""

import re
from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element

from heliowatch.ingest.files import NoSamples
from heliowatch.ingest.table import Grid, Table, record_rows

_PROFILE = "meteocontrol"
_WEATHER = ("sensors", "basics", "meteo")
_BULK = {"inverters", "meters", "stringboxes", "calculations", "sensors", "basics"}
# Sungrow's file names: a counter, the day, and the start and end of the period.
_SUNGROW_NAME = re.compile(r"(^|[/ ])[12]\d{4}_\d{8}_\d{4}_\d{4}\.xml$")

Records = list[dict[str, Any]]


def from_bulk(document: Any, name: str) -> list[Table]:
    """Device class, then time, then device. Empty for any other document."""
    if not isinstance(document, dict):
        return []
    classes: dict[str, Records] = {}
    for kind, moments in document.items():
        if kind in _BULK and isinstance(moments, dict):
            for time, values in moments.items():
                if not re.match(r"\d{4}-\d\d-\d\dT", time):
                    return []
                devices = {"weather": values} if kind in ("basics", "calculations") else values
                classes.setdefault(kind, []).extend(
                    {"timestamp": time, "device": device, **own}
                    for device, own in (devices.items() if isinstance(devices, dict) else ())
                    if isinstance(own, dict)
                )
    abbreviated = any(key.isupper() for each in classes.values() for r in each[:1] for key in r)
    return _tables(classes, name, []) if abbreviated else []


def from_xml(root: Element, name: str) -> list[Table]:
    """A device is known by its `id`, such as `inverter-1`."""
    kinds = {d.get("id"): d.get("type", "") for d in root.iterfind(".//devices/device")}
    # A blue'Log lists Sungrow inverters too, so only the logger's own description counts.
    maker = " ".join(text for uuid in root.iter("uuid") for text in uuid.itertext())
    local = re.search("(?i)sungrow|winet", maker) or (
        _SUNGROW_NAME.search(name) and "meteocontrol" not in maker.lower()
    )
    classes: dict[str, Records] = defaultdict(list)
    for point in root.iter("datapoint"):
        # By the specification a time with no offset is in UTC.
        time = re.sub(r"(T[\d:.]+)Z?$", r"\1" if local else r"\1Z", point.get("timestamp", ""))
        for device in point.iterfind("device"):
            identity = device.get("id", "")
            values = {value.get("t", ""): value.get("v") for value in device.iterfind("mv")}
            kind = kinds.get(identity) or re.sub(r"-?\d+$", "", identity) or "inverter"
            classes[kind].append(values | {"timestamp": time, "device": identity})
    note = "Sungrow's loggers write local time with a Z, so the Z is ignored."
    return _tables(classes, name, [note] * bool(local))


def _tables(classes: dict[str, Records], name: str, notes: list[str]) -> list[Table]:
    """Meters, string boxes and the plant's totals would count its production a second time."""
    read = [kind for kind in classes if classes[kind] and ("inverter" in kind or kind in _WEATHER)]
    if not read:
        raise NoSamples("holds no measurements of an inverter or a weather sensor.")
    if others := sorted(set(classes) - set(read)):
        notes = [*notes, f"Left out {', '.join(others)}: neither inverters nor weather."]
    return [
        Grid(
            f"{name}, {kind}",
            record_rows(classes[kind]),
            profile=_PROFILE,
            weather_only=kind in _WEATHER,
            notes=[*notes],
            first_line=None,
        )
        for kind in read
    ]
