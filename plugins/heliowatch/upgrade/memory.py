"""Read the memories that releases 1.0.0 and 1.1.0 stored.

Their incidents, the sizes of those and operators' acceptances are kept. The daily figures are
measured again from the stored samples before the next day is scanned.
"""

from datetime import date
from math import isfinite
from statistics import median
from typing import Any

_TRACKS = {"loss": "power", "further_loss": "further", "voltage": "voltage"}
_VOLTAGE_SHARE = {"string_loss": 0, "voltage_loss": 1}
"""The part of such a loss that 1.0.0 had measured in the DC voltage."""
_SETTLED_VOTE = 3.0
"""So that the cause that people were told changes only if several days speak against it."""


def upgraded(stored: dict[str, Any]) -> dict[str, Any]:
    if "verdicts_taken" in stored:
        stored = _from_first_format(stored)
    cases = stored.get("cases", [])
    if not any(isinstance(case, dict) and "kept" in case for case in cases):
        return stored
    return stored | {"cases": [_typed(case) for case in cases]}


def _typed(case: dict[str, Any]) -> dict[str, Any]:
    """Release 1.1.0 kept a case's figures in one table of numbers."""
    kept, symptom = case["kept"], case["symptom"]
    figure = {"heat": "heat", "conversion": "efficiency"}.get(symptom, "power")
    levels = {"before": figure, "clean level": "power", "heat_alone": "heat_alone", "sky": "sky"}
    hours = range(int(kept.get("first", 0) // 60), -int(-kept.get("last", 0) // 60))
    confirmed = kept.get("peak_day", kept.get("day"))
    signature = {
        "size": kept.get("size", 0),
        "largest": kept.get("largest", kept.get("peak", 0)),
        "healthy": {new: kept[old] for old, new in levels.items() if old in kept},
        "moved": {name: kept[name] for name in ("voltage_dc", "current_dc") if name in kept},
        "strings": {n.removeprefix("string "): kept[n] for n in kept if n.startswith("string ")},
        "limit_kw": kept["kw"] if isfinite(kept.get("kw", float("inf"))) else None,
        "hours": list(hours),
        "confirmed_on": date.fromordinal(int(confirmed)) if confirmed else None,
    }
    flags = {"foretold": "foretold" in kept, "recurring": case.get("returned", False)}
    return case | flags | {"signature": signature}


def _from_first_format(old: dict[str, Any]) -> dict[str, Any]:
    devices = {
        name: {
            "first_seen": date.min,
            "accepted_standing": own.get("accepted_standing", 1.0),
            "accepted_limit": own.get("accepted_ceiling"),
        }
        for name, own in old["inverters"].items()
        if own.get("power", {}).get("recent") or name in old["dead"]
    }
    sensors: dict[str, dict[str, Any]] = {name: {} for name in old["sensors"]}
    for name, day in _acceptances(old).items():
        group = sensors if name in sensors and name not in devices else devices
        group.setdefault(name, {})["accepted_on"] = day
    return {
        "devices": devices,
        "sensors": sensors,
        "cases": [
            _case(old, incident, announced)
            for announced, key in ((True, "incidents"), (False, "unannounced"))
            for incident in old[key]
        ],
        "last_day": old["last_day"],
        "reviews_taken": old["verdicts_taken"],
    }


def _acceptances(old: dict[str, Any]) -> dict[str, str]:
    """By device, the last day of what an operator took for normal; if long ago, the first."""
    ends = {(one["device"], one["started_on"]): one["closed_on"] for one in old["incidents"]}
    days: dict[str, str] = {}
    for review in old["verdicts_taken"]:
        _, start, device = review.split(" ", 2)
        day = start.partition("T")[0]
        days[device] = max(days.get(device, ""), ends.get((device, day)) or day)
    return days


def _case(old: dict[str, Any], incident: dict[str, Any], announced: bool) -> dict[str, Any]:
    device, symptom = incident["device"], incident["symptom"]
    own, kept = old["inverters"].get(device, {}), {}
    followed = symptom
    if symptom in _TRACKS:
        track = own.get(_TRACKS[symptom], {}) if device else old["plant"]
        size = median([point[1] for point in track.get("run", [])[-3:]] or [0])
        followed, kept = "loss", {"size": size, "before": 0}
        if incident["cause"] in _VOLTAGE_SHARE:
            kept["voltage_dc"] = -_VOLTAGE_SHARE[incident["cause"]] * size
        elif incident["cause"] == "soiling":
            followed, kept = "decline", {"size": size}
    elif symptom == "ceiling" and own.get("ceiling"):
        kept = {"kw": own["ceiling"]}
    elif symptom in ("heat", "bias"):
        kept = {"before": 0, "heat_alone": 0, "sky": 0}
    first, last = (date.fromisoformat(incident[key]) for key in ("started_on", "last_seen_on"))
    return {
        "incident": incident,
        "symptom": followed,
        "since": first,
        "kept": kept,
        "votes": {incident["cause"]: _SETTLED_VOTE},
        "measured_days": (last - first).days + 1,
        "down": old["dead"].get(device) == symptom,
        "returned": [device, symptom] in old["returned"],
        "announced": announced,
    }
