"""Headers that name a tracker row or a combiner box: `Tracker 3 Angle`, `INV1 CB4 String 2 (A)`.

Some vendors call an MPPT input a tracker. That has a current or a voltage, and never an angle.
"""

import re

_NUMBER = r"[ _#.-]{0,2}[A-Z]?\d+(?:[.-]\d+)*"
_ANGLE = re.compile(
    rf"(?P<row>.*?(?<![a-z])(?:tracker|row|tcu|trk){_NUMBER})?[\W_]*(?P<words>[a-z\W_]*)", re.I
)
_BOX = re.compile(rf".*?(?<![a-z])(?:combiner(?:[ _]?box)?|cb|scb|string[ _]?box){_NUMBER}", re.I)
_ANGLES = {"angle", "position", "rotation", "tilt"}
_TARGETS = {"target", "setpoint", "set", "point", "commanded", "desired"}
_FILLERS = {"tracker", "row", "actual", "measured", "avg", "mean", "deg"}


def tracker_signal(name: str) -> tuple[str, str] | None:
    """The signal and the row that a header without its unit names; the row may be empty."""
    found = _ANGLE.fullmatch(name)
    stated = set(re.findall("[a-z]+", found["words"].lower())) if found else set()
    if not found or not stated <= _ANGLES | _TARGETS | _FILLERS:
        return None
    # A bare angle or tilt may be the sun's or that of fixed modules.
    named = found["row"] or stated & {"tracker", "row", "actual", "target"}
    if not named or not (stated & _ANGLES or (found["row"] and "target" in stated)):
        return None
    return "tracker_target" if stated & _TARGETS else "tracker_angle", found["row"] or ""


def box_signal(header: str) -> tuple[str, str] | None:
    """Of a header that is known to be a DC current: its signal within its box, and that box."""
    if not (box := _BOX.match(header)):
        return None
    string = re.search(r"\d+", header[box.end() :])
    return f"current_dc_{int(string[0])}" if string else "current_dc", box[0]
