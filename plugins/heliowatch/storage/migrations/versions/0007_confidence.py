"""An incident's component, its own advice, and how sure it is."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    for name in "component", "action":
        column = sa.Column(name, sa.Text, nullable=False, server_default="")
        op.add_column("heliowatch_incidents", column)
    op.add_column("heliowatch_incidents", sa.Column("confidence", sa.Float))
