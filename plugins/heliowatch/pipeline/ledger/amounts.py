"""For queries on incidents: the cause and the loss that their reviews leave them."""

import sqlalchemy as sa

from heliowatch.reporting.spreading import LOSS_CAUSES, STOPS
from heliowatch.storage.records.incidents import CAUSE
from heliowatch.storage.records.verdicts import JUDGEMENT
from heliowatch.storage.tables import assessments, incidents


def idle_kwh(day: sa.FromClause) -> sa.ColumnElement[float]:
    """Of an incident's inverter-day: what was expected without production or data, and not charged.

    Where an inverter's corrected gap lies within a stop of the plant, that energy is its own.
    """
    column, known, other = day.c, sa.func.coalesce, incidents.alias()
    idle = sa.case(
        (column.energy_kwh.is_(None), column.expected_kwh - known(column.measured_kwh, 0.0)),
        else_=column.missing_kwh + column.stopped_kwh,
    ) - known(column.lost_kwh, 0.0)
    gap = other.c.device == column.device, _was_a_stop(other), ~other.c.withdrawn
    own = sa.exists().where(*_spans(other, day), *gap).correlate(day)
    taken = (incidents.c.device == "") & (idle > 0) & own
    return sa.case((taken, 0.0), (idle > 0, idle), else_=0.0)


def named_kwh(day: sa.FromClause) -> sa.ColumnElement[float]:
    """Of an incident's inverter-day: the loss of which its `losses` give shares.

    Release 1.0.0 stored none, so its days are divided by the incidents' losses per day.
    """
    column, other = day.c, incidents.alias()
    concerned = other.c.device.in_(["", column.device]), ~other.c.withdrawn
    together = sa.select(sa.func.nullif(sa.func.sum(other.c.daily_kwh), 0.0, type_=sa.Float))
    daily = together.where(*_spans(other, day), *concerned).correlate(day).scalar_subquery()
    divided = column.lost_kwh * sa.func.coalesce(incidents.c.daily_kwh / daily, 1.0)
    unnamed = column.losses.is_(None) & (column.lost_kwh > 0)
    return sa.case((unnamed, divided), else_=sa.func.coalesce(column.lost_kwh, 0.0))


def _spans(incident: sa.FromClause, day: sa.FromClause) -> list[sa.ColumnElement[bool]]:
    period = day.c.day.between(incident.c.started_on, incident.c.last_seen_on)
    return [day.c.plant == incident.c.plant, period]


def _was_a_stop(incident: sa.FromClause) -> sa.ColumnElement[bool]:
    """A data gap that an operator has corrected to an outage."""
    return (incident.c.cause == "data_gap") & incident.c.corrected_cause.in_(STOPS)


def _gap_kwh() -> sa.ScalarSelect[float]:
    day = assessments.alias()
    own = (day.c.device == incidents.c.device) | (incidents.c.device == "")
    total = sa.select(sa.func.coalesce(sa.func.sum(idle_kwh(day)), 0.0))
    return total.where(*_spans(incidents, day), own).correlate(incidents).scalar_subquery()


IS_REAL = ~incidents.c.withdrawn & (JUDGEMENT != "false")
REVIEWED_CAUSE = sa.case((IS_REAL, CAUSE), else_="")
_FREE = ~IS_REAL | CAUSE.not_in(LOSS_CAUSES)
LOST_KWH = sa.case((_FREE, 0.0), (_was_a_stop(incidents), _gap_kwh()), else_=incidents.c.lost_kwh)
DAILY_KWH = sa.case((_FREE, 0.0), else_=incidents.c.daily_kwh)
