"""What the monthly figures need of each inverter-day; assigning an incident; undoing a review."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_NUMBERS = (
    "smallest_loss",
    *("hours_producing", "hours_planned", "hours_stopped", "hours_idle", "hours_missing"),
    *("measured_kwh", "planned_kwh", "stopped_kwh", "missing_kwh", "sensed_kwh"),
    *("insolation", "missing_insolation", "temperature_factor", "counter_first", "counter_last"),
)
_COLUMNS: dict[str, dict[str, sa.types.TypeEngine]] = {
    "heliowatch_assessments": {"losses": sa.Text(), "reference": sa.Text()}
    | dict.fromkeys(_NUMBERS, sa.Float()),
    "heliowatch_verdicts": {"assignee": sa.Text(), "undoes": sa.Integer()},
}


def upgrade() -> None:
    for table, columns in _COLUMNS.items():
        present = {column["name"] for column in sa.inspect(op.get_bind()).get_columns(table)}
        for name, kind in columns.items():
            if name not in present:
                op.add_column(table, sa.Column(name, kind))
