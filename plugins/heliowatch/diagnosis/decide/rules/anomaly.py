"""A lasting departure from the healthy map of the SOM KPI, with the signals that moved."""

from collections.abc import Iterator, Mapping

import numpy as np

from heliowatch.detectors.som import features
from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.evidence import VISIT, Evidence, gone, hidden
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features.over_days.course import to_date
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import PLANT

_EXPLAINING = [one for one in Symptom if one not in (Symptom.GAP, Symptom.DECLINE, Symptom.ANOMALY)]
_FROM_IRRADIANCE = {"temp_excess", "voltage_dc", "current_dc"}
"""What is usual for these is worked out from the irradiance."""
_SECOND_LIMIT, _HIGHEST_LEVEL = 3, 4
"""Warning levels of the SOM KPI. From the first, two days in a row are enough."""
_RECURRING_DAYS, _BRIGHT_HOURS = 4, 1.5
"""A departure that comes and goes counts on so many bright days of twice as many."""


def find(now: Situation, column: int) -> Iterator[Evidence]:
    day, memory, device = now.day, now.memory, now.day.ids[column]
    past, case = memory.of(device).repaired_past(), memory.first_open(device, Symptom.ANOMALY)
    scored = ~np.isnan(past["anomaly"])
    if not scored[-1]:
        untested = day.date.toordinal() - past["day"][scored].max(initial=0) > limit.UNTESTED_DAYS
        if case:
            yield gone(case) if untested else hidden(case, measured=day.reporting[column])
        return
    off, days = past["anomaly"][scored] == 1, past["day"][scored]
    if not case:
        off &= days > _last_explained(now, device)
    if not off[-1]:
        yield from [gone(case)] if case and not off[-limit.FEW :].any() else ()
        return
    values = {name: each[column] for name, each in day.context.scores["som_kpi"].items()}
    needed = 2 if values["warning_level"] >= _SECOND_LIMIT else limit.FEW
    bright = past["energy"][scored] > _BRIGHT_HOURS * day.ratings[column]
    lately = days[-2 * _RECURRING_DAYS :][(off & bright)[-2 * _RECURRING_DAYS :]]
    lasting, moved = off[-needed:].sum() == needed, features.moved(values)
    is_news = (
        (lasting or len(lately) >= _RECURRING_DAYS)
        and not now.has(device, *_EXPLAINING)
        and not now.has(PLANT, Symptom.COVER, Symptom.SWAP, Symptom.STOW)
        and Symptom.ANOMALY not in memory.of(device).muted
        and not _is_in_doubt(now, moved, bright[-needed:].any())
    )
    if moved and (case or is_news):
        first = days[days > days[~off].max(initial=0)][0] if case or lasting else lately[0]
        yield Evidence(
            device,
            Symptom.ANOMALY,
            case=case,
            summary=features.describe(next(iter(moved)), values),
            facts=tuple(
                f"{features.describe(name, values)}, for its load and the weather."
                for name in moved
            ),
            severity=VISIT + (values["warning_level"] >= _HIGHEST_LEVEL),
            since=to_date(first),
            moved=moved,
        )


def _last_explained(now: Situation, device: str) -> int:
    """The ordinal of its other incidents' last day. The days until then prove nothing new."""
    own = (c for c in now.memory.cases if c.incident.device == device and c.symptom in _EXPLAINING)
    return max((case.incident.last_seen_on.toordinal() for case in own), default=0)


def _is_in_doubt(now: Situation, moved: Mapping[str, float], was_bright: bool) -> bool:
    """Whether a sensor that reads wrong, or dull weather, may explain all that has moved."""
    if not moved.keys() <= _FROM_IRRADIANCE:
        return False
    # On the flat power curve of a dull day, a healthy MPP tracker may linger at a low voltage.
    lingers = not was_bright and moved.get("voltage_dc", 0) < 0
    # A wrong sensor that nobody repairs must not hold anomalies back for good.
    ages = [(now.day.date - case.since).days for case in now.memory.all_open(Symptom.BIAS)]
    ages += [
        0 for one in now.findings if one.evidence.symptom == Symptom.BIAS and not one.evidence.case
    ]
    return lingers or any(age < 2 * limit.WEEK for age in ages)
