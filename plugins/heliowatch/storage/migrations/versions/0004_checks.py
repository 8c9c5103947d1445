"""What validation remembers of each day."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "heliowatch_checks",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("rules", sa.Text, nullable=False),
        sa.Column("scales", sa.JSON, nullable=False),
        sa.Column("lateness", sa.JSON, nullable=False),
    )
