"""Account for each inverter-day's energy and hours, in columns that can be summed.

The classes of time follow the information categories of IEC TS 63019: forced outage (`down`),
requested shutdown (`curtailed`), out of electrical specification (`grid`), scheduled maintenance
(`planned`) and information unavailable (`unknown`).
"""

from functools import cached_property

import numpy as np
import pandas as pd

from heliowatch.diagnosis.causes import CAUSES
from heliowatch.reporting.profiles import DUE_STATES, Marks, counted_parts
from heliowatch.reporting.spreading import LOSS_CAUSES, STOPS
from heliowatch.upgrade.day_totals import daylight_shares

LOSSES = {cause: f"lost_{cause}_kwh" for cause in [*LOSS_CAUSES, "planned"]}
HOURS = {
    state: f"hours_{state}"
    for state in ("available", "down", "grid", "curtailed", "planned", "unknown", "excluded")
}
FORETELLING = ("overheating", "anomaly", "conversion_loss")
"""An outage that one of these foretold stays in its incident."""
_OUTAGE_SHARE = 0.5
"""Such an incident is an outage on a day when it cost this share of the energy not produced."""

_CLASS, _NONE = {state: number for number, state in enumerate(HOURS)}, -1
_MEASURED_HOURS = [f"hours_{state.name.lower()}" for state in DUE_STATES]


def accounts(days: pd.DataFrame, bookings: pd.DataFrame, marks: Marks) -> pd.DataFrame:
    """A row for each row of `days`. Expected less energy equals the losses plus the residual.

    `days` and `bookings` are the ledger's. The days also have the columns of `with_service` and
    of `with_counted`. A booking is `logged` if the logbook has the times of its grid outage.
    """
    day = _Days(days, bookings)
    hours = _measured_hours(day)
    parts = counted_parts(hours, marks)
    assessed, whole = (days["status"] != "not_assessed").to_numpy(), hours.sum(axis=0)
    with_data = np.where(
        whole > 0, 1 - hours[-1] / whole.clip(1e-9), ~np.isnan(day["measured_kwh"])
    )
    times = _hours(day, parts) | {
        "daylight_hours": day["daylight"],
        "covered_hours": day["daylight"] * with_data,
    }
    return pd.DataFrame(
        {
            **{name: days[name] for name in ("plant", "device", "dc_kw", "service")},
            "inverter_days": (assessed | (day["serving"] > 0)).astype(int),
            "assessed_days": assessed.astype(int),
            "estimated_days": days["hours_producing"].isna().astype(int),
            **_energy(day, parts),
            **{name: values * day["serving"] for name, values in times.items()},
            **_insolation(day, parts),
        }
    )


class _Days:
    """Columns as arrays, and what the reviewed incidents say of each day."""

    def __init__(self, days: pd.DataFrame, bookings: pd.DataFrame) -> None:
        self._days, self._lost_kwh = days, bookings["lost_kwh"].to_numpy()
        self._arrays: dict[str, np.ndarray] = {}
        self._rows = bookings["row"].to_numpy()
        cause, diagnosed = (bookings[name].to_numpy(str) for name in ("cause", "diagnosed"))
        equipment = [name for name, one in CAUSES.items() if one.category == "equipment"]
        # Beyond the logged time of a grid outage, the plant itself failed to produce.
        logged = bookings["logged"].to_numpy(bool)
        outage = (
            (cause == "outage") | ((diagnosed == "outage") & np.isin(cause, equipment)) | logged
        )
        self.vouched = days["vouched"].to_numpy(bool)
        self.estimated = self.has(bookings["estimated"].to_numpy())

        # Without interval totals, only the loss of most of a day shows an outage.
        idle_kwh = np.where(
            np.isnan(self["stopped_kwh"]),
            self["expected_kwh"],
            self["stopped_kwh"] + self["missing_kwh"],
        )
        stood_still = ~(self["hours_stopped"] + self["hours_idle"] + self["hours_missing"] == 0)
        foretold_kwh = self.lost(np.isin(cause, FORETELLING) & ~outage)
        foretold = stood_still & (foretold_kwh > 0) & (foretold_kwh >= _OUTAGE_SHARE * idle_kwh)
        self.in_outage = self.has(outage) | foretold
        self.outage_kwh = self.lost(outage) + foretold * foretold_kwh
        self.grid_kwh = self.lost((cause == "grid_outage") & ~logged)
        self.causes = {name: self.lost(cause == name) for name in LOSSES}
        self.open = {name: self.has((cause == name) & ~logged) for name in CAUSES}
        self.disbelieved = self.has(np.isin(diagnosed, STOPS) & ~np.isin(cause, LOSS_CAUSES))
        """An operator says that the zeros were wrong."""

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._arrays:
            self._arrays[name] = self._days[name].to_numpy(float)
        return self._arrays[name]

    def has(self, chosen: np.ndarray) -> np.ndarray:
        return np.bincount(self._rows[chosen], minlength=len(self._days)) > 0

    def lost(self, chosen: np.ndarray) -> np.ndarray:
        kwh = np.where(chosen, self._lost_kwh, 0.0)
        return np.bincount(self._rows, kwh, len(self._days)).astype(float)

    @cached_property
    def stops(self) -> np.ndarray:
        """The class of time to which a stop on each day belongs, if an incident gives one."""
        reasons = {
            "down": self.in_outage,
            "grid": self.open["grid_outage"],
            "curtailed": self.open["curtailment"],
            "available": self.open["snow"],
            "unknown": self.disbelieved,
        }
        return np.select(list(reasons.values()), [_CLASS[state] for state in reasons], _NONE)


