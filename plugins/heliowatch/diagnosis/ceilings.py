"""Output held flat while the light would give more: clipping, derating or curtailment."""

from dataclasses import dataclass

import numpy as np

from heliowatch.util.robust import divide, log

_SHORT = 0.05
_FLAT = 0.025
_LEAST_SLOTS = 4


@dataclass(frozen=True)
class Ceiling:
    kw: float
    slots: np.ndarray
    """True where the output was held."""
    depth: float
    """The mean log ratio by which those slots fall short of the day's others."""
    base: float
    """The log ratio of output to expected power in the slots that were free."""


def find_ceiling(power: np.ndarray, expected: np.ndarray, clear: np.ndarray) -> Ceiling | None:
    """One device's ceiling on one day. `power` is NaN in slots that cannot be judged.

    A loss that takes the same share all day has none, however flat its noon may be.
    """
    residual = log(divide(power, expected))
    known = np.sort(residual[~np.isnan(residual)])
    if len(known) < _LEAST_SLOTS + 2:
        return None
    best = float(known[-max(2, len(known) // 8)])
    short = residual < best - _SHORT
    if short.sum() < _LEAST_SLOTS:
        return None
    kw = _commonest_level(power[short])
    held = short & (np.abs(power / kw - 1) < _FLAT / 2)
    if held.sum() < max(_LEAST_SLOTS, 0.3 * short.sum(), 3 * _slots_per_sample(power[~held])):
        return None
    if not _is_flat(power[held] / kw, expected[held], clear[held]):
        return None
    free = residual[~np.isnan(residual) & (power < 0.97 * kw) & ~held]
    # Output above the model in other hours does not make these a loss.
    base = min(best, float(np.quantile(free, 0.6)) if len(free) >= 3 else best, 0.02)
    depth = base - float(residual[held].mean())
    deep = depth > _SHORT and residual[held].min() <= base - 2 * _SHORT
    # Shade also leaves a flat line, but one far under what the rest of the day reaches.
    like_shade = depth > 1.1 and kw < 0.9 * np.nanmax(power)
    return Ceiling(kw, held, depth, base) if deep and not like_shade else None


def _commonest_level(power: np.ndarray) -> float:
    alike = np.abs(power[:, None] / power - 1) < _FLAT / 2
    return float(np.median(power[alike[alike.sum(axis=1).argmax()]]))


def _slots_per_sample(power: np.ndarray) -> int:
    """A coarse logger's one sample fills several slots."""
    known = power[~np.isnan(power)]
    return round(len(known) / max(len(np.unique(known)), 1))


def _is_flat(share: np.ndarray, expected: np.ndarray, clear: np.ndarray) -> bool:
    """Flatter than the light, and than the noon of a clear day, in case the light is in error."""
    most_ripple = min(np.log(expected).std() / 2.5, max(np.log(clear).std() / 2, 0.0008))
    exact_or_long = np.median(np.abs(share - 1)) <= 0.003 or len(share) >= 12
    return bool(np.log(share).std() <= most_ripple and exact_or_long)


def find_flat_top(power: np.ndarray, clear_power: np.ndarray, dc_kw: float) -> Ceiling | None:
    """A ceiling where the light is unknown: no sky holds the day's top level for two hours."""
    kw = float(np.nan_to_num(power).max())
    held = (power > 0.993 * kw) & (clear_power > (1 + 2 * _SHORT) * kw)
    if kw < 0.15 * dc_kw or held.sum() < 9:
        return None
    return Ceiling(kw, held, float(np.log(clear_power[held] / kw).mean()), 0.0)


def is_clipping(kw: float, dc_kw: float, ac_kw: float | None, peak_kw: float) -> bool:
    """Whether a ceiling is the inverter's own size: its `ac_kw`, or else the most it ever made."""
    if ac_kw:
        return (
            kw > 0.95 * min(ac_kw, np.nan_to_num(peak_kw, nan=ac_kw) / 0.97) and kw > 0.85 * ac_kw
        )
    return kw > 0.55 * dc_kw and not kw < 0.97 * peak_kw
