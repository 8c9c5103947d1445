"""Account for each inverter-day's energy and hours, in columns that can be summed.

The classes of time follow the information categories of IEC TS 63019: forced outage (`down`),
requested shutdown (`curtailed`), out of electrical specification (`grid`), scheduled maintenance
(`planned`) and information unavailable (`unknown`).
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from heliowatch.diagnosis.causes import CAUSES
from heliowatch.reporting.intervals import MIN_ELEVATION
from heliowatch.reporting.reviews import Reviewed, charges, is_loss

LOSSES = {cause: f"lost_{cause}_kwh" for cause in [*filter(is_loss, CAUSES), "planned"]}
HOURS = {
    state: f"hours_{state}"
    for state in ("available", "down", "grid", "curtailed", "planned", "unknown")
}
FORETELLING = ("overheating", "anomaly", "conversion_loss")
"""An outage that one of these foretold stays in its incident."""
_OUTAGE_SHARE = 0.5
"""Such an incident is an outage on a day when it cost this share of the energy not produced."""

_CLASS, _NONE = {state: number for number, state in enumerate(HOURS)}, -1
_MEASURED_HOURS = [f"hours_{n}" for n in ("producing", "planned", "stopped", "idle", "missing")]


def accounts(days: pd.DataFrame, incidents: Sequence[Reviewed]) -> pd.DataFrame:
    """A row for each row of `days`. Expected less energy equals the losses plus the residual.

    `days` has the stored columns of each assessment, and `dc_kw`, `latitude`, `in_maintenance`
    (a window of fleet.yaml covers it) and `counted_kwh` (from `counter.counted_energy`).
    """
    gaps = days[["hours_stopped", "hours_idle", "hours_missing"]].sum(axis=1) > 0
    troubled = gaps | (days["cause"] != "") | (days["lost_kwh"] > 0) | days["energy_kwh"].isna()
    day = _Days(days, charges(days[troubled], incidents))
    energy = _energy(day)
    return pd.DataFrame(
        {
            **{name: days[name] for name in ("plant", "device", "dc_kw")},
            "inverter_days": 1,
            "assessed_days": (days["status"] != "not_assessed").astype(int),
            "estimated_days": days["hours_producing"].isna().astype(int),
            **energy,
            **_hours(day),
            **_insolation(day),
        }
    )


class _Days:
    """Columns as arrays, and what the reviewed incidents say of each day."""

    def __init__(self, days: pd.DataFrame, charged: pd.DataFrame) -> None:
        self._days, self._lost_kwh = days, charged["lost_kwh"].to_numpy()
        self._arrays: dict[str, np.ndarray] = {}
        self._rows = days.index.get_indexer(pd.Index(charged["row"]))
        cause, diagnosed = (charged[name].to_numpy(str) for name in ("cause", "diagnosed"))
        equipment = [name for name, one in CAUSES.items() if one.category == "equipment"]
        outage = (cause == "outage") | ((diagnosed == "outage") & np.isin(cause, equipment))
        self.counted = ~np.isnan(self["counted_kwh"])
        self.in_maintenance = days["in_maintenance"].to_numpy(bool)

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
        self.outage_kwh = {
            name: self.lost((cause == name) & outage)
            + foretold * self.lost((cause == name) & np.isin(cause, FORETELLING) & ~outage)
            for name in equipment
        }
        self.causes = {name: self.lost(cause == name) for name in LOSSES}
        self.open = {name: self.has(cause == name) for name in CAUSES}
        stop = np.isin(diagnosed, ["outage", "grid_outage"])
        self.disbelieved = self.has(stop & ~np.isin(cause, list(LOSSES)))
        """An operator says that the zeros were wrong."""
        self.gap_was = {
            name: self.has((cause == name) & (diagnosed == "data_gap"))
            | (self.open[name] & np.isnan(self["energy_kwh"]) & ~(self["lost_kwh"] > 0))
            for name in ("outage", "grid_outage")
        }
        """A data gap that an operator or a later scan found to be an outage."""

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
            "planned": self.in_maintenance,
            "down": self.in_outage,
            "grid": self.open["grid_outage"],
            "curtailed": self.open["curtailment"],
            "available": self.open["snow"],
            "unknown": self.disbelieved,
        }
        return np.select(list(reasons.values()), [_CLASS[state] for state in reasons], _NONE)

    def daylight(self) -> np.ndarray:
        """Hours with the sun above `MIN_ELEVATION`, by Cooper's declination."""
        number = pd.DatetimeIndex(self._days["day"]).day_of_year.to_numpy()
        declination = np.radians(23.45) * np.sin(2 * np.pi * (284 + number) / 365)
        latitude = np.radians(self["latitude"])
        height = np.sin(np.radians(MIN_ELEVATION)) - np.sin(latitude) * np.sin(declination)
        return 24 / np.pi * np.arccos((height / np.cos(latitude) / np.cos(declination)).clip(-1, 1))


