"""The monthly figures of inverters, plants and the fleet, with operators' reviews applied."""

from collections.abc import Sequence
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd
import sqlalchemy as sa

from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY, days_between, month_end, months_between
from heliowatch.pipeline.queries.losses import before_opening, reviewed
from heliowatch.pipeline.workspace import Workspace
from heliowatch.reporting import counter
from heliowatch.reporting.accounts import accounts
from heliowatch.reporting.backdating import backdated
from heliowatch.reporting.figures import FIGURES, by_inverter, figures, together
from heliowatch.reporting.reviews import Reviewed
from heliowatch.storage import tables
from heliowatch.storage.records import assessments, scores

Level = Literal["inverter", "plant", "fleet"]
MONTH_COLUMNS = ("plant", "device", "month", *FIGURES)

_COLUMN = tables.assessments.c
_UNUSED = ("reason", "reference", "smallest_loss", "counter_first", "counter_last")
_COUNTER_REACH = 62 * DAY
"""How far beyond the month a gap may start or end, for a counter to bridge it."""


def scanned_months(
    workspace: Workspace, plants: Sequence[Plant], first: date = date.min, last: date = date.max
) -> list[date]:
    """The first day of each month of the period that lies within some plant's scans."""
    scans = tables.scans.c
    query = sa.select(scans.first_day, scans.last_day).where(scans.plant.in_(_ids(plants)))
    with workspace.db.read() as connection:
        spans = connection.execute(query.where(scans.last_day.is_not(None)).distinct()).all()
    months = (months_between(max(start, first), min(end, last)) for start, end in spans)
    return sorted(set().union(*months))


def row_count(
    workspace: Workspace, plants: Sequence[Plant], month: date, by: Level, device: str | None = None
) -> int:
    """How many rows `Month.rows` has, without working them out."""
    keys = [_COLUMN.plant, _COLUMN.device] if by == "inverter" else [_COLUMN.plant]
    found = sa.select(*keys).where(*_within(plants, month, device)).distinct().subquery()
    with workspace.db.read() as connection:
        count = connection.execute(sa.select(sa.func.count()).select_from(found)).scalar_one()
    return min(count, 1) if by == "fleet" else count


