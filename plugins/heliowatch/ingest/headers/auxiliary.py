"""Recognise the headers of an inverter's state: status, power limit, frequency and the like."""

from heliowatch.domain.units import Unit
from heliowatch.ingest.headers.words import Word

LINE_VOLTAGE = "voltage_ac_line"
"""Between two phases. It is not stored, and only gives the imbalance."""
STATE_TAGS = {"status", "limit", "frequency", "factor", "insulation"}

_NEUTRAL = {"inverter", "filler", "owned", "time", "name"}
_GRID = {"ac", "grid", "phase", "total"}
# Each tag's signal, the other tags that may stand beside it, and the quantities of its units.
_STATES = {
    "status": ("status", {"coded", "running", "failure"}, set()),
    "limit": ("power_limit", {"power", "ac", "pv", "produced"}, {"power", "share"}),
    "frequency": ("frequency", _GRID, {"frequency"}),
    "factor": ("power_factor", _GRID, {"ratio", "share"}),
    "insulation": ("insulation_resistance", {"dc", "pv"}, {"resistance"}),
}


def auxiliary_signal(found: list[Word], tags: set[str], unit: Unit | None) -> str:
    """Empty unless every known word fits: `Battery status` and `Current limit` are none."""
    if any(word.tags == {"foreign"} for word in found):
        return ""
    tags = tags - {"foreign"} - _NEUTRAL
    if unit and unit.quantity == "frequency":
        tags |= {"frequency"}
    if "line" in tags and tags <= {"line", "voltage", *_GRID}:
        measured = unit.quantity == "voltage" if unit else "voltage" in tags
        return LINE_VOLTAGE * measured
    for tag, (signal, beside, quantities) in _STATES.items():
        if tag in tags and tags <= {tag, *beside}:
            fits = unit.quantity in quantities if unit else tag != "limit" or "power" in tags
            return signal * fits
    return ""
