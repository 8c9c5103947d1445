"""A plant's month as its owner gets it: with its incidents, its revisions and its contract year."""

import hashlib
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from heliowatch.alerts.shown import ShownIncident
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY, days_between
from heliowatch.pipeline.queries import incidents
from heliowatch.pipeline.queries.months import Month, scanned_months
from heliowatch.reporting import statement
from heliowatch.reporting.figures import figures, over_months
from heliowatch.storage.contract import reports
from heliowatch.storage.contract.reports import Report
from heliowatch.storage.records import manifest, progress


class ContractYear(NamedTuple):
    """From its first scanned month up to the report's."""

    months: list[date]
    issued: int
    """How many of the earlier ones count as they were issued."""
    total: dict[Any, Any]


@dataclass(frozen=True)
class Draft:
    """What would be issued now. `month` is of one plant."""

    month: Month

    @property
    def plant(self) -> Plant:
        return self.month.plants[0]

    @property
    def total(self) -> dict[Any, Any]:
        return self.month.total or {}

    @property
    def is_complete(self) -> bool:
        """A month of polar night lacks nothing."""
        return not self.total.get("coverage", -1) < self.plant.contract.min_coverage - 1e-9

    @cached_property
    def statement(self) -> dict[str, str]:
        return (
            statement.statement(self.plant, self.total, self.month.exclusions) if self.total else {}
        )

    @property
    def digest(self) -> str:
        """Tells whether the figures are still those that a person has seen."""
        return hashlib.sha256(repr(self.statement).encode()).hexdigest()[:16]

    @cached_property
    def issued(self) -> list[Report]:
        """Oldest first."""
        with self.month.workspace.db.read() as connection:
            return reports.read(connection, self.plant.id, self.month.first, self.month.first)

    @property
    def changes(self) -> list[str]:
        """Since the last revision, if there is one."""
        return statement.changes(self.issued[-1].statement, self.statement) if self.issued else []

    @property
    def is_issued(self) -> bool:
        return bool(self.issued) and not self.changes

    @cached_property
    def incidents(self) -> list[ShownIncident]:
        """Each with only this month's loss, the largest first."""
        month = self.month
        chosen = incidents.Filter(
            plant=self.plant.id, first=month.first, last=month.last, with_false=False
        )
        found, costs = incidents.find(month.workspace, *chosen.conditions()), month.ledger.costs()
        for one in found:
            kwh, money = costs.get(one.id, (0.0, None))
            one.lost_kwh, one.daily_kwh = kwh, 0.0
            one.tariff = money / kwh if kwh and money is not None else None
        return sorted(found, key=lambda one: -one.lost_kwh)

    @cached_property
    def unscanned(self) -> list[date]:
        """The days since the plant's first scan that the scan has not reached, or has missed."""
        month, plant = self.month, self.plant.id
        with month.workspace.db.read() as connection:
            state = progress.read(connection, plant)
            # A day on which no inverter was in service has no assessment.
            scanned = {
                *month.days,
                *manifest.scanned_with(connection, plant, month.first, month.last),
            }
        due = days_between(max(month.first, state.first_day), month.last) if state else []
        return [day for day in due if state and (day >= state.next_day or day not in scanned)]

    @cached_property
    def year(self) -> ContractYear | None:
        """None for a plant without a budget or a guarantee."""
        month, plant, contract = self.month, self.plant, self.plant.contract
        if not (
            self.total and (plant.budget or contract.availability or contract.performance_ratio)
        ):
            return None
        year = month.first.year - (month.first.month < contract.first_month)
        before = date(year, contract.first_month, 1), month.first - DAY
        with month.workspace.db.read() as connection:
            issued = {one.month: one.sums for one in reports.read(connection, plant.id, *before)}
        sums = {
            one: issued.get(one) or sums_of(Month(month.workspace, [plant], one))
            for one in scanned_months(month.workspace, [plant], *before)
        }
        sums = {one: own for one, own in sums.items() if own} | {month.first: sums_of(month)}
        [total] = figures(over_months(pd.DataFrame(sums.values(), dtype=float))).to_dict("records")
        return ContractYear([*sums], len(issued), total)


def sums_of(month: Month) -> dict[str, float | None]:
    """Of one plant, as a report stores them. Empty if no day was scanned."""
    row: dict[Any, Any] = next(iter(month.sums("plant").to_dict("records")), {})
    return {str(name): None if pd.isna(value) else float(value) for name, value in row.items()}
