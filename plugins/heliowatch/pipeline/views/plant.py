"""A plant's days over a period: energy, losses, scores and the quality of its data."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd
import sqlalchemy as sa

from heliowatch.domain.learning import Model
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import days_between
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import registry, scores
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

    def assessments(
        self, devices: Sequence[str] | None = None, limit: int | None = None, offset: int = 0
    ) -> pd.DataFrame:
        query = self._assessments(devices).order_by(assessments.c.day, assessments.c.device)
        frame = self._frame(query.limit(limit).offset(offset))
        return frame.astype(dict.fromkeys(["energy_kwh", "expected_kwh", "lost_kwh"], float))

    def count(self, devices: Sequence[str] | None = None) -> int:
        """How many assessments there are."""
        with self.workspace.db.read() as connection:
            query = self._assessments(devices).with_only_columns(sa.func.count())
            return connection.execute(query).scalar_one()

    def totals(self) -> pd.DataFrame:
        """By `day`: how many `inverters` were scanned, and their energies.

        Nothing is expected from behind a silent logger, or the gap would look like a loss.
        """
        column = assessments.c
        known = column.energy_kwh.is_not(None) | (column.lost_kwh > 0)
        query = sa.select(
            column.day,
            sa.func.count().label("inverters"),
            sa.func.sum(column.energy_kwh).label("energy_kwh"),
            sa.func.sum(sa.case((known, column.expected_kwh))).label("expected_kwh"),
        )
        frame = self._frame(query.where(*self._within(assessments)).group_by(column.day))
        return frame.astype({"energy_kwh": float, "expected_kwh": float})

    def troubles(self) -> pd.DataFrame:
        """The inverter-days that were not healthy: their `count` and `lost_kwh`, by kind."""
        column = assessments.c
        kinds = column.status, column.cause, column.reason
        lost = sa.func.sum(column.lost_kwh).label("lost_kwh")
        query = sa.select(*kinds, sa.func.count().label("count"), lost)
        query = query.where(*self._within(assessments), column.status != "healthy")
        return self._frame(query.group_by(*kinds)).astype({"lost_kwh": float})

    def silent(self, most: int) -> list[sa.Row]:
        """Each `device` that fell silent during a fault, on how many `days`, and the `last`.

        Such days count as part of the incident, so they are not among those not assessed.
        """
        column, days = assessments.c, sa.func.count().label("days")
        query = sa.select(column.device, days, sa.func.max(column.day).label("last")).where(
            *self._within(assessments), column.status == "incident", column.energy_kwh.is_(None)
        )
        query = query.group_by(column.device).order_by(days.desc(), column.device).limit(most)
        with self.workspace.db.read() as connection:
            return list(connection.execute(query))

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
            if version and (model := self.workspace.registry.load(version.file)):
                return model, day == self.last
        return None, False

    def _assessments(self, devices: Sequence[str] | None) -> sa.Select:
        column = assessments.c
        query = sa.select(*column[1:]).where(column.plant == self.plant.id)
        if devices is None:
            return query.where(column.day.between(self.first, self.last))
        # Naming the days lets the key be used in full, however large the plant.
        return query.where(column.day.in_(self.days), column.device.in_(devices))

    def _within(self, table: sa.Table) -> list[sa.ColumnElement[bool]]:
        return [table.c.plant == self.plant.id, table.c.day.between(self.first, self.last)]

    def _frame(self, query: sa.Select) -> pd.DataFrame:
        with self.workspace.db.read() as connection:
            result = connection.execute(query)
            return pd.DataFrame(result.all(), columns=list(result.keys()))
