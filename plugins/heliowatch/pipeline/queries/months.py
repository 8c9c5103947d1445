"""The monthly figures of inverters, plants and the fleet, with operators' reviews applied."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
import sqlalchemy as sa

from heliowatch.domain.contract import Exclusion
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import days_between, month_end, months_between
from heliowatch.pipeline.ledger import exclusions
from heliowatch.pipeline.ledger.bookings import Ledger
from heliowatch.pipeline.ledger.counters import bridged, with_counted
from heliowatch.pipeline.workspace import Workspace
from heliowatch.reporting.accounts import accounts
from heliowatch.reporting.budget import OF_PLANT, plant_sums
from heliowatch.reporting.figures import FIGURES, by_inverter, figures, together
from heliowatch.reporting.service import unscanned_daylight, with_service
from heliowatch.reporting.spreading import Reviewed
from heliowatch.storage import tables
from heliowatch.storage.records import scores
from heliowatch.upgrade.day_totals import with_scored_insolation

Level = Literal["inverter", "plant", "fleet"]
MONTH_COLUMNS = ("plant", "device", "month", *FIGURES, "currency")

_COLUMN = tables.assessments.c
_UNUSED = (
    *("lost_kwh", "losses", "cause", "reference", "smallest_loss", "counter_first", "counter_last"),
    *("expected_low_kwh", "expected_high_kwh"),
)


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
        self.workspace, self.plants, self._device = workspace, plants, device
        self.first, self.last = month, month_end(month)
        period = self.first, self.last
        devices = None if device is None else _with_relatives(plants, device)
        self.ledger = Ledger(workspace, _ids(plants), *period, devices)
        days = self.ledger.read([one.name for one in _COLUMN if one.name not in _UNUSED])
        days, bookings = self.ledger.review(days)
        self._scanned = self._scanned_days()
        self.days: list[date] = sorted(set().union(*self._scanned.values()))
        """Those that were scanned."""
        days = with_counted(days, bridged(workspace, plants, *period, devices))
        days = with_service(days, plants, self._scanned)
        days = with_insolation(workspace, plants, days, self.ledger.incidents.values())
        self._windows = exclusions.find(workspace, plants, *period)
        marks = exclusions.marks(workspace, plants, days, self._windows)
        bookings["logged"] = self._logged(days, bookings)
        self._days, self._accounts = days, accounts(days, bookings, marks)

    @property
    def exclusions(self) -> list[Exclusion]:
        return [one for own in self._windows.values() for one in own if one.source != "grid_outage"]

    @cached_property
    def total(self) -> dict[Any, Any] | None:
        """The row of all its plants together; None if no day was scanned."""
        rows = self.rows("fleet" if len(self.plants) > 1 else "plant")
        return next(iter(rows.to_dict("records")), None)

    def rows(self, by: Level = "inverter") -> pd.DataFrame:
        """`MONTH_COLUMNS`. `device` is empty for a plant, and `plant` too for the fleet."""
        sums = self.sums(by)
        plants = sums.index.get_level_values(0)
        devices = sums.index.get_level_values(1) if by == "inverter" else ""
        names = pd.DataFrame({"plant": plants, "device": devices, "month": f"{self.first:%Y-%m}"})
        currencies = {one.id: one.currency for one in self.plants} | {"": self._currency or ""}
        found = pd.concat([names, figures(sums).reset_index(drop=True)], axis=1)
        return found.assign(currency=[currencies[name] for name in plants])

    def sums(self, by: Level) -> pd.DataFrame:
        """What `figures` takes. The fleet has an amount of money or a budget if each plant has."""
        sums = self._inverters
        plants = sums.index.get_level_values(0)
        if by == "inverter":
            unmetered = ~plants.isin([one.id for one in self.plants if one.meter])
            billed = sums["energy_kwh"].where(unmetered)
            sums = sums.assign(billed_kwh=billed, revenue=sums["revenue"].where(unmetered))
            sums = sums.assign(**{name: np.nan for name in OF_PLANT if name not in sums})
            return sums[sums.index.isin([self._device], level=1)] if self._device else sums
        if by == "plant":
            return self._by_plant
        fleet = together(sums, pd.Index([""] * len(sums))).assign(**self._plants.sum(min_count=1))
        lacking = [
            name for name in OF_PLANT if "budget" in name and self._plants[name].isna().any()
        ]
        if len(self._plants) > 1:
            lacking += ["insolation", "budget_insolation"]
        if self._currency is None or (self._days["price"].isna().any() and len(self._plants) > 1):
            lacking += ["revenue", "revenue_lost"]
        return fleet.assign(**dict.fromkeys(lacking, np.nan))

    def daily(self) -> pd.DataFrame:
        """`energy_kwh` and `expected_kwh` by day."""
        energies = self._accounts[["energy_kwh", "expected_kwh"]]
        return energies.groupby(self._days["day"]).sum(min_count=1)

    @property
    def _currency(self) -> str | None:
        """None if the plants have several."""
        currencies = {plant.currency for plant in self.plants}
        return currencies.pop() if len(currencies) == 1 else None

    @cached_property
    def _inverters(self) -> pd.DataFrame:
        sums, hours = by_inverter(self._accounts), Counter[tuple[str, str]]()
        month = set(days_between(self.first, self.last))
        for plant in self.plants:
            if (scanned := self._scanned.get(plant.id)) and len(scanned) < len(month):
                hours.update(unscanned_daylight(plant, sorted(month.difference(scanned))))
        return sums.assign(daylight_hours=sums["daylight_hours"] + [hours[k] for k in sums.index])

    @cached_property
    def _by_plant(self) -> pd.DataFrame:
        sums = together(self._inverters, self._inverters.index.get_level_values(0))
        return sums.drop(columns=list(OF_PLANT), errors="ignore").join(self._plants)

    @cached_property
    def _plants(self) -> pd.DataFrame:
        """`OF_PLANT`, by plant."""
        days, insolation = self._days, self._accounts["insolation"]
        dc_kw = days["dc_kw"] * days["serving"]
        parts = days[["plant", "day", "price"]].assign(
            billed_kwh=self._accounts["energy_kwh"],
            dc_kw=dc_kw,
            rated=insolation * dc_kw,
            sensed_kw=dc_kw.where(insolation.notna()),
        )
        groups = parts.groupby(["plant", "day"])
        daily = groups.sum(min_count=1).assign(price=groups["price"].first())
        daily["insolation"] = daily["rated"] / daily["sensed_kw"]
        daily["metered_kwh"] = np.nan
        if metered := [plant for plant in self.plants if plant.meter]:
            meter = self._meters(metered).reindex(daily.index)
            daily["metered_kwh"] = meter["counted_kwh"]
            billed = meter["counted_kwh"] + meter["unmetered_kwh"]
            daily["billed_kwh"] = billed.fillna(daily["billed_kwh"])
        return plant_sums(daily.reset_index(), {one.id: one for one in self.plants}, self.last)

    def _meters(self, plants: Sequence[Plant]) -> pd.DataFrame:
        """By plant and day. The inverters fill a gap that the meter's counter does not bridge."""
        table, period = tables.meters, (self.first, self.last)
        query = sa.select(table).where(
            table.c.plant.in_(_ids(plants)), table.c.day.between(*period)
        )
        with self.workspace.db.read() as connection:
            days = pd.DataFrame(connection.execute(query).all(), columns=table.c.keys())
        days = days.astype({"measured_kwh": float, "unmetered_kwh": float})
        days = with_counted(days, bridged(self.workspace, plants, *period, table=table))
        days["unmetered_kwh"] *= ~(days["counted_kwh"] > days["measured_kwh"].fillna(0))
        return days.set_index(["plant", "day"])

    def _scanned_days(self) -> dict[str, list[date]]:
        query = sa.select(_COLUMN.plant, _COLUMN.day).where(*_within(self.plants, self.first, None))
        found = defaultdict(list)
        with self.workspace.db.read() as connection:
            for plant, day in connection.execute(query.distinct()):
                found[plant].append(day)
        return dict(found)

    def _logged(self, days: pd.DataFrame, bookings: pd.DataFrame) -> np.ndarray:
        """True for the bookings of a diagnosed grid outage whose times the logbook has."""
        logged = np.zeros(len(bookings), bool)
        grid = bookings[(bookings[["diagnosed", "cause"]] == "grid_outage").all(axis=1)]
        for name, own in grid.groupby("incident"):
            incident = self.ledger.incidents[str(name)]
            plant = self.workspace.plant(incident.plant)
            found = exclusions.find(self.workspace, [plant], incident.first, incident.last)
            outages = [one for one in found.get(plant.id, ()) if one.source == "grid_outage"]
            named = (
                days["device"].iloc[own["row"]].isin([n for one in outages for n in one.inverters])
            )
            logged[own.index] = named | any(not one.inverters for one in outages)
        return logged


def with_insolation(
    workspace: Workspace, plants: Sequence[Plant], days: pd.DataFrame, incidents: Iterable[Reviewed]
) -> pd.DataFrame:
    """Fill in the insolation of days without interval totals, and void that of a faulty sensor."""

    def ratios(plant: str, first: date, last: date) -> pd.DataFrame:
        with workspace.db.read() as connection:
            return scores.read(connection, plant, "performance_ratio", first, last)

    days = with_scored_insolation(days, ratios)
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


def _with_relatives(plants: Sequence[Plant], device: str) -> list[str]:
    """With its predecessor and its successor, which decide on which days it served."""
    pairs = [
        (one.id, one.successor) for plant in plants for one in plant.inverters if one.successor
    ]
    return sorted({device}.union(*(pair for pair in pairs if device in pair)))


def _ids(plants: Sequence[Plant]) -> list[str]:
    return [plant.id for plant in plants]


def _within(
    plants: Sequence[Plant], month: date, device: str | None
) -> Sequence[sa.ColumnElement[bool]]:
    found = [_COLUMN.plant.in_(_ids(plants)), _COLUMN.day.between(month, month_end(month))]
    return found if device is None else [*found, _COLUMN.device == device]