def _energy(day: _Days, parts: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    lost, measured = day["lost_kwh"], day["counted_kwh"]
    energy = np.nan_to_num(measured)
    planned = np.nan_to_num(day["planned_kwh"]) * (day["serving"] > 0)
    # Planned work on an inverter that is already down costs nothing more.
    spare = np.nan_to_num(day["expected_kwh"] - energy - lost).clip(0)
    planned = np.where(lost > 0, np.minimum(planned, spare), planned)
    explained, without_data = energy + lost + planned, np.isnan(day["energy_kwh"])
    unknown = np.isnan(day["expected_kwh"]) | (day.vouched & without_data) | (day["serving"] == 0)
    expected = np.where(unknown, explained, day["expected_kwh"])
    # A loss that the peers share is also missing from the energy that they lead one to expect.
    expected = np.where((planned > 0) | day.estimated, np.maximum(expected, explained), expected)

    # What was expected while no data came is neither produced nor lost, as far as anyone knows.
    missing = np.where(without_data, np.inf, np.nan_to_num(day["missing_kwh"]) * ~day.vouched)
    unmeasured = np.minimum(missing, (expected - explained).clip(0))
    expected = expected - unmeasured
    residual = expected - explained
    # A stop too short for an incident stays in the residual, but the inverter was unavailable.
    brief = np.minimum(np.nan_to_num(day["stopped_kwh"]), residual.clip(0)) * (day.stops == _NONE)
    down = day.outage_kwh + brief
    excluded = (expected + unmeasured) * (1 - parts["expected"])
    excluded -= unmeasured * (1 - parts["missing"])
    amounts = {
        "energy_kwh": energy,
        "expected_kwh": expected,
        **{LOSSES[cause]: kwh for cause, kwh in (day.causes | {"planned": planned}).items()},
        "residual_kwh": residual,
        "down_kwh": down * parts["stops"],
        "grid_kwh": day.grid_kwh * parts["stops"] + (day.grid_kwh + down) * parts["grid_stops"],
        "curtailed_kwh": day.causes["curtailment"] * parts["shortfall"],
        "planned_kwh": planned * parts["planned"],
        "excluded_kwh": np.minimum(excluded.clip(0), expected),
        "revenue": energy * day["price"],
        "revenue_lost": lost * day["price"],
    }
    known = ~np.isnan(measured) | (expected > 0) | (lost > 0)
    return {name: np.where(known, kwh, np.nan) for name, kwh in amounts.items()} | {
        "unmeasured_kwh": np.where(np.isnan(day["expected_kwh"]), np.nan, unmeasured)
    }


def _hours(day: _Days, parts: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    producing, planned, stopped, idle, missing = parts["hours"]
    stops = day.stops
    gaps = np.where(day.in_outage | day.open["grid_outage"], stops, _CLASS["unknown"])
    classes = [
        (producing, _CLASS["available"]),
        (planned, _CLASS["planned"]),
        (stopped, np.where(stops == _NONE, _CLASS["down"], stops)),
        (idle, np.where(stops == _NONE, _CLASS["unknown"], stops)),
        (missing, np.where(day.vouched, _CLASS["available"], gaps)),
        (parts["grid_hours"], _CLASS["grid"]),
        (parts["excluded_hours"], _CLASS["excluded"]),
    ]
    return {
        column: np.sum([hours * (belongs == _CLASS[state]) for hours, belongs in classes], axis=0)
        for state, column in HOURS.items()
    }


def _measured_hours(day: _Days) -> np.ndarray:
    """Days without interval totals are shared out by their energies."""
    measured = np.array([day[name] for name in _MEASURED_HOURS])
    if not np.isnan(measured).any():
        return measured
    shares = daylight_shares(day["energy_kwh"], day["expected_kwh"], day.outage_kwh + day.grid_kwh)
    return np.where(np.isnan(measured), shares * day["daylight"], measured)


def _insolation(day: _Days, parts: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The terms of the performance ratio. A gap counts only where it was an outage."""
    stood_still = (day.in_outage | day.open["grid_outage"]) & ~day.vouched
    left_out = np.nan_to_num(day["missing_insolation"]) * ~stood_still * parts["missing"]
    insolation = np.where(day["serving"] > 0, day["insolation"], np.nan)
    rated = (insolation * parts["insolation"] - left_out).clip(0) * day["dc_kw"]
    corrected, sensed = rated * day["temperature_factor"], day["sensed_kwh"] * parts["production"]
    return {
        "insolation": insolation,
        "sensed_insolation": insolation,
        "satellite_insolation": np.nan_to_num(day["satellite_insolation"]) + 0 * insolation,
        "rated_kwh": rated,
        "sensed_kwh": np.where(np.isnan(rated), np.nan, sensed),
        "corrected_rated_kwh": corrected,
        "corrected_sensed_kwh": np.where(np.isnan(corrected), np.nan, sensed),
    }
