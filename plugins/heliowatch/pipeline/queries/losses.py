"""Read what the loss accounting needs: reviewed incidents, and the days with a loss."""

from collections.abc import Sequence
from datetime import date

import pandas as pd
import sqlalchemy as sa

from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.queries.incidents import Filter
from heliowatch.pipeline.workspace import Workspace
from heliowatch.reporting.backdating import earlier_losses
from heliowatch.reporting.reviews import Reviewed, charges, is_loss
from heliowatch.storage import tables
from heliowatch.storage.records import assessments, verdicts
from heliowatch.storage.records.incidents import CAUSE


def reviewed(
    workspace: Workspace, plants: Sequence[str], first: date, last: date
) -> list[Reviewed]:
    """The incidents that reach into the period."""
    column = tables.incidents.c
    query = sa.select(
        *column["plant", "device", "symptom", "opened_on", "started_on", "last_seen_on"],
        *column["lost_kwh", "cause"],
        sa.case((verdicts.JUDGEMENT == "false", ""), else_=CAUSE),
    ).where(column.plant.in_(plants), *Filter(first=first, last=last).conditions())
    with workspace.db.read() as connection:
        return [Reviewed._make(row) for row in connection.execute(query.order_by(column.id))]


def before_opening(
    workspace: Workspace, incidents: Sequence[Reviewed], first: date, device: str | None = None
) -> dict[Reviewed, float]:
    """`earlier_losses` of those that were opened after `first`."""
    late = [
        one
        for one in _opened_late(incidents, first)
        if device is None or one.device in ("", device)
    ]
    if not late:
        return {}
    plants = sorted({one.plant for one in late})
    period = min(one.first for one in late), max(one.last for one in late)
    devices = {one.device for one in late}
    lossy = _lossy_days(workspace, plants, *period, None if "" in devices else sorted(devices))
    around = reviewed(workspace, plants, *period)
    found = earlier_losses(lossy, around, charges(lossy, around))
    return {one: found[one] for one in late if one in found}


def by_cause(
    workspace: Workspace, plant: str, first: date, last: date, incidents: Sequence[Reviewed]
) -> pd.Series:
    """The period's kWh by reviewed cause. `incidents` are those that reach into it."""
    lossy = _lossy_days(workspace, [plant], first, last)
    charged = charges(lossy, incidents)
    sums = charged.groupby("cause")["lost_kwh"].sum().to_dict()
    # Only the incidents that reach beyond the period need further days to be read.
    beyond = [one for one in incidents if one.first < first or one.last > last]
    earlier = earlier_losses(lossy, incidents, charged)
    for one in beyond:
        earlier.pop(one, None)
    earlier |= before_opening(workspace, [one for one in beyond if one.first < first], first)
    earlier |= before_opening(workspace, [one for one in beyond if one.first >= first], first)
    for one, daily_kwh in earlier.items():
        days = min(one.opened_on, last + DAY) - max(one.first, first)
        sums[one.cause] = sums.get(one.cause, 0.0) + daily_kwh * days.days
    return pd.Series(
        {cause: kwh for cause, kwh in sums.items() if is_loss(str(cause))}, dtype=float
    )


def _opened_late(incidents: Sequence[Reviewed], first: date) -> list[Reviewed]:
    return [one for one in incidents if one.lost_kwh > 0 and one.opened_on > max(one.first, first)]


def _lossy_days(
    workspace: Workspace,
    plants: Sequence[str],
    first: date,
    last: date,
    devices: Sequence[str] | None = None,
) -> pd.DataFrame:
    column = tables.assessments.c
    chosen = [column.plant.in_(plants), column.day.between(first, last)]
    if devices:
        chosen.append(column.device.in_(devices))
    with workspace.db.read() as connection:
        return assessments.summed_losses(connection, *chosen)
