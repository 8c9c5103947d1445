"""The store's identity, and what it takes to notice a change of the fleet or its routes.

The inverters of each plant's last scanned day count as watched.
"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "heliowatch_store",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("value", sa.Text, nullable=False),
        if_not_exists=True,
    )
    op.create_table(
        "heliowatch_routes",
        sa.Column("route", sa.Text, primary_key=True),
        sa.Column("settings", sa.JSON, nullable=False),
        if_not_exists=True,
    )
    op.create_table(
        "heliowatch_watched",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("device", sa.Text, primary_key=True),
        sa.Column("has_left", sa.Boolean, nullable=False),
        if_not_exists=True,
    )
    op.create_table(
        "heliowatch_missed",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("last_day", sa.Date, primary_key=True),
        sa.Column("first_day", sa.Date, nullable=False),
        sa.Column("notified", sa.Boolean, nullable=False),
        if_not_exists=True,
    )
    op.execute(
        "INSERT INTO heliowatch_watched SELECT a.plant, a.device, false "
        "FROM heliowatch_scans s JOIN heliowatch_assessments a "
        "ON a.plant = s.plant AND a.day = s.last_day WHERE a.device != '' ON CONFLICT DO NOTHING"
    )
