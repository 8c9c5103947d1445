"""What one day of a device says of its units."""

from collections.abc import Callable

import numpy as np

from heliowatch.domain.signals import SIGNALS
from heliowatch.quality.batch import Batch
from heliowatch.util.robust import divide

PROOF = 0.13
"""A share of the rating, or of full sun, that a tenth of the true value cannot reach."""
_FACTORS = (1e-3, 0.1, 1, 10, 100, 1e3, 1e6)

Found = dict[str, np.ndarray]
"""Per signal, each group's factor: 1 where the unit is right, NaN where the day cannot tell."""


class Evidence:
    """Outputs are shares of the rating. Arrays without a row's length have a value per group."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        volts = batch.values("voltage_dc")
        self._shares = {
            "power_ac": batch.values("power_ac") / batch.rating,
            "power_dc": batch.values("power_dc") / batch.rating,
            "current_dc": batch.values("current_dc") * volts / 1000 / batch.rating,
        }
        self._peak = batch.highest(self._shares["power_ac"])
        suns = np.fmax(batch.values("poa_global"), batch.values("ghi")) / 1000
        self.level = np.where(np.isnan(self._peak), batch.highest(suns), self._peak)
        """An inverter's highest share, or a sensor's highest share of full sun."""
        # How bright the day was, by its best sensor or else its middle inverter.
        by_sensor = self._per_day(batch.highest(np.where(suns < 1.5, suns, np.nan)), np.max, 1)
        by_peers = self._per_day(np.where(self._peak < 1.5, self._peak, np.nan), np.median, 3)
        self._brightness = np.where(by_sensor > 0.05, by_sensor, by_peers)

    def certain(self) -> Found:
        batch = self._batch
        found = {signal: self._too_large(share) for signal, share in self._shares.items()}
        for signal in ("voltage_dc", "poa_global", "ghi"):
            found[signal] = self._too_large(batch.values(signal) * 1.5 / SIGNALS[signal].high)
        ac = found["power_ac"]
        ac[np.isnan(ac) & self._is_miniature(self._shares["power_ac"], 0.0013)] = 1e-3
        ac[np.isnan(ac) & self._fits_irradiance(self._peak) & (self._peak > 0.05)] = 1
        for signal in ("power_dc", "current_dc"):
            factor = self._against_ac(signal)
            if signal == "current_dc":
                factor[found["voltage_dc"] > 1] = found[signal][found["voltage_dc"] > 1] = np.nan
            # Where the two disagree, the one that fits the irradiance is right.
            ac_is_off = np.isnan(ac) & self._fits_irradiance(batch.highest(self._shares[signal]))
            ac[ac_is_off] = 1 / factor[ac_is_off]
            own = np.round(factor * np.nan_to_num(ac, nan=1), 6)
            found[signal] = np.where(np.isnan(factor), found[signal], own)
        return found

    def if_unproven(self) -> Found:
        """What would be a fault or a dark day in a device that has once shown its full size."""
        batch, output = self._batch, self._shares["power_ac"]
        # With nothing to compare with, only a cloudless day shows how bright it was.
        noon = batch.highest(batch.sun[1])
        moved = np.abs(np.diff(output, prepend=np.nan)) * (np.diff(batch.group, prepend=-1) == 0)
        cloudless = (batch.total(moved) < 2.2 * self._peak) & (noon > 0.45)
        dark = ~(self._brightness > PROOF)
        brightness = np.where(dark, np.where(cloudless, noon, np.nan), self._brightness)
        ratio = divide(self._peak, brightness)
        tenth = (ratio > 0.055) & (ratio < PROOF) & (brightness > 0.3)
        found = {"power_ac": np.where(tenth & self._is_miniature(output, PROOF), 0.1, np.nan)}
        for signal in ("poa_global", "ghi"):
            irradiance = batch.values(signal)
            small = self._is_miniature(irradiance, 1.5) & (batch.highest(irradiance) > 0.05)
            found[signal] = np.where(small, 1e-3, np.nan)
        return found

    def _per_day(self, values: np.ndarray, pick: Callable, least: int) -> np.ndarray:
        days = self._batch.day[self._batch.starts]
        parts = np.split(values, np.flatnonzero(days[1:] != days[:-1]) + 1)
        known = [part[~np.isnan(part)] for part in parts]
        picked = [pick(part) if len(part) >= least else np.nan for part in known]
        return np.repeat(picked, [*map(len, parts)])

    def _fits_irradiance(self, peak: np.ndarray) -> np.ndarray:
        ratio = divide(peak, self._brightness)
        return (ratio > 0.4) & (ratio < 2.5) & (peak < 1.5)

    def _too_large(self, share: np.ndarray) -> np.ndarray:
        """Where much of the day is beyond all reach, and not just a burst of it."""
        batch = self._batch
        if not (share > 2.5).any():
            return np.full(len(batch.starts), np.nan)
        over = batch.total(share > 1.5)
        level = divide(batch.total(np.where(share > 1.5, share, 0)), over)
        lasting = (
            (over >= 3) & (over > batch.total(share > 0.05) / 4) & (batch.highest(share) > 2.5)
        )
        return np.where(lasting, np.select([level < 15, level < 1500], [10, 1e3], 1e6), np.nan)

    def _against_ac(self, signal: str) -> np.ndarray:
        """The round factor between the DC side and what the AC side implies, if it is one."""
        batch, ac, dc = self._batch, self._shares["power_ac"], self._shares[signal]
        both = (ac > 0) & (dc > 0)
        ratio = divide(batch.total(dc * both), batch.total(ac * both)) * 0.96
        # Only a day with real output tells: at dawn an inverter keeps most of what it gets.
        telling = (batch.total(both) >= 4) & (np.fmax(self._peak, self._peak * ratio) > 0.03)
        # A unit is wrong all day by the same factor; a battery takes a share that changes.
        each = divide(dc, ac * ratio[batch.group])
        telling &= batch.total(both & (each > 0.7) & (each < 1.4)) >= 0.6 * batch.total(both)
        near = [telling & (ratio > factor / 1.2) & (ratio < factor * 1.2) for factor in _FACTORS]
        return np.select(near, _FACTORS, np.nan)

    def _is_miniature(self, values: np.ndarray, bound: float) -> np.ndarray:
        """A whole day's curve, from dawn to dusk, under a bound. Snow and faults give less."""
        batch, total = self._batch, self._batch.total
        peak = batch.highest(values)
        small = (peak > 0) & (peak < bound)
        if not small.any():
            return small
        height = batch.sun[1].clip(0)
        daytime = (height > 0.05) & ~np.isnan(values)
        whole = (total(daytime) >= 6) & (total(daytime & (values > 0)) >= 0.9 * total(daytime))
        # The day's rise and fall: noise about a steady reading has none.
        high = height > batch.highest(height)[batch.group] / 2
        low = daytime & (height < batch.highest(height)[batch.group] / 3)
        noon = divide(total(values * (high & daytime)), total(high & daytime))
        edges = divide(total(values * low), total(low))
        return small & whole & (noon > 2 * edges)
