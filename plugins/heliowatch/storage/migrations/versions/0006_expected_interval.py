"""The interval around each inverter-day's expected energy."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    for name in "expected_low_kwh", "expected_high_kwh":
        op.add_column("heliowatch_assessments", sa.Column(name, sa.Float))
