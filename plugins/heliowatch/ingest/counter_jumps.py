"""Find where an energy counter falls or leaps by what no production explains.

A portal's total leaves out the inverters that are asleep or offline, so it falls by their whole
lifetime yield and later returns. A replaced meter falls or leaps once.
"""

from typing import NamedTuple

import numpy as np

from heliowatch.ingest.timestamps.steps import DAY

# Times the counter's usual rise in a step. Sunshine after cloud stays below the first.
_LEAP = 20
_LEAP_AFTER_FALL = 4
_LONGEST_DIP = 3 * DAY


class Jumps(NamedTuple):
    at: np.ndarray
    """For each interval between readings, whether the counter jumps in it."""
    dips: list[slice]
    """The intervals from a fall to the leap that undoes it."""
    usual_rise: float

    def within_dips(self) -> np.ndarray:
        within = np.zeros(len(self.at), bool)
        for dip in self.dips:
            within[dip] = True
        return within

    def corrected(self, energy: np.ndarray, counter: np.ndarray) -> np.ndarray:
        """Each interval's energy, where the readings on both sides of a dip give its sum.

        A small rest belongs to the jumps themselves. A large one was produced while the total was
        incomplete, at a time that is not known.
        """
        energy = energy.copy()
        for dip in self.dips:
            jumped, part = self.at[dip], energy[dip]
            rest = counter[dip.stop] - counter[dip.start] - np.nansum(part[~jumped])
            if abs(rest) <= self.usual_rise * jumped.sum():
                part[jumped] = max(rest, 0) / jumped.sum()
            else:
                part[:] = np.nan
        return energy


def find_jumps(counter: np.ndarray, moment: np.ndarray, step: np.ndarray) -> Jumps:
    """Takes the known readings, with each one's time and step in seconds."""
    change = np.diff(counter)
    steps = np.fmax(np.diff(moment) / np.where(step[1:] > 0, step[1:], np.nan), 1)
    rise = change / steps
    if (rise > 0).sum() < 3:
        return Jumps(np.zeros(len(change), bool), [], 0)
    usual = float(np.quantile(rise[rise > 0], 0.75, method="lower"))
    # After a reset it holds no more than was produced since the reading before.
    fell = (change < -usual) & (counter[1:] > _LEAP_AFTER_FALL * usual * steps)
    last_fall = np.maximum.accumulate(np.where(fell, moment[1:], -np.inf))
    returned = (rise > _LEAP_AFTER_FALL * usual) & (moment[1:] - last_fall < _LONGEST_DIP)
    beside = np.minimum(np.append(rise[1:], np.inf), np.append(np.inf, rise[:-1]))
    jumped = fell | returned | ((rise > _LEAP * usual) & (rise > 5 * beside))
    dips: list[slice] = []
    for start in np.flatnonzero(fell):
        if not dips or start >= dips[-1].stop:
            until = np.searchsorted(moment, moment[start] + _LONGEST_DIP)
            back = np.flatnonzero(counter[start + 1 : until] >= counter[start])
            if len(back) and jumped[start + back[0]]:
                dips.append(slice(start, start + 1 + back[0]))
    return Jumps(jumped, dips, usual)