class Month:
    """`month` is its first day."""

    def __init__(
        self, workspace: Workspace, plants: Sequence[Plant], month: date, device: str | None = None
    ) -> None:
        self.workspace, self.plants = workspace, plants
        self.first, self.last = month, month_end(month)
        names = [column.name for column in _COLUMN if column.name not in _UNUSED]
        with workspace.db.read() as connection:
            days = assessments.find(connection, names, *_within(plants, month, device))
        self.days: list[date] = sorted(set(days["day"]))
        """Those that were scanned."""
        incidents = reviewed(workspace, _ids(plants), self.first, self.last)
        days = with_insolation(workspace, plants, self._with_fleet(days), incidents)
        days["counted_kwh"] = self._counted(days)
        ratings = {plant.id: sum(one.dc_kw for one in plant.inverters) for plant in plants}
        days = backdated(days, before_opening(workspace, incidents, self.first, device), ratings)
        self._accounts = accounts(days, incidents)
        self._day = days["day"]
        self._inverters = by_inverter(self._accounts)

    def rows(self, by: Level = "inverter") -> pd.DataFrame:
        """`MONTH_COLUMNS`. `device` is empty for a plant, and `plant` too for the fleet."""
        sums = self._inverters
        plants, devices = sums.index.get_level_values(0), sums.index.get_level_values(1)
        if by != "inverter":
            sums = together(sums, plants if by == "plant" else pd.Index([""] * len(sums)))
            plants, devices = sums.index, ""
        names = pd.DataFrame({"plant": plants, "device": devices, "month": f"{self.first:%Y-%m}"})
        return pd.concat([names, figures(sums).reset_index(drop=True)], axis=1)

    def daily(self) -> pd.DataFrame:
        """`energy_kwh` and `expected_kwh` by day."""
        energies = self._accounts[["energy_kwh", "expected_kwh"]]
        return energies.groupby(self._day).sum(min_count=1)

    def _with_fleet(self, days: pd.DataFrame) -> pd.DataFrame:
        ratings = {(p.id, one.id): one.dc_kw for p in self.plants for one in p.inverters}
        keys = zip(days["plant"].tolist(), days["device"].tolist(), strict=True)
        in_maintenance = np.zeros(len(days), bool)
        for window in self.workspace.fleet.maintenance:
            if window.start <= self.last and window.end >= self.first:
                rows = zip(days["plant"], days["device"], days["day"], strict=True)
                in_maintenance |= np.array([window.covers(*row) for row in rows], bool)
        return days.assign(
            dc_kw=np.array([ratings.get(key, np.nan) for key in keys], float),
            latitude=days["plant"].map({plant.id: plant.latitude for plant in self.plants}),
            in_maintenance=in_maintenance,
        )

    def _counted(self, days: pd.DataFrame) -> pd.Series:
        counted = pd.Series(np.nan, days.index)
        gaps = days[days["measured_kwh"].isna() & (days["hours_missing"] > 0)]
        if gaps.empty:
            return counted
        around = (
            _COLUMN.plant.in_(set(gaps["plant"])),
            _COLUMN.day.between(self.first - _COUNTER_REACH, self.last + _COUNTER_REACH),
            _COLUMN.device.in_(set(gaps["device"])),
        )
        with self.workspace.db.read() as connection:
            has_counter = sa.exists().where(*around, _COLUMN.counter_last.is_not(None))
            if not connection.scalar(sa.select(has_counter)):
                return counted
            context = assessments.find(connection, counter.COLUMNS, *around)
        histories = context.groupby(["plant", "device"])
        for key, gap in gaps.groupby(["plant", "device"]):
            history = histories.get_group(key)
            kwh = counter.counted_energy(history, gap["dc_kw"].iloc[0]).set_axis(history["day"])
            counted[gap.index] = kwh.reindex(gap["day"]).to_numpy()
        return counted


def with_insolation(
    workspace: Workspace, plants: Sequence[Plant], days: pd.DataFrame, incidents: list[Reviewed]
) -> pd.DataFrame:
    """Fill in the insolation of days without interval totals, and void that of a faulty sensor."""
    days = days.copy()
    for plant, old in days[days["hours_producing"].isna()].groupby("plant"):
        with workspace.db.read() as connection:
            daily = scores.read(
                connection, str(plant), "performance_ratio", old["day"].min(), old["day"].max()
            )
        keys = pd.MultiIndex.from_frame(old[["day", "device"]])
        found = daily.reindex(index=keys, columns=["insolation_kwh_m2", "energy_kwh"])
        days.loc[old.index, ["insolation", "sensed_kwh"]] = found.to_numpy(float)
    inverters = {plant.id: plant.inverters for plant in plants}
    for fault in (one for one in incidents if one.cause == "sensor_fault"):
        users = [
            one.id
            for one in inverters[fault.plant]
            if one.sensor is None or fault.device in ("", one.id, one.sensor)
        ]
        served = (days["plant"] == fault.plant) & days["device"].isin(users)
        days.loc[served & days["day"].between(fault.first, fault.last), "insolation"] = np.nan
    return days


def _ids(plants: Sequence[Plant]) -> list[str]:
    return [plant.id for plant in plants]


def _within(
    plants: Sequence[Plant], month: date, device: str | None
) -> Sequence[sa.ColumnElement[bool]]:
    found = [_COLUMN.plant.in_(_ids(plants)), _COLUMN.day.between(month, month_end(month))]
    if device is None:
        return found
    # Naming the days lets the key be used in full, however large the plant.
    return [
        found[0],
        _COLUMN.day.in_(days_between(month, month_end(month))),
        _COLUMN.device == device,
    ]
