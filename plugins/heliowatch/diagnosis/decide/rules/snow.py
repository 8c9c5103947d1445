"""A deep loss across the plant, in weather that could have covered its modules."""

from collections.abc import Iterator

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.evidence import Evidence, gone, hidden
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh, only
from heliowatch.diagnosis.features.within_day.dips import Shape
from heliowatch.diagnosis.features.within_day.weather import DULL
from heliowatch.diagnosis.incidents.state import Signature, Symptom
from heliowatch.domain.incidents import PLANT
from heliowatch.expectation.reference.series import Reference
from heliowatch.util import wording
from heliowatch.util.robust import divide, median, quantile

_TO_OPEN, _TO_GO_ON, _DEEP = 0.25, 0.15, 0.7
"""Of the day's expected energy. A distant reference may have had twice the plant's insolation."""
_DARKEST_SKY, _BRIGHT_DAY = 0.03, 0.3
"""With no irradiance to go by, of the clear sky: a day that is more than cloud, and a free one."""
_LEAST_HOURS = 0.25
_FREE, _EVEN, _NOTHING = 0.85, 0.05, 0.995
_MELTS_ABOVE = 3
_LASTING = Symptom.STEP, Symptom.DECLINE, Symptom.LOW_YIELD


def find(now: Situation) -> Iterator[Evidence]:
    day, weather, case = now.day, now.weather, now.memory.first_open(PLANT, Symptom.COVER)
    in_order = ~np.isin(day.ids, list(now.memory.down())) & day.in_service
    missing = only(in_order, _share_missing(now))
    judged = ~np.isnan(missing)
    if not judged.any():
        yield from [hidden(case)] if case else ()
        return
    # On the darkest days, healthy inverters differ by their efficiency at low load.
    dark = kwh(day.possible) < 2 * _LEAST_HOURS * day.ratings
    frost = weather.air is not None and weather.air < _MELTS_ABOVE
    thaw = weather.air is not None and not frost  # A thin cover is then gone within the hour.
    least = np.where(day.distant.any(axis=0) | dark, _DEEP, _TO_OPEN * (1 + thaw))
    short = missing > (_TO_GO_ON if case else least)
    # Snow slides off one array before another, and may settle on the flatter ones alone.
    some = short.sum() > 1 or (frost and ((missing > 2 * _TO_OPEN) & (missing < _NOTHING)).any())
    most = short.sum() > judged.sum() / 2 or (some and weather.days_since_snowfall <= 1)
    confirmed = day.date if most or not case else case.signature.confirmed_on or case.since
    stays = case and (frost or (day.date - confirmed).days <= limit.FEW)
    if not most and not (stays and short.any()):
        yield from [gone(case)] if case else ()
        return
    cells, share = day.bright & short, float(missing[judged].clip(0).mean())
    voltage = divide(day.readings.values("voltage_dc"), day.readings.values("model_voltage"))
    all_off = day.off[cells].sum() > limit.MOST * cells.sum()
    voltage = median(voltage[cells & (day.power <= 0) & all_off])
    yield Evidence(
        PLANT,
        Symptom.COVER,
        case=case,
        summary="modules covered",
        facts=(
            f"On {wording.day(day.date, beside=day.date)} production was {share:.0%} below "
            f"expected, with {short.sum()} of {day.in_service.sum()} inverters affected.",
        ),
        share=share,
        lost=day.by_inverter(
            kwh(day.possible - day.power.clip(0)).clip(0), in_order & day.reporting
        ),
        sharing=int(short.sum()),
        inverters=int(judged.sum()),
        has_reference=not day.unreferenced[cells].all(),
        regional=day.is_regional("covered", cells),
        shape=_shape(day, cells, trickle=bool(np.nanmin(missing) < _NOTHING)),
        moved={} if np.isnan(voltage) else {"voltage_dc": float(voltage) - 1},
        status=day.status_in(cells),
        weather=weather,
        signature=Signature(confirmed_on=confirmed),
    )


def _shape(day: Day, cells: np.ndarray, trickle: bool) -> Shape:
    ratio = median(only(cells, divide(day.power, day.possible)), axis=1)
    ratio = ratio[~np.isnan(ratio)]
    clearness = divide(day.irradiance, day.readings.values("clear_irradiance"))
    sunny = median(clearness[cells & (day.power < _DEEP * day.possible)]) > DULL
    began_free = bool(len(ratio) and (ratio[: ratio.argmin()] > _FREE).sum() >= 2)
    return Shape(
        from_dawn=not (ratio[: limit.FEW] > _FREE).any(),
        # Snow that begins by day lies deepest in the evening.
        shoulders=began_free and bool(sunny or median(ratio[-limit.FEW :]) > 2 * _TO_OPEN),
        trickle=trickle,
        steady=bool(
            quantile(ratio, _FREE) - quantile(ratio, 1 - _FREE) < _EVEN and median(ratio) > _TO_OPEN
        ),
    )


def _share_missing(now: Situation) -> np.ndarray:
    """Beyond the losses that are known already; NaN for an inverter that the day cannot judge."""
    day, memory = now.day, now.memory
    seen = ~np.isnan(day.power) & ~day.unreferenced
    known = np.array([memory.lost(name, *_LASTING) for name in day.ids])
    possible = kwh(seen * day.expected_by_sensor) * np.exp(-known - memory.lost(PLANT, *_LASTING))
    missing = 1 - divide(kwh(seen * day.power.clip(0)), possible)
    missing = only(possible > _LEAST_HOURS * day.ratings, missing)
    blind = 2 * day.unreferenced[day.bright].sum() > day.bright.sum()
    # Peers that are covered too make the day look dark.
    if blind or (np.isnan(missing).all() and (day.reference >= Reference.PEERS).all()):
        share = divide(day.energy, kwh(~np.isnan(day.power) * day.potential))
        guess = np.where(share < _DARKEST_SKY, 1 - share, only(share > _BRIGHT_DAY, 0 * share))
        return only(day.reporting & ~day.behind_battery, guess)
    return missing
