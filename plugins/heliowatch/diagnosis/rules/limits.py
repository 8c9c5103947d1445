"""A ceiling on one inverter is derating; on the whole plant, curtailment."""

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ceilings import Ceiling, find_ceiling
from heliowatch.diagnosis.day import kwh
from heliowatch.diagnosis.ledger import PLANT, Sighting, Symptom, severity_of
from heliowatch.util.robust import divide, log, median, quantile

_LEAST_HOURS = 0.12
"""The least loss worth a warning, in hours at the modules' rated power."""


def check_limits(case: Case) -> None:
    day = case.day
    tops = np.array([ceiling.kw if ceiling else np.nan for ceiling in day.ceilings])
    # A ceiling well under the others' is the inverter's own, even while the plant is curtailed.
    # A limit may be a share of the rating, or of what the array could give.
    shares = np.array([tops / day.ratings, divide(tops, np.nan_to_num(day.potential).max(axis=0))])
    lower = (shares < 0.8 * median(shares, axis=1)[:, None]).all(axis=0)
    curtailed = _check_curtailment(case, ~lower)
    for column, device in enumerate(case.day.ids):
        ceiling, own = case.day.ceilings[column], case.memory.of(device)
        if ceiling and own.accepted_ceiling and ceiling.kw > 0.95 * own.accepted_ceiling:
            continue
        its_own = (lower[column] or not curtailed) and not case.snowy
        if ceiling and its_own and _report_derating(case, column, ceiling):
            own.ceiling = ceiling.kw
        elif own.ceiling:
            _follow_derating(case, column, own.ceiling, curtailed)


def _check_curtailment(case: Case, alike: np.ndarray) -> bool:
    day, ledger = case.day, case.ledger
    residual = np.where(day.judged, log(divide(day.power, day.model_power)), np.nan)
    dip = quantile(residual, 0.9) - residual
    found = [one for one, same in zip(day.ceilings, alike, strict=True) if one and same]

    def shared(ceiling: Ceiling) -> bool:
        """Whether most inverters, and more than one, fell short in those slots."""
        short = median(dip[ceiling.slots])
        # A lone ceiling needs more of the others than a dip that their direction may explain.
        needed = min(ceiling.depth / 3, 0.06) if len(found) > 1 else ceiling.depth / 2
        short = short[~np.isnan(short)] > needed
        return short.sum() > max(1, len(short) / 2)

    clipping = (day.held & [ceiling is None for ceiling in day.ceilings]).any(axis=1)
    # A limit at the meter holds the sum flat, while each inverter may wander.
    whole = (day.judged[:, day.reporting].mean(axis=1) > 0.7) if day.reporting.any() else clipping
    total = np.where(whole & ~clipping, day.power[:, day.reporting].sum(axis=1), np.nan)
    clear = day.readings.values("clear_light").mean(axis=1)
    at_meter = find_ceiling(total, day.model_power[:, day.reporting].sum(axis=1), clear)
    ceilings = [ceiling for ceiling in [*found, at_meter] if ceiling and shared(ceiling)]
    if not ceilings or case.snowy:
        ledger.clear(PLANT, Symptom.CEILING)
        return False

    held = np.any([ceiling.slots for ceiling in ceilings], axis=0)
    first, last = np.flatnonzero(held)[[0, -1]]
    case.usable[max(first - 2, 0) : last + 3] = False
    base = np.exp(np.nan_to_num(quantile(residual, 0.8)).clip(-0.05, 0.05))
    missing = np.where(day.off, 0, day.model_power * base - day.power)[first : last + 1]
    lost = float(kwh(missing)[alike].sum())
    if lost > _LEAST_HOURS * case.scale * day.ratings.sum():
        level = np.nansum(median(day.power[held]))
        reason = f"Most inverters were held down together {day.clock(held)}, with light to spare."
        sighting = Sighting("curtailment", 1, f"held at about {level:,.0f} kW", [reason], lost)
        ledger.report(PLANT, Symptom.CEILING, sighting)
    return True


def _report_derating(case: Case, column: int, ceiling: Ceiling) -> bool:
    day, device = case.day, case.day.ids[column]
    lost = _lost(case, column, ceiling.kw, ceiling.base)
    share = lost / (lost + day.energy[column])
    slight = lost < _LEAST_HOURS * case.scale * day.ratings[column]
    if slight and not case.ledger.open(device, Symptom.CEILING):
        return False
    possible = day.potential[ceiling.slots, column].max() * np.exp(ceiling.base)
    reasons = [
        f"Output stayed flat {day.clock(ceiling.slots)}, when the light would have given "
        f"up to {possible:,.1f} kW."
    ]
    voltage = divide(day.readings.values("voltage_dc"), day.readings.values("model_voltage"))
    if median(voltage[ceiling.slots, column]) > 1.02:
        reasons.append("DC voltage rose meanwhile: the inverter is holding the array back.")
    summary = f"held at {ceiling.kw:,.1f} kW"
    sighting = Sighting("derating", max(2, severity_of(share)), summary, reasons, lost)
    case.ledger.report(device, Symptom.CEILING, sighting)
    return True


def _follow_derating(case: Case, column: int, kw: float, curtailed: bool) -> None:
    """A derating ends only when the output passes its ceiling; a dull day shows nothing."""
    day, device = case.day, case.day.ids[column]
    if (day.power[:, column] > 1.04 * kw).sum() >= 2:
        case.ledger.clear(device, Symptom.CEILING)
        if not case.ledger.open(device, Symptom.CEILING):
            case.memory.of(device).ceiling = None
        return
    case.usable[:, column] &= day.model_power[:, column] < 0.8 * kw
    case.ledger.carry(device, Symptom.CEILING, 0 if curtailed else _lost(case, column, kw, 0))


def _lost(case: Case, column: int, kw: float, base: float) -> float:
    power = case.day.power[:, column]
    missing = case.day.potential[:, column] * np.exp(base) - power
    return max(float(kwh(np.where(power > 0.8 * kw, missing, 0))), 0.0)
