"""Yield, performance ratio and availability, from summed accounts."""

import numpy as np
import pandas as pd

from heliowatch.reporting.accounts import HOURS, LOSSES

FIGURES = {
    "dc_kw": "The rating of the modules in service, as a mean over the scanned days.",
    "energy_kwh": "The energy produced.",
    "expected_kwh": "What a healthy inverter would have produced, without `unmeasured_kwh`.",
    **{column: f"Lost to {cause.replace('_', ' ')}." for cause, column in LOSSES.items()},
    LOSSES["planned"]: "Lost to planned work.",
    "residual_kwh": "Expected less energy less all losses. It may be negative.",
    "unmeasured_kwh": "Expected while no data came and no outage was open.",
    "down_kwh": "The part of the losses and the residual that fell in `hours_down`.",
    "specific_yield": "kWh per kWp.",
    "performance_ratio": "Energy over rating times insolation, from 0 to 1.",
    "corrected_performance_ratio": "The same, corrected to a module temperature of 25 °C.",
    "availability_time": "Available hours over all hours but the unknown, from 0 to 1.",
    "availability_energy": "The share of expected energy not lost to downtime or curtailment.",
    "technical_availability_time": "Without grid outages, curtailment and planned work.",
    "technical_availability_energy": "Without grid outages, curtailment and planned work.",
    "unknown_share": "Unknown hours over all hours in which production was expected.",
    HOURS["available"]: "Producing, or under snow. Plants weigh their inverters by rating.",
    HOURS["down"]: "No production, for a reason within the plant.",
    HOURS["grid"]: "No production during a grid outage.",
    HOURS["curtailed"]: "Curtailed to zero.",
    HOURS["planned"]: "No production during planned work.",
    HOURS["unknown"]: "The data does not show whether it was available.",
    "inverter_days": "How many were scanned.",
    "assessed_days": "How many of them were assessed.",
    "estimated_days": "How many of them have hours estimated from their daily energy.",
    "coverage": "The share of the month's daylight with data, from 0 to 1.",
    HOURS["excluded"]: "Within an exclusion, whatever the inverter did.",
    "excluded_kwh": "Expected within exclusions, or below the contract's irradiance threshold.",
    "grid_kwh": "What was lost in `hours_grid`.",
    "curtailed_kwh": "What was lost to curtailment, outside exclusions.",
    "planned_kwh": "What was lost to planned work, outside exclusions.",
    "insolation": "In the plane of the array, in kWh/m².",
    "satellite_share": "The share of the insolation that comes from a weather service.",
    "billed_kwh": "What the plant's meter measured, or else the energy produced.",
    "metered_share": "The share of the billed energy that the meter measured.",
    "revenue": "The billed energy at each day's price.",
    "revenue_lost": "The incidents' losses at each day's price.",
    "budget_kwh": "The plant's budget for the days scanned.",
    "adjusted_budget_kwh": "The same, at the insolation that those days had.",
    "budget_insolation": "For the days whose insolation is known, in kWh/m².",
    "budget_performance_ratio": "The budget's, from 0 to 1.",
}
"""The columns of `figures`, with their meaning."""
COUNTS = ("inverter_days", "assessed_days", "estimated_days")
_NEED_EXPECTED = (
    *("expected_kwh", "residual_kwh", "revenue_lost"),
    *("down_kwh", "grid_kwh", "curtailed_kwh", "planned_kwh", "excluded_kwh"),
)


def by_inverter(accounts: pd.DataFrame) -> pd.DataFrame:
    """Sums by `plant` and `device`. A sum of nothing but unknowns is unknown."""
    groups = accounts.groupby(["plant", "device"])
    return groups.sum(min_count=1).assign(dc_kw=groups["dc_kw"].mean())


def together(inverters: pd.DataFrame, groups: pd.Index) -> pd.DataFrame:
    """Sums of `by_inverter` for plants or the fleet. Hours are means, weighted by rating."""
    of = {str(name): values.to_numpy(float) for name, values in inverters.items()}
    rating, service, hours = (
        of["dc_kw"],
        of["service"],
        [*HOURS.values(), "daylight_hours", "covered_hours"],
    )
    # An inverter that has left fleet.yaml keeps its energy, but has no rating.
    weight = inverters["dc_kw"].fillna(inverters["dc_kw"].mean()).fillna(1.0).to_numpy()
    rated = ~np.isnan(rating + of["energy_kwh"])
    of |= {name: of[name] * weight for name in hours} | {
        "weight": weight * service,
        "dc_kw": rating * service,
        "yield_kwh": np.where(rated, of["energy_kwh"], np.nan),
        "yield_kw": np.where(rated, rating * service, np.nan),
    }
    sums = pd.DataFrame(of).groupby(groups, sort=False).sum(min_count=1)
    sums.loc[:, hours] = sums[hours].div(sums["weight"], axis=0)
    return sums


def over_months(months: pd.DataFrame) -> pd.DataFrame:
    """One row from a plant's `together` of several months."""
    sums = months.sum(min_count=1)
    sums[["dc_kw", "yield_kw"]] = months[["dc_kw", "yield_kw"]].mean()
    # A month that cannot be adjusted for the weather counts as it was budgeted.
    if months["adjusted_budget_kwh"].notna().any():
        sums["adjusted_budget_kwh"] = (
            months["adjusted_budget_kwh"].fillna(months["budget_kwh"]).sum()
        )
    return sums.to_frame().T


def figures(sums: pd.DataFrame) -> pd.DataFrame:
    """The columns of `FIGURES`, for each row of `by_inverter` or `together`."""

    of = {str(name): values.to_numpy(float) for name, values in sums.items()}

    def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
        return top / np.where(bottom > 1e-9, bottom, np.nan)

    available, down, unknown = (of[HOURS[state]] for state in ("available", "down", "unknown"))
    hours = np.sum([of[column] for state, column in HOURS.items() if state != "excluded"], axis=0)
    # Where no day was assessed, the expected energy only repeats the measured.
    for name in [*LOSSES.values(), *_NEED_EXPECTED]:
        of[name] = np.where(of["assessed_days"] > 0, of[name], np.nan)
    expected = of["expected_kwh"] - of["excluded_kwh"]
    excused = of["grid_kwh"] + of["curtailed_kwh"] + of["planned_kwh"]
    of |= {
        "specific_yield": ratio(
            of.get("yield_kwh", of["energy_kwh"]), of.get("yield_kw", of["dc_kw"])
        ),
        "performance_ratio": ratio(of["sensed_kwh"], of["rated_kwh"]),
        "corrected_performance_ratio": ratio(of["corrected_sensed_kwh"], of["corrected_rated_kwh"]),
        "availability_time": ratio(available, hours - unknown).clip(0, 1),
        "availability_energy": (1 - ratio(of["down_kwh"] + excused, expected)).clip(0, 1),
        "technical_availability_time": ratio(available, available + down),
        "technical_availability_energy": (1 - ratio(of["down_kwh"], expected - excused)).clip(0, 1),
        "unknown_share": ratio(unknown, hours),
        "coverage": ratio(of["covered_hours"], of["daylight_hours"]),
        "satellite_share": ratio(of["satellite_insolation"], of["sensed_insolation"]),
        "metered_share": ratio(of["metered_kwh"], of["billed_kwh"]),
        "budget_performance_ratio": ratio(of["budget_kwh"], of["budget_rated_kwh"]),
        **{name: of[name].astype(int) for name in COUNTS},
    }
    return pd.DataFrame({name: of[name] for name in FIGURES}, sums.index)
