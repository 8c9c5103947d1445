"""A deep loss across the plant, with the weather that could have covered its modules."""

from collections.abc import Iterator

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day, kwh
from heliowatch.diagnosis.evidence.record import Evidence, Shape, Weather, gone, hidden
from heliowatch.diagnosis.memory import PLANT, Memory, Symptom
from heliowatch.physics.climate import usual_air
from heliowatch.util import wording
from heliowatch.util.robust import divide, median, quantile

_SNOWS_BELOW = 2.5
_USUALLY_BELOW = 5.0
"""Without a thermometer: the usual temperature of a season in which a dull day may bring snow."""
_DULL = 0.55
_SLOW_ROOF_DAYS = 3


def weather_of(day: Day, memory: Memory) -> Weather:
    air, usual = _daytime_air(day), usual_air(day.plant, day.date)
    daylight = day.elevation > 3
    light = np.where(day.unlit, 1000 * day.power / day.ratings, day.light)
    clearness = divide(light, day.readings.values("clear_light"))[daylight]
    dull = not median(clearness.ravel()) > _DULL
    # A little irradiance gets through snow, and none through a fault; that allows a milder day.
    mild = _SNOWS_BELOW + 1.5 * bool((day.energy > 0.02 * day.ratings).all())
    cold = quantile(air, 0.3) < mild and median(air) < mild + 2.5
    measured = not np.isnan(air).all()
    fell = dull and (
        cold
        if measured
        else usual < _USUALLY_BELOW and (day.producing | ~day.unlit)[daylight].any()
    )
    fell |= np.nansum(day.readings.signals.get("snowfall", np.zeros(1))) > 0
    past = memory.of(PLANT).past
    earlier = past["day"][past["snowfall"] == 1]
    since = 0 if fell else day.date.toordinal() - earlier.max(initial=-np.inf)
    classes = ("snow", "humidity", "heat", "dust")
    tree = {name: float(median(day.score("nuisance_tree", f"{name}_share"))) for name in classes}
    return Weather(float(median(air)) if measured else None, usual, since, tree)


def find(day: Day, memory: Memory, weather: Weather) -> Iterator[Evidence]:
    case = memory.first_open(PLANT, Symptom.COVER)
    in_order = ~np.isin(day.ids, list(memory.down())) & day.in_service
    missing = np.where(in_order, _share_missing(day, memory), np.nan)
    judged = ~np.isnan(missing)
    if not judged.any():
        yield from [hidden(case)] if case else ()
        return
    short = missing > (limit.LYING_SHARE if case else limit.COVER_SHARE)
    short &= ~day.distant.any(axis=0) | bool(case) | (missing > limit.DISTANT_COVER_SHARE)
    # Snow slides off one roof before another, and may settle on the flatter ones alone.
    most = short.sum() > judged.sum() / 2 or (short.sum() > 1 and weather.days_since_snowfall <= 1)
    lately = case and day.date.toordinal() - case.kept.get("day", 0) <= _SLOW_ROOF_DAYS
    if not most and not (lately and short.any()):
        yield from [gone(case)] if case else ()
        return
    due = day.possible
    cells = day.bright & short
    ratio = median(np.where(cells, divide(day.power, due), np.nan), axis=1)
    ratio = ratio[~np.isnan(ratio)]
    voltage = divide(day.readings.values("voltage_dc"), day.readings.values("model_voltage"))
    all_off = day.off[cells].sum() > 0.8 * cells.sum()
    voltage = median(voltage[cells & (day.power <= 0) & all_off])
    sunny = divide(day.light, day.readings.values("clear_light"))[cells & (day.power < 0.7 * due)]
    share = float(missing[judged].clip(0).mean())
    facts = [
        f"On {wording.day(day.date, beside=day.date)} production was {share:.0%} below expected, "
        f"with {short.sum()} of {day.in_service.sum()} inverters affected."
    ]
    yield Evidence(
        PLANT,
        Symptom.COVER,
        case=case,
        summary="modules covered",
        facts=tuple(facts),
        share=share,
        lost=day.by_inverter(kwh(due - day.power.clip(0)).clip(0), in_order & day.reporting),
        sharing=int(short.sum()),
        inverters=int(judged.sum()),
        has_reference=not day.unlit[cells].all(),
        regional=day.is_regional("covered", cells),
        shape=Shape(
            from_dawn=not (ratio[:3] > 0.8).any(),
            shoulders=bool(
                len(ratio) and (ratio[: ratio.argmin()] > 0.85).sum() >= 2 and median(sunny) > _DULL
            ),
            trickle=bool(np.nanmin(missing) < 0.995),
            steady=bool(
                quantile(ratio, 0.85) - quantile(ratio, 0.15) < 0.05 and median(ratio) > 0.2
            ),
        ),
        moved={} if np.isnan(voltage) else {"voltage_dc": float(voltage) - 1},
        said=day.said_in(cells) if cells.any() else frozenset(),
        weather=weather,
        kept={"day": day.date.toordinal()} if most else {},
    )


def _share_missing(day: Day, memory: Memory) -> np.ndarray:
    """Beyond the losses that are known already; NaN for an inverter that the day cannot judge."""
    seen = ~np.isnan(day.power) & ~day.unlit
    possible = kwh(np.where(seen, day.model_power, 0))
    for column, device in enumerate(day.ids):
        for case in [*memory.open(device, Symptom.STEP), *memory.open(PLANT, Symptom.STEP)]:
            possible[column] *= np.exp(-case.kept["size"])
    missing = 1 - divide(kwh(np.where(seen, day.power.clip(0), 0)), possible)
    missing[~(possible > 0.08 * day.ratings)] = np.nan
    if np.isnan(missing).all() or day.unlit[day.bright].mean() > 0.5 if day.bright.any() else False:
        clear = kwh(np.where(np.isnan(day.power), 0, day.potential))
        share = divide(day.energy, clear)
        guess = np.where(share < limit.DARKEST_SKY, 1 - share, np.where(share > 0.3, 0, np.nan))
        return np.where(day.reporting & ~day.behind_battery, guess, np.nan)
    return missing


def _daytime_air(day: Day) -> np.ndarray:
    """As measured, or else as the modules' thermometer suggests it."""
    air = day.readings.values("air")
    if np.isnan(air).all():
        measured = ~np.isnan(day.readings.values("temp_module"))
        air = np.where(measured, day.readings.values("temp_cell") - 0.02 * day.light, np.nan)
    return median(air[day.elevation > 3], axis=1)