def _energy(day: _Days) -> dict[str, np.ndarray]:
    losses, down = dict(day.causes), sum(day.outage_kwh.values())
    lost = sum(losses.values())
    measured = np.fmax(np.fmax(day["energy_kwh"], day["measured_kwh"]), day["counted_kwh"])
    energy, planned = np.nan_to_num(measured), np.nan_to_num(day["planned_kwh"])
    # Planned work on an inverter that is already down costs nothing more.
    spare = np.nan_to_num(day["expected_kwh"] - energy - lost).clip(0)
    planned = np.where(lost > 0, np.minimum(planned, spare), planned)
    explained = energy + lost + planned
    expected = np.where(np.isnan(day["expected_kwh"]) | day.counted, explained, day["expected_kwh"])
    expected = np.where(planned > 0, np.maximum(expected, explained), expected)

    # What was expected while no data came is neither produced nor lost, as far as anyone knows.
    missing = np.where(np.isnan(day["energy_kwh"]), np.inf, np.nan_to_num(day["missing_kwh"]))
    unmeasured = np.minimum(missing, (expected - explained).clip(0))
    for cause, corrected in day.gap_was.items():
        losses[cause] = losses[cause] + unmeasured * corrected
        down = down + unmeasured * corrected * (cause == "outage")
        unmeasured = unmeasured * ~corrected
    expected = expected - unmeasured

    for cause, kwh in day.outage_kwh.items():
        moved = np.where(day.in_maintenance, losses[cause] if cause == "outage" else kwh, 0)
        losses[cause], planned = losses[cause] - moved, planned + moved
    losses["planned"] = planned
    residual = expected - energy - sum(losses.values())
    # A stop too short for an incident stays in the residual, but the inverter was unavailable.
    brief = np.minimum(np.nan_to_num(day["stopped_kwh"]), residual.clip(0)) * (day.stops == _NONE)
    known = ~np.isnan(measured) | (expected > 0)
    amounts = {
        "energy_kwh": energy,
        "expected_kwh": expected,
        **{LOSSES[cause]: kwh for cause, kwh in losses.items()},
        "residual_kwh": residual,
        "down_kwh": down * ~day.in_maintenance + brief,
    }
    return {name: np.where(known, kwh, np.nan) for name, kwh in amounts.items()} | {
        "unmeasured_kwh": np.where(np.isnan(day["expected_kwh"]), np.nan, unmeasured)
    }


def _hours(day: _Days) -> dict[str, np.ndarray]:
    producing, planned, stopped, idle, missing = _measured_hours(day)
    stops = day.stops
    gaps = np.where(day.in_outage | day.open["grid_outage"], stops, _CLASS["unknown"])
    classes = [
        (producing, _CLASS["available"]),
        (planned, _CLASS["planned"]),
        (stopped, np.where(stops == _NONE, _CLASS["down"], stops)),
        (idle, np.where(stops == _NONE, _CLASS["unknown"], stops)),
        (missing, np.where(day.counted, _CLASS["available"], gaps)),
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
    stopped_kwh = sum(day.outage_kwh.values()) + day.causes["grid_outage"]
    stopped = (stopped_kwh / np.fmax(day["expected_kwh"], 1e-9)).clip(0, 1)
    has_data, none = ~np.isnan(day["energy_kwh"]), np.zeros(len(stopped))
    nothing = (day["energy_kwh"] == 0) & (stopped == 0)
    shares = [has_data * ~nothing * (1 - stopped), none, has_data * stopped, nothing, ~has_data]
    return np.where(np.isnan(measured), np.array(shares) * day.daylight(), measured)


def _insolation(day: _Days) -> dict[str, np.ndarray]:
    """The terms of the performance ratio. A gap counts only where it was an outage."""
    stood_still = (day.in_outage | day.open["grid_outage"]) & ~day.counted
    insolation = day["insolation"] - np.nan_to_num(day["missing_insolation"]) * ~stood_still
    rated = insolation * day["dc_kw"]
    corrected = rated * day["temperature_factor"]
    return {
        "rated_kwh": rated,
        "sensed_kwh": np.where(np.isnan(rated), np.nan, day["sensed_kwh"]),
        "corrected_rated_kwh": corrected,
        "corrected_sensed_kwh": np.where(np.isnan(corrected), np.nan, day["sensed_kwh"]),
    }
