"""Detect production that is logged with a negative sign.

A hybrid inverter draws power while its battery charges, so a negative value alone is no mistake.
"""

import numpy as np

from heliowatch.quality.batch import Batch
from heliowatch.util.robust import divide

_DAYLIGHT = np.sin(np.radians(10))
_STANDBY = 0.02
"""The share of the rating within which an idle inverter's own draw stays."""
_MESSAGE = (
    "power_ac is negative throughout the day, so production seems to be counted negative. "
    "Give its source a negative unit, such as `units: {power_ac: -1 kW}` or `-1 W`."
)


def check_sign(batch: Batch) -> None:
    """Reject a day that mirrors production: negative from morning to evening, and idle at night."""
    share, height = batch.values("power_ac") / batch.rating, batch.sun[1]
    if not (share < -_STANDBY).any():
        return
    total, depth = batch.total, batch.highest(-share)
    daytime = (height > _DAYLIGHT) & ~np.isnan(share)
    all_day = (total(daytime) >= 4) & (total(daytime & (share < 0)) >= 0.9 * total(daytime))
    # Against the day's own depth as well, since the unit may be wrong too.
    idle = np.fmax(_STANDBY, 0.02 * depth)
    never_positive = batch.highest(share) < idle
    draws_at_night = batch.highest(np.where(height < -0.05, -share, 0)) > idle
    high = daytime & (height > 0.75 * batch.highest(height)[batch.group])
    drawn = divide(total(-share * high), total(high))
    mirrored = all_day & never_positive & ~draws_at_night & (drawn > _STANDBY)
    batch.reject(mirrored[batch.group], "scale", "power_ac", _MESSAGE)
