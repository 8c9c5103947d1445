"""A plant's days over a period: energy, losses, scores and the quality of its data."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd
import sqlalchemy as sa

from heliowatch.domain.learning import Model
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import days_between
from heliowatch.pipeline.ledger.bookings import Cost, Ledger
from heliowatch.pipeline.ledger.counters import bridged
from heliowatch.pipeline.training.loading import load_model
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import registry
from heliowatch.storage.records import scores
from heliowatch.storage.tables import assessments, findings, manifest


@dataclass(frozen=True)
class Period:
    """Both ends included."""

    workspace: Workspace
    plant: Plant
    first: date
    last: date

    @property
    def days(self) -> list[date]:
        return days_between(self.first, self.last)

    def reviewed(
        self, devices: Sequence[str] | None = None, limit: int | None = None, offset: int = 0
    ) -> pd.DataFrame:
        """The assessments with the status, cause and loss that the ledger gives them."""
        query = self._assessments(devices).order_by(assessments.c.day, assessments.c.device)
        days = self._frame(query.limit(limit).offset(offset))
        days = days.astype(dict.fromkeys(["energy_kwh", "expected_kwh"], float))
        first, last = (days["day"].iloc[end] if len(days) else self.first for end in (0, -1))
        return Ledger(self.workspace, [self.plant.id], first, last, devices).review(days)[0]

    def count(self, devices: Sequence[str] | None = None) -> int:
        """How many assessments there are."""
        with self.workspace.db.read() as connection:
            query = self._assessments(devices).with_only_columns(sa.func.count())
            return connection.execute(query).scalar_one()

    def totals(self) -> pd.DataFrame:
        """By `day`: how many `inverters` were scanned, how many had `gaps`, and their energies.

        Nothing is expected of a day without data, or the gap would look like a loss. `counted_kwh`
        also has what was measured on such a day, and what a counter shows of it.
        """
        column = assessments.c
        gap = column.energy_kwh.is_(None) | (column.status == "not_assessed")
        known = column.energy_kwh.is_not(None) | (column.lost_kwh > 0)
        counted = sa.case(
            (column.measured_kwh > column.energy_kwh, column.measured_kwh),
            else_=sa.func.coalesce(column.energy_kwh, column.measured_kwh),
        )
        query = sa.select(
            column.day,
            sa.func.count().label("inverters"),
            sa.func.count(sa.case((gap, 1))).label("gaps"),
            sa.func.sum(column.energy_kwh).label("energy_kwh"),
            sa.func.sum(sa.case((known, column.expected_kwh))).label("expected_kwh"),
            sa.func.sum(counted).label("counted_kwh"),
            sa.func.sum(column.satellite_insolation).label("satellite_insolation"),
        )
        frame = self._frame(query.where(*self._within(assessments)).group_by(column.day))
        frame = frame.astype(dict.fromkeys(frame.columns[3:], float)).set_index("day")
        found = bridged(self.workspace, [self.plant], self.first, self.last)
        more = pd.Series([one.kwh for one in found.values()], [key[1] for key in found], float)
        frame["counted_kwh"] = frame["counted_kwh"].add(more.groupby(level=0).sum(), fill_value=0)
        return frame.reset_index()

    def by_inverter(self) -> pd.DataFrame:
        """By `device`: its `energy_kwh`, and on how many `days` it had data."""
        column = assessments.c
        query = sa.select(
            column.device,
            sa.func.sum(column.energy_kwh).label("energy_kwh"),
            sa.func.count(column.energy_kwh).label("days"),
        )
        frame = self._frame(query.where(*self._within(assessments)).group_by(column.device))
        return frame.astype({"energy_kwh": float, "days": float})

    def losses(self) -> dict[str, Cost]:
        """By reviewed cause, the largest first."""
        ledger, found = (
            Ledger(self.workspace, [self.plant.id], self.first, self.last),
            defaultdict(list),
        )
        for name, cost in ledger.costs().items():
            found[ledger.incidents[name].cause].append(cost)
        sums = {cause: Cost.total(own) for cause, own in found.items()}
        return dict(sorted(sums.items(), key=lambda item: -item[1].kwh))

    def gaps(self, on: Sequence[date], most: int) -> tuple[dict[str, int], list[sa.Row]]:
        """How many inverter-days were not assessed for each reason; and the gaps within incidents.

        Those count as part of their incident. Each is a `device`, its `days` and the `last`.
        Only the days `on` are read.
        """
        column, days = assessments.c, sa.func.count().label("days")
        within = column.plant == self.plant.id, column.day.in_(on)
        reasons = sa.select(column.reason, days).where(*within, column.status == "not_assessed")
        without_data = sa.select(column.device, days, sa.func.max(column.day).label("last")).where(
            *within, column.energy_kwh.is_(None), column.status == "incident"
        )
        without_data = (
            without_data.group_by(column.device).order_by(days.desc(), column.device).limit(most)
        )
        with self.workspace.db.read() as connection:
            counts = connection.execute(reasons.group_by(column.reason).order_by(days.desc()))
            return {row.reason: row.days for row in counts}, list(connection.execute(without_data))

    def scores(self, detector: str) -> pd.DataFrame:
        with self.workspace.db.read() as connection:
            return scores.read(connection, self.plant.id, detector, self.first, self.last)

    def samples(self) -> pd.DataFrame:
        """By `day`: the `rows` kept and the values `rejected`."""
        query = sa.select(*manifest.c["day", "rows", "rejected"]).where(*self._within(manifest))
        return self._frame(query)

    def findings(self, most: int | None = None) -> list[sa.Row]:
        """The newest finding of each kind and signal, with how many `days` and `devices` had it."""
        column = findings.c
        within = column.day.is_(None) | column.day.between(self.first, self.last)
        kinds = (
            sa.select(
                sa.func.max(column.id).label("newest"),
                sa.func.count(column.day.distinct()).label("days"),
                sa.func.count(column.device.distinct()).label("devices"),
            )
            .where(column.plant == self.plant.id, within)
            .group_by(column.kind, column.signal, sa.case((column.day.is_(None), column.message)))
            .subquery()
        )
        query = sa.select(findings, kinds).join(kinds, kinds.c.newest == column.id)
        with self.workspace.db.read() as connection:
            return list(
                connection.execute(query.order_by(column.day.desc().nulls_first()).limit(most))
            )

    def model(self, detector: str) -> tuple[Model | None, bool]:
        """The one in force on the last day, and True; if that was pruned, today's, and False."""
        for day in (self.last, date.max):
            with self.workspace.db.read() as connection:
                version = registry.in_force(connection, self.plant.id, detector, day)
            if version and (model := load_model(self.workspace, self.plant, version)):
                return model, day == self.last
        return None, False

    def _assessments(self, devices: Sequence[str] | None) -> sa.Select:
        names = "plant", "day", "device", "status", "reason", "energy_kwh", "expected_kwh"
        return sa.select(*assessments.c[names]).where(*self._of(devices))

    def _of(self, devices: Sequence[str] | None) -> list[sa.ColumnElement[bool]]:
        if devices is None:
            return self._within(assessments)
        # Naming the days lets the key be used in full, however large the plant.
        column = assessments.c
        return [
            column.plant == self.plant.id,
            column.day.in_(self.days),
            column.device.in_(devices),
        ]

    def _within(self, table: sa.Table) -> list[sa.ColumnElement[bool]]:
        return [table.c.plant == self.plant.id, table.c.day.between(self.first, self.last)]

    def _frame(self, query: sa.Select) -> pd.DataFrame:
        with self.workspace.db.read() as connection:
            result = connection.execute(query)
            return pd.DataFrame(result.all(), columns=list(result.keys()))
