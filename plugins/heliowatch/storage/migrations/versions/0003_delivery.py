"""For a waiting message: the pause that its server asked for, and the recipients who have it."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    columns = sa.inspect(op.get_bind()).get_columns("heliowatch_outbox")
    for column in sa.Column("retry_at", sa.DateTime), sa.Column("settled", sa.Text):
        if column.name not in {one["name"] for one in columns}:
            op.add_column("heliowatch_outbox", column)
