"""Draft the settings that a source's values call for: its unit, its sign and its clock."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from heliowatch.domain.units import unit_name
from heliowatch.fleet import Plant
from heliowatch.ingest.draft.site import Site
from heliowatch.ingest.draft.survey import Group
from heliowatch.ingest.timestamps.zones import zone_offsets

LARGEST_INVERTER_KW = 5000
"""Numbers with no unit that go beyond this are more often watts than a whole plant's kW."""
LARGEST_PLANT_KW = 200_000
"""Beyond this even a header that says kW is doubted."""

ClockCheck = Callable[[Plant, pd.DataFrame, bool], dict[str, Any]]
"""From samples in UTC, and whether their files state offsets, to the keys that fit the sun."""


def draft_unit(group: Group) -> str:
    """Set the source's `units` if its power needs them, convert it, and say why."""
    power = group.samples()["power_ac"].dropna()
    if power.empty:
        return ""
    low, high = power.quantile([0.005, 0.995])
    # A night's draw is far smaller than the production, and a battery also discharges.
    negative = -low > 20 * max(high, 0) and power.quantile(0.1) < 0.2 * low < power.quantile(0.9)
    peak = -low if negative else high
    unstated = "power_ac" in group.assumed
    largest = LARGEST_INVERTER_KW if unstated else LARGEST_PLANT_KW
    watts = peak > largest and group.unit.factor == 1
    if not (negative or watts):
        return ""
    stated = group.unit.factor
    factor = (-1 if negative else 1) * (1e-3 if watts else stated)
    sign = "-1 " if negative else ""
    group.settings["units"] = {"power_ac": sign + unit_name(group.unit.quantity, abs(factor))}
    if watts and "power_dc" in group.assumed:
        group.settings["units"]["power_dc"] = "W"
    for rows in group.outputs.values():
        rows["power_ac"] *= factor / stated
    reasons = ["its production is negative"] * bool(negative)
    reasons += [f"its peak would be {peak / 1000:,.0f} MW; remove this if it is"] * bool(watts)
    return " and ".join(reasons)


def draft_clock(group: Group, site: Site, check: ClockCheck) -> None:
    """Add the source's zone or shifts, if the sun shows that it needs them."""
    rows = group.samples().dropna(subset="power_ac")
    if rows.empty:
        return
    wall = rows["timestamp"].to_numpy("datetime64[s]").astype(np.int64)
    local = zone_offsets(wall, pd.factorize(rows["device"])[0], site.timezone)[0]
    offset = np.where(rows["utc_offset"].isna(), local, rows["utc_offset"]).astype(np.int64)
    moments = pd.DatetimeIndex((wall - offset).astype("datetime64[s]"), tz="UTC")
    inverters = [{"id": "any", "dc_kw": 1}]
    plant = Plant.model_validate({"id": "draft", "inverters": inverters, **vars(site)})
    samples = rows[["device", "power_ac"]].assign(timestamp=moments)
    found = check(plant, samples, rows["utc_offset"].notna().any())
    hourly = rows.groupby("device")["timestamp"].diff().median() == pd.Timedelta(hours=1)
    if hourly and [shift["minutes"] for shift in found.get("clock_shifts", [])] == [-60]:
        first = found["clock_shifts"][0]["since"] <= rows["timestamp"].min().date()
        found = {"stamps": "end"} if first else found
    group.settings |= found
