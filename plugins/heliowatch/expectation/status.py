"""What an inverter's status and power limit say: that it was curtailed, derating or stopped."""

import re
from collections.abc import Mapping
from functools import cache

import numpy as np

from heliowatch.domain.readings import STATUS_PREFIX, Readings
from heliowatch.util.robust import divide, median

MEANINGS = ("curtailment", "derating", "stop", "grid_outage", "limited")
"""`limited` is learned: production is low in that status, and nothing says who ordered it."""

# The first that fits counts.
_WORDS = (
    ("normal", r"no (fault|error|alarm|irradia|sunlight|limit|derat)|not (limit|derat|curtail)"),
    ("derating", r"derat|over ?temp|overheat|thermal|temperature"),
    ("curtailment", r"curtail|limit|throttl|dispatch|set ?point|abregel|zero.?export|remote"),
    ("grid_outage", r"grid (loss|lost|fail|outage|fault|down)|no grid|utility (loss|fail)"),
    ("stop", r"fault|error|fail|shut ?down|stop|trip|emergency|störung|fehler|^off$"),
    ("normal", r"mpp|run|normal|^ok$|grid.?connect|on.?grid|produc|feed|generat|operat"),
    ("normal", r"stand.?by|sleep|idle|night|wait|start|detect|initiali|check"),
)
# Huawei's SUN2000 `inverter_state`.
_CODES = {
    **dict.fromkeys(["512", "40960"], "normal"),
    **dict.fromkeys(["513", "772"], "curtailment"),
    "514": "derating",
    **dict.fromkeys(["768", "769", "770", "771", "773", "774"], "stop"),
}
_LEAST_INTERVALS = 12
_STOPPED, _LIMITED = 0.1, 0.85
"""The median share of the expected power that is produced in such a status."""
_AT_LIMIT = 0.96
_OVER_FREQUENCY = 0.25
"""Hz above 50 or 60. EN 50549-1 has inverters reduce their power from 50.2 Hz."""


@cache
def known_meaning(status: str) -> str | None:
    plain = status.lower().replace("_", " ")
    by_words = (meaning for meaning, words in _WORDS if re.search(words, plain))
    return _CODES.get(status) or next(by_words, None)


def statuses(readings: Readings) -> dict[str, np.ndarray]:
    """By status: the share of each interval that each inverter spent in it."""
    return {
        name.removeprefix(STATUS_PREFIX): np.nan_to_num(readings.values(name))
        for name in sorted(readings.signals)
        if name.startswith(STATUS_PREFIX)
    }


def learn(readings: Readings, performance: np.ndarray) -> dict[str, str]:
    """The meaning of unknown codes, from `performance`: production over its usual level.

    The code in which an inverter mostly runs is normal, however little that inverter produces.
    """
    shares, running = statuses(readings), performance > _STOPPED
    hours = np.array([(share * running).sum(axis=0) for share in shares.values()])
    trips = readings.values("stopped_share") > 0
    learned = {}
    for (status, share), own in zip(shares.items(), hours, strict=True):
        during = (share > 0.5) & ~np.isnan(performance)
        usual = (own > hours.sum(axis=0) / 2).any()
        if known_meaning(status) is None and during.sum() >= _LEAST_INTERVALS and not usual:
            level = median(performance[during])
            if level < _STOPPED or (level < _LIMITED and trips[during].mean() > 0.5):
                learned[status] = "stop"
            elif level < _LIMITED:
                learned[status] = "limited"
    return learned


def add_status(readings: Readings, learned: Mapping[str, str]) -> Readings:
    """Adds `says_<meaning>`, the share of each interval with such a status, where there is any."""
    said: dict[str, np.ndarray] = {}
    for status, share in statuses(readings).items():
        meaning = (
            readings.plant.status_codes.get(status) or known_meaning(status) or learned.get(status)
        )
        if meaning in MEANINGS:
            said[meaning] = said.get(meaning, 0) + share
    if "power_limit" in readings.signals:
        limit, power = readings.values("power_limit"), readings.values("power_ac")
        sizes = [0.95 * (one.ac_kw or 0.75 * one.dc_kw) for one in readings.plant.inverters]
        # Production well above it shows that the column is no limit, or is not in use.
        reached = np.abs(divide(power + 1e-3, limit + 1e-3) - 1) < 1 - _AT_LIMIT
        reached |= (limit == 0) & (power <= 0) & (readings.daily_mean(limit) > 0)
        ordered = reached & (limit < sizes) & (said.get("derating", 0) == 0)
        said["curtailment"] = np.maximum(said.get("curtailment", 0), ordered)
    if "frequency" in readings.signals:
        # Grid codes and battery inverters both order less power by raising the frequency.
        frequency = readings.values("frequency")
        raised = frequency - np.round(frequency, -1) > _OVER_FREQUENCY
        said["curtailment"] = np.maximum(said.get("curtailment", 0), raised)
    return readings.with_signals(**{f"says_{meaning}": share for meaning, share in said.items()})


def says_held_back(readings: Readings) -> np.ndarray:
    held = np.zeros((len(readings.day), len(readings.plant.inverters)), bool)
    for name in readings.signals.keys() & {f"says_{meaning}" for meaning in MEANINGS}:
        held |= readings.values(name) > 0.3
    return held
