"""A plant's month against its budget, and what it is paid for."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from heliowatch.fleet import Plant

OF_PLANT = (
    *("billed_kwh", "metered_kwh", "revenue", "insolation"),
    *("budget_kwh", "adjusted_budget_kwh", "budget_insolation", "budget_rated_kwh"),
)
"""The sums that a plant has as a whole, and not as the sum of its inverters."""


def plant_sums(daily: pd.DataFrame, plants: Mapping[str, Plant], last: date) -> pd.DataFrame:
    """`OF_PLANT` by plant, for the month that ends on `last`.

    `daily` has each scanned `plant` and day, with its `billed_kwh`, `metered_kwh`, `price`,
    `dc_kw` and `insolation`. A day's budget is adjusted by its insolation over the budget's, and
    stays as it is where the insolation is unknown.
    """

    def budgeted(name: str) -> pd.Series:
        lists = {key: getattr(plant.budget, name, None) for key, plant in plants.items()}
        months = {key: values[last.month - 1] for key, values in lists.items() if values}
        return daily["plant"].map(months).astype(float)

    energy = budgeted("energy_kwh") / last.day
    rated = energy / budgeted("performance_ratio")
    insolation = (budgeted("insolation") / last.day).fillna(rated / daily["dc_kw"])
    weather = daily["insolation"] / insolation.where(insolation > 0)
    adjustable = weather.notna().groupby(daily["plant"]).transform("any")
    parts = daily.assign(
        revenue=daily["billed_kwh"] * daily["price"],
        budget_kwh=energy,
        adjusted_budget_kwh=np.where(adjustable, energy * weather.fillna(1), np.nan),
        # Of the same days as the measured, so that the two can be compared.
        budget_insolation=insolation.where(daily["insolation"].notna()),
        budget_rated_kwh=rated,
    )
    return parts.groupby("plant")[list(OF_PLANT)].sum(min_count=1)
