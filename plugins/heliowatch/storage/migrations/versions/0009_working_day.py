"""The hourly watch, tickets and repairs."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    for table, column in (
        ("incidents", sa.Column("provisional", sa.Boolean, nullable=False, server_default="0")),
        ("incidents", sa.Column("restored_on", sa.Date)),
        ("incidents", sa.Column("continued_as", sa.Text)),
        ("verdicts", sa.Column("ticket", sa.Text)),
        ("verdicts", sa.Column("due_on", sa.Date)),
        ("verdicts", sa.Column("repaired_on", sa.Date)),
        ("told", sa.Column("repair_check", sa.Integer, nullable=False, server_default="0")),
    ):
        op.add_column(f"heliowatch_{table}", column)
    op.create_table(
        "heliowatch_contacts",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("newest", sa.DateTime, nullable=False),
        sa.Column("wait_hours", sa.Float, nullable=False),
    )
