"""The outbox, and what each route has been told."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "heliowatch_outbox",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("route", sa.Text, nullable=False),
        sa.Column("occasion", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
        sa.Column("queued_at", sa.DateTime, nullable=False),
        sa.Column("done_at", sa.DateTime),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("error", sa.Text, nullable=False),
    )
    op.create_index("heliowatch_outbox_by_route", "heliowatch_outbox", ["route", "occasion"])
    op.create_table(
        "heliowatch_told",
        sa.Column("route", sa.Text, primary_key=True),
        sa.Column("incident", sa.Text, primary_key=True),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("severity", sa.Integer, nullable=False),
        sa.Column("category", sa.Text, nullable=False),
        sa.Column("closed_on", sa.Date),
    )
    op.create_table(
        "heliowatch_told_unassessed",
        sa.Column("route", sa.Text, primary_key=True),
        sa.Column("plant", sa.Text, primary_key=True),
    )
