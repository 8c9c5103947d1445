"""A lasting departure from the healthy map of the SOM KPI, with the signals that moved."""

from collections.abc import Iterator, Mapping

import numpy as np

from heliowatch.detectors.som import features
from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day
from heliowatch.diagnosis.evidence.over_days.course import to_date
from heliowatch.diagnosis.evidence.record import Evidence, gone, hidden
from heliowatch.diagnosis.memory import PLANT, Memory, Symptom

_EXPLAINING = (
    Symptom.STEP,
    Symptom.LIMIT,
    Symptom.STOP,
    Symptom.SHADE,
    Symptom.WEAKNESS,
    Symptom.HEAT,
    Symptom.CONVERSION,
)
_FROM_IRRADIANCE = {"temp_excess", "voltage_dc", "current_dc"}
"""What is usual for these is worked out from the irradiance."""


def find(day: Day, memory: Memory, column: int) -> Iterator[Evidence]:
    if found := _evidence(day, memory, column):
        yield found


def _evidence(day: Day, memory: Memory, column: int) -> Evidence | None:
    device = day.ids[column]
    past, case = memory.of(device).past, memory.first_open(device, Symptom.ANOMALY)
    told = ~np.isnan(past["anomaly"])
    if not told[-1]:
        untested = day.date.toordinal() - past["day"][told].max(initial=0)
        if case and untested > limit.LIMIT_UNTESTED_DAYS:
            return gone(case)
        return hidden(case, measured=day.reporting[column]) if case else None
    off, days = past["anomaly"][told] == 1, past["day"][told]
    if not case:
        # Days that belonged to another of its incidents prove nothing new.
        others = [
            c for c in memory.cases if c.incident.device == device and c.symptom in _EXPLAINING
        ]
        off &= days > max((c.incident.last_seen_on.toordinal() for c in others), default=0)
    if not off[-1]:
        return gone(case) if case and not off[-3:].any() else None
    needed = limit.ANOMALY_DAYS[bool(day.score("som_kpi", "warning_level")[column] >= 3)]
    bright = past["energy"][told] > limit.RECURRING_HOURS * day.ratings[column]
    lately = days[-limit.RECURRING_SPAN :][(off & bright)[-limit.RECURRING_SPAN :]]
    lasting = off[-needed:].sum() == needed
    if not case and (
        not (lasting or len(lately) >= limit.RECURRING_DAYS)
        or memory.open(device, *_EXPLAINING)
        or memory.open(PLANT, Symptom.COVER)
        or Symptom.ANOMALY in memory.of(device).muted
    ):
        return None
    values = {name: each[column] for name, each in day.context.scores["som_kpi"].items()}
    moved = features.moved(values)
    if not moved or (not case and _is_in_doubt(day, memory, moved, bright[-needed:].any())):
        return None
    return Evidence(
        device,
        Symptom.ANOMALY,
        case=case,
        summary=features.describe(next(iter(moved)), values),
        facts=(
            *(
                f"{features.describe(name, values)}, for its load and the weather."
                for name in moved
            ),
            f"The SOM KPI is at warning level {values['warning_level']:.0f} of 4.",
        ),
        severity=2 + (values["warning_level"] >= 4),
        since=to_date(days[days > days[~off].max(initial=0)][0] if case or lasting else lately[0]),
        moved=moved,
    )


def _is_in_doubt(day: Day, memory: Memory, moved: Mapping[str, float], was_bright: bool) -> bool:
    """Whether a sensor that reads wrong, or dull weather, may explain all that has moved."""
    if not moved.keys() <= _FROM_IRRADIANCE:
        return False
    # On the flat power curve of a dull day, a healthy tracker may linger at a low voltage.
    lingers = not was_bright and moved.get("voltage_dc", 0) < 0
    biased = (case for case in memory.cases if case.symptom == Symptom.BIAS and case.is_open)
    return lingers or any((day.date - case.since).days < limit.SENSOR_DOUBT_DAYS for case in biased)
