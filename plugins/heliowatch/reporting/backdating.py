"""Book the loss that an incident caused before it was opened.

A small or slow loss takes days to become certain. Its incident then includes those days, which
were stored as healthy.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from heliowatch.reporting.reviews import Reviewed

_LEAST_KWH = 0.01


def earlier_losses(
    lossy: pd.DataFrame, incidents: Sequence[Reviewed], charged: pd.DataFrame
) -> dict[Reviewed, float]:
    """The kWh a day that each incident lost from its first day until it was opened.

    `lossy` has every inverter-day with a loss in the incidents' lifetimes, and `charged` are its
    `charges`. Where such a day does not name its incidents, another may have been charged.
    """
    booked = charged.groupby("incident")["lost_kwh"].sum().to_dict()
    unnamed = lossy[~lossy["losses"].map(bool).astype(bool)].groupby("plant")["day"].max().to_dict()
    return {
        one: left / (one.opened_on - one.first).days
        for number, one in enumerate(incidents)
        if one.first < one.opened_on
        and not (one.plant in unnamed and unnamed[one.plant] >= one.first)
        and (left := one.lost_kwh - booked.get(number, 0.0)) >= _LEAST_KWH
    }


def backdated(
    days: pd.DataFrame, earlier: Mapping[Reviewed, float], plant_kw: Mapping[str, float]
) -> pd.DataFrame:
    """`days` with those losses, shared among inverters by rating and among days by energy."""
    if not earlier:
        return days
    losses, added = days["losses"].tolist(), np.zeros(len(days))
    day, rating = days["day"].to_numpy(), days["dc_kw"].fillna(0).to_numpy()
    energy = days["energy_kwh"].fillna(0).to_numpy()
    has_data = days["energy_kwh"].notna().to_numpy()
    of_inverter = days.groupby(["plant", "device"]).indices
    devices: dict[str, list[str]] = {}
    for plant, device in of_inverter:  # type: ignore[misc]
        devices.setdefault(plant, []).append(device)
    for one, daily_kwh in earlier.items():
        for device in devices.get(one.plant, []) if one.device == "" else [one.device]:
            rows = of_inverter.get((one.plant, device), np.empty(0, int))
            rows = rows[(day[rows] >= one.first) & (day[rows] < one.opened_on)]
            rows = rows[has_data[rows]]
            if not energy[rows].any():
                continue
            share = 1 if one.device else rating[rows[0]] / plant_kw[one.plant]
            kwh = daily_kwh * len(rows) * share * energy[rows] / energy[rows].sum()
            added[rows] += kwh
            for row, part in zip(rows, kwh, strict=True):
                losses[row] = [*losses[row], ((one.device, one.symptom, one.opened_on), part)]
    lost = days["lost_kwh"].fillna(0) + added
    # A loss that the peers share is also missing from the energy that they lead one to expect.
    expected = days["expected_kwh"].mask(added > 0, np.fmax(days["expected_kwh"], energy + lost))
    return days.assign(losses=pd.Series(losses, days.index), lost_kwh=lost, expected_kwh=expected)
