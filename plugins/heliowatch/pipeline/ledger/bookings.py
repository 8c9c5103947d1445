"""Each incident's loss by inverter and day, and the status that this leaves each day."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import sqlalchemy as sa

from heliowatch.pipeline.calendar import days_between
from heliowatch.pipeline.ledger.amounts import LOST_KWH, REVIEWED_CAUSE, idle_kwh, named_kwh
from heliowatch.pipeline.workspace import Workspace
from heliowatch.reporting.spreading import STOPS, Basis, Reviewed, factors
from heliowatch.storage import tables
from heliowatch.storage.records import assessments

_DAY, _INCIDENT = tables.assessments.c, tables.incidents.c
_NEEDED = ("plant", "day", "device", "status", "reason", "energy_kwh")
_LOST = named_kwh(tables.assessments)
_WEIGHT = sa.case(
    (_DAY.losses.is_(None) & (_DAY.lost_kwh > 0), 0.0),
    (_INCIDENT.cause.in_([*STOPS, "data_gap"]), idle_kwh(tables.assessments)),
    else_=sa.func.coalesce(_DAY.energy_kwh, 0.0),
)


class Cost(NamedTuple):
    kwh: float
    money: float | None
    """None if none of its days has a price."""

    @classmethod
    def total(cls, costs: Collection["Cost"]) -> "Cost":
        priced = [one.money for one in costs if one.money is not None]
        return cls(sum(one.kwh for one in costs), sum(priced) if priced else None)


class Ledger:
    """The incidents that reach into a period, without the withdrawn."""

    def __init__(
        self,
        workspace: Workspace,
        plants: Sequence[str],
        first: date = date.min,
        last: date = date.max,
        devices: Sequence[str] | None = None,
        only: Sequence[str] | None = None,
    ) -> None:
        """`devices` limits the days, and `only` the incidents by their ids."""
        self._workspace, self._first, self._last = workspace, first, last
        self._plants, self._devices = plants, devices
        query = sa.select(
            *_INCIDENT["id", "plant", "device", "symptom", "opened_on"],
            *(_INCIDENT.started_on, _INCIDENT.last_seen_on),
            *(LOST_KWH, _INCIDENT.cause, REVIEWED_CAUSE),
        ).where(_INCIDENT.plant.in_(plants), ~_INCIDENT.withdrawn)
        query = query.where(_INCIDENT.started_on <= last, _INCIDENT.last_seen_on >= first)
        if only is not None:
            query = query.where(_INCIDENT.id.in_(only))
        with workspace.db.read() as connection:
            found = connection.execute(query.order_by(_INCIDENT.id))
            self.incidents = {row.id: Reviewed._make(row) for row in found}

    def read(self, names: Sequence[str] = ()) -> pd.DataFrame:
        """The period's assessments as they are stored, with these further columns."""
        chosen = [_DAY.plant.in_(self._plants), _DAY.day.between(self._first, self._last)]
        if self._devices is not None:
            # Naming the days lets the key be used in full, however large the plant.
            days = days_between(self._first, self._last)
            chosen[1:] = _DAY.day.in_(days), _DAY.device.in_(self._devices)
        with self._workspace.db.read() as connection:
            return assessments.find(connection, [*dict.fromkeys([*_NEEDED, *names])], *chosen)

    def review(self, days: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Rows of `read` with their `status`, main `cause` and `lost_kwh`; and their bookings.

        A booking has the `row` of its day, its `incident`, the `diagnosed` and the reviewed
        `cause`, `lost_kwh`, and whether that is `estimated` from the incident's total.
        """
        keys = zip(*(days[name].tolist() for name in ("plant", "day", "device")), strict=True)
        rows = {key: row for row, key in enumerate(keys)}
        columns = ["row", "incident", "diagnosed", "cause", "lost_kwh", "estimated"]
        bookings, cause, lost = [], [""] * len(days), np.zeros(len(days))
        for one, named, basis, day, device in self._on_days(self._own, _DAY.day, _DAY.device):
            kwh = basis.times(self._factors.get(one.id, Basis()))
            if (named or kwh > 0) and (row := rows.get((one.plant, day, device))) is not None:
                estimated = kwh > 0 and not basis.charged_kwh
                bookings.append((row, one.id, one.diagnosed, one.cause, kwh, estimated))
        for row, _, _, reviewed, kwh, _ in sorted(bookings, key=lambda one: (one[4], one[3])):
            cause[row] = reviewed
            lost[row] += kwh
        causes = np.array(cause, object)
        cleared = (days["status"] == "incident") & (causes == "")
        unknown = cleared & days["energy_kwh"].isna()
        status = days["status"].mask(cleared, "healthy").mask(unknown, "not_assessed")
        days = days.assign(
            status=status.mask(lost > 0, "incident"),
            reason=days["reason"].mask(unknown, "no data").mask(lost > 0, ""),
            cause=causes,
            lost_kwh=lost,
        )
        kinds = {"row": int, "lost_kwh": float, "estimated": bool}
        return days, pd.DataFrame(bookings, columns=columns).astype(kinds)

    def costs(self) -> dict[str, Cost]:
        """By the id of each incident with a loss: the part of it that falls in the period."""
        found, by_day = {}, []
        for name, own in self._factors.items():
            one = self.incidents[name]
            plant = self._workspace.plant(one.plant)
            inside = self._first <= one.first and one.last <= self._last and self._devices is None
            if inside and not plant.price_changes(one.first, one.last):
                kwh, price = self._wholes[name][0].times(own), plant.price_on(one.first)
                found[name] = Cost(kwh, None if price is None else kwh * price)
            else:
                by_day.append(one)
        for one, _, basis, day in self._on_days(by_day, _DAY.day):
            kwh, money = found.get(one.id, Cost(0.0, None))
            more = basis.times(self._factors[one.id])
            if (price := self._workspace.plant(one.plant).price_on(day)) is not None:
                money = (money or 0.0) + more * price
            found[one.id] = Cost(kwh + more, money)
        return found

    @cached_property
    def _own(self) -> list[Reviewed]:
        wanted = None if self._devices is None else {"", *self._devices}
        return [one for one in self.incidents.values() if wanted is None or one.device in wanted]

    @cached_property
    def _wholes(self) -> dict[str, tuple[Basis, date]]:
        """Over all the days of each incident with a loss, with the first that was scanned."""
        parts = defaultdict(list)
        lossy = [one for one in self._own if one.lost_kwh > 0]
        for one, _, basis, first in self._summed(lossy, [sa.func.min(_DAY.day)]):
            parts[one.id].append((*basis, first))
        columns = {name: list(zip(*own, strict=True)) for name, own in parts.items()}
        return {name: (Basis(*map(sum, own[:-1])), min(own[-1])) for name, own in columns.items()}

    @cached_property
    def _factors(self) -> dict[str, Basis]:
        return {name: factors(self.incidents[name], *own) for name, own in self._wholes.items()}

    def _on_days(self, incidents: Sequence[Reviewed], *keys: sa.ColumnElement) -> Iterator[Any]:
        return self._summed(incidents, keys, keys, self._first, self._last, self._devices)

    def _summed(
        self,
        incidents: Sequence[Reviewed],
        columns: Sequence[sa.ColumnElement],
        keys: Sequence[sa.ColumnElement] = (),
        first: date = date.min,
        last: date = date.max,
        devices: Sequence[str] | None = None,
    ) -> Iterator[Any]:
        """Groups of like days: an incident, whether the scan named it, a `Basis`, and `columns`."""
        alike = _INCIDENT.id, _DAY.losses, _DAY.cause
        sums = sa.func.sum(_LOST), sa.func.sum(_WEIGHT), sa.func.count()
        start = sa.case((_INCIDENT.started_on > first, _INCIDENT.started_on), else_=first)
        end = sa.case((_INCIDENT.last_seen_on < last, _INCIDENT.last_seen_on), else_=last)
        query = sa.select(*alike, *sums, *columns).group_by(*alike, *keys)
        query = query.where(_DAY.plant == _INCIDENT.plant, _DAY.day.between(start, end))
        every = sa.true() if devices is None else _DAY.device.in_(devices)
        # Apart, so that each can use its index.
        for plantwide, own in (True, every), (False, _DAY.device == _INCIDENT.device):
            if not (ids := [one.id for one in incidents if (one.device == "") == plantwide]):
                continue
            with self._workspace.db.read() as connection:
                rows = connection.execute(query.where(_INCIDENT.id.in_(ids), own)).all()
            for name, losses, cause, lost, weight, count, *values in rows:
                one = self.incidents[name]
                share = _share(one, losses, cause)
                unnoticed = share is None or one.diagnosed in (*STOPS, "data_gap")
                weight = 0.0 if share and losses else weight
                basis = Basis(
                    weight * unnoticed, weight * (not unnoticed), (share or 0) * lost, count
                )
                yield one, share is not None, basis, *values


def _share(incident: Reviewed, losses: str | None, cause: str) -> float | None:
    """Of a day's loss; None if the day is no part of the incident. Release 1.0.0 named none."""
    if not losses:
        return 1.0 if cause else None
    key = incident.device, incident.symptom, incident.opened_on
    own = [share for named, share in assessments.shares(losses) if named == key]
    return sum(own) if own else None
