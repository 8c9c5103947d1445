"""One inverter's healthy power from all of its predictors."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from heliowatch.expectation.predictors import clear_days, pairs
from heliowatch.expectation.predictors.combining import combine
from heliowatch.expectation.predictors.outlook import Outlook
from heliowatch.expectation.reference.series import Reference
from heliowatch.util.robust import divide, median

_LIMITED_ERROR = 0.05
"""Added where a reference is limited, and only the sky around it is known."""
_SAME_CLOUDS = 0.14
"""The error of an interval up to which a neighbour or the satellite sees the array's own clouds."""
_FAR_SEASON = 30.0


class Estimate(NamedTuple):
    """Powers are in kW, for the sky's intervals, and not yet limited."""

    by_all: np.ndarray
    error: np.ndarray
    by_irradiance: np.ndarray
    """From the sensors alone where there are any, so that it shows a loss that peers share."""
    scatter: np.ndarray
    reference: np.ndarray
    distant: np.ndarray
    clear: np.ndarray
    kinds: np.ndarray
    """Days by predictors, as are the next two."""
    apart: np.ndarray
    daily_error: np.ndarray
    unseen: np.ndarray
    """For each day, the degrees of declination from the nearest that was learned."""


def estimate(
    outlook: Outlook, learned: Mapping[str, np.ndarray], production: np.ndarray, gain: np.ndarray
) -> Estimate:
    """`production` only shows whether a day without any reference was cloudless.

    `gain` multiplies the predictors that have learned nothing.
    """
    sky, kinds = outlook.sky, np.append(outlook.kinds, Reference.CLEAR_SKY)
    prior = np.array([pairs.UNLEARNED[kind] for kind in kinds]).T
    power = np.column_stack([outlook.power, outlook.clear_power])
    error, daily_error = (
        np.tile(one, (count, 1))
        for one, count in zip(prior, (len(power), len(sky.declination)), strict=True)
    )
    unseen = np.full(len(sky.declination), _FAR_SEASON)
    if "ratio" in learned:
        sunny = sky.places(np.ones(len(sky.rows)))
        ratio, error = (
            np.hstack([outlook.places @ maps[:, :-1], sunny @ maps[:, -1:]])
            for maps in (learned["ratio"].astype(float), learned["error"].astype(float))
        )
        gain = np.exp(
            np.where(np.isnan(ratio), np.nan_to_num(median(ratio, axis=1))[:, None], ratio)
        )
        daily_error = pairs.sky_types(pairs.day_sunshine(outlook)) @ learned["record"]
        unseen = np.abs(sky.declination[:, None] - learned["seen"]).min(axis=1, initial=_FAR_SEASON)
    power = power * gain
    clear = power[:, -1].copy()
    referenced = sky.day_means(1.0 * ~np.isnan(outlook.clearness), outlook.clear) > 0.5
    index = np.where(referenced[sky.day], outlook.clearness, divide(production, clear))
    if not referenced.all():  # So that the day is cloudless whatever the inverter's level.
        level = sky.day_medians(np.where(outlook.clear > 300, index, np.nan))
        index = np.where(
            referenced[sky.day], index, index / np.where(level > 0.3, level, np.nan)[sky.day]
        )
    power[~clear_days.are_cloudless(outlook, index)[sky.day], -1] = np.nan
    power[np.isnan(production) & np.isnan(outlook.clearness), -1] = np.nan
    limited = np.column_stack([outlook.limited, np.zeros(len(power), bool)])
    error = np.where(limited, 1.3 * error + _LIMITED_ERROR, error)
    # A reference that saw only a part of the day knows less of it.
    seen = sky.day_means(1.0 * ~(np.isnan(power) | limited), outlook.clear[:, None])
    daily_error = daily_error / np.sqrt(np.nan_to_num(seen).clip(0.05))

    # The clear sky knows a cloudless day's level, but a reference also sees its passing clouds.
    course = error * np.where(kinds == Reference.CLEAR_SKY, 3, 1)
    alone = ~referenced[sky.day] | np.isnan(power[:, :-1]).all(axis=1)
    whole = combine(sky, power, np.where(alone[:, None], error, course), daily_error)
    by_irradiance, scatter = whole.power, whole.error
    heaviest = (whole.weight * np.where(kinds == Reference.CLEAR_SKY, 1e-9, 1)).argmax(axis=1)
    reference = np.where(np.isnan(whole.power), Reference.NONE, kinds[heaviest])
    for kind in Reference.OTHER_SENSOR, Reference.OWN_SENSOR:
        if (own := kinds == kind).any() and (
            kind == Reference.OWN_SENSOR or not (kinds == Reference.PEERS).any()
        ):
            sensed = combine(sky, power[:, own], error[:, own], daily_error[:, own])
            known = ~np.isnan(sensed.power)
            by_irradiance = np.where(known, sensed.power, by_irradiance)
            scatter, reference = (
                np.where(known, sensed.error, scatter),
                np.where(known, kind, reference),
            )
    usual = np.nan_to_num(learned.get("usual_error", prior[0]))
    remote = np.isin(kinds, [Reference.NEIGHBOURS, Reference.SATELLITE]) & (usual > _SAME_CLOUDS)
    distant = remote[heaviest] & (reference == kinds[heaviest])
    return Estimate(
        whole.power,
        whole.error,
        by_irradiance,
        scatter,
        reference,
        distant,
        clear,
        np.broadcast_to(kinds, daily_error.shape),
        whole.apart,
        daily_error,
        unseen,
    )
